"""What each effort buys."""

from dataclasses import dataclass, field

from fraccodec.rdo.options import WIDEST_MARGIN, FractalPreset, HybridPreset, Window

DEFAULT_EFFORT = 5


@dataclass(frozen=True)
class HybridEffort:
    luma: HybridPreset
    chroma: HybridPreset
    # Of the search's window, for each side that is searched in a photograph, and in a graphic.
    reaches: dict[int, int] = field(default_factory=dict)
    graphic_reaches: dict[int, int] = field(default_factory=dict)
    same_size_places: int = 2  # in a range's shortlist
    double_size_places: int = 1
    threshold_rise: int = 0  # the trellis gives up on a range's last coefficients sooner
    tries_filter: bool = True  # the post-filter's strength is measured, not assumed


@dataclass(frozen=True)
class FractalEffort:
    luma_windows: tuple[Window, ...]
    chroma_windows: tuple[Window, ...]
    luma: FractalPreset
    chroma: FractalPreset
    smallest_searched: tuple[int, int] = (4, 8)  # in luma and in chroma
    rounds_without_maps: int = 1  # after the one that every effort has
    refits: bool = True  # a second refit, or a second round with maps, would make files larger


@dataclass(frozen=True)
class MapsAloneEffort:
    """With maps alone."""

    spacing: int  # of the tile-wide pool
    extra_searches: int  # of the decoded picture, after that of the original


# fmt: off
HYBRID = {
    1: HybridEffort(
        luma=HybridPreset(
            smallest=8, largest=16, split_floor=100, whole_margin=0, split_margin=-64,
            guesses=2, transforms=1,
        ),
        chroma=HybridPreset(smallest=16, largest=16, guesses=1, transforms=1),
        threshold_rise=32, tries_filter=False,
    ),
    2: HybridEffort(
        luma=HybridPreset(
            split_floor=100, whole_margin=0, split_margin=-64, widest_stride=2, finest_stride=2,
            blends=0, transforms=2,
        ),
        chroma=HybridPreset(
            smallest=8, split_floor=120, whole_margin=0, split_margin=-64, widest_stride=0,
            blends=0, shortlisted=0, transforms=1,
        ),
        graphic_reaches={8: 32}, same_size_places=1, double_size_places=0,
        tries_filter=False,
    ),
    3: HybridEffort(
        luma=HybridPreset(split_floor=64, whole_margin=1, split_margin=0, widest_stride=2),
        chroma=HybridPreset(
            smallest=8, split_floor=80, whole_margin=1, split_margin=0, widest_stride=0,
            shortlisted=0, transforms=2,
        ),
        graphic_reaches={8: 64, 16: 64}, same_size_places=1, double_size_places=0,
        tries_filter=False,
    ),
    4: HybridEffort(
        luma=HybridPreset(
            split_floor=56, whole_margin=3, split_margin=4, predictions=3, prediction_margin=2,
            rd_candidates=3, margin=2,
        ),
        chroma=HybridPreset(
            split_floor=64, whole_margin=3, split_margin=4, widest_stride=2, finest_stride=2,
            shortlisted=0, predictions=2, transforms=2,
        ),
        graphic_reaches={4: 16, 8: 96, 16: 96}, double_size_places=0,
    ),
    5: HybridEffort(
        luma=HybridPreset(
            split_margin=10, blends=2, predictions=5, prediction_margin=4, rd_candidates=5,
            margin=3,
        ),
        chroma=HybridPreset(
            widest_stride=2, finest_stride=2, predictions=4, prediction_margin=3, transforms=2,
            rd_candidates=3, margin=2,
        ),
        graphic_reaches={4: 32, 8: 160, 16: 160, 32: 64},
    ),
    6: HybridEffort(
        luma=HybridPreset(
            split_floor=28, whole_margin=9, split_margin=14, angles=4, blends=3, predictions=6,
            prediction_margin=6, rd_candidates=7,
        ),
        chroma=HybridPreset(
            split_floor=32, whole_margin=10, split_margin=14, predictions=4, prediction_margin=6,
            transforms=4, rd_candidates=4,
        ),
        reaches={16: 24}, graphic_reaches={4: 48, 8: 224, 16: 224, 32: 160},
    ),
    7: HybridEffort(
        luma=HybridPreset(
            split_floor=16, whole_margin=14, split_margin=20, angles=8, blends=3, predictions=8,
            prediction_margin=10, rd_candidates=10, margin=6,
        ),
        chroma=HybridPreset(
            split_floor=24, whole_margin=14, split_margin=20, angles=4, blends=2, predictions=6,
            prediction_margin=10, rd_candidates=6, margin=6,
        ),
        reaches={8: 24, 16: 32, 32: 48}, graphic_reaches={4: 64, 8: 320, 16: 320, 32: 320},
        same_size_places=3,
    ),
    8: HybridEffort(
        luma=HybridPreset(
            split_floor=8, whole_margin=20, split_margin=32, angles=16, widest_stride=2, blends=3,
            predictions=10, rd_candidates=14, margin=12,
        ),
        chroma=HybridPreset(
            split_floor=16, whole_margin=20, split_margin=32, angles=16, widest_stride=2, blends=3,
            predictions=6, rd_candidates=8, margin=12,
        ),
        reaches={4: 16, 8: 48, 16: 96, 32: 128}, graphic_reaches={4: 96, 8: 768, 16: 768, 32: 768},
        same_size_places=4, double_size_places=2,
    ),
    9: HybridEffort(
        luma=HybridPreset(
            split_floor=0, whole_margin=WIDEST_MARGIN, split_margin=WIDEST_MARGIN, angles=64,
            widest_stride=0, blends=3, predictions=16, rd_candidates=16, margin=64,
        ),
        chroma=HybridPreset(
            split_floor=0, whole_margin=WIDEST_MARGIN, split_margin=WIDEST_MARGIN, angles=64,
            widest_stride=0, blends=3, predictions=16, rd_candidates=16, margin=64,
        ),
        reaches={4: 32, 8: 128, 16: 768, 32: 768},
        graphic_reaches={4: 192, 8: 768, 16: 768, 32: 768},
        same_size_places=6, double_size_places=2,
    ),
}
# fmt: on

_ROUGH = FractalPreset(smallest=8, largest=32, split_floor=60, margin=2)
_QUICK = FractalPreset(
    smallest=4, largest=32, split_floor=40, transforms=2, margin=4, contrast_refinements=1
)
_USUAL = _QUICK._replace(margin=2, refinements=1, rd_candidates=2)
_CAREFUL = _USUAL._replace(split_floor=24, margin=8)
_THOROUGH = _USUAL._replace(split_floor=16, map_floor=16, margin=16, refinements=2, rd_candidates=3)
_UTMOST = _THOROUGH._replace(
    split_floor=8, margin=32, refinements=3, contrast_refinements=2, rd_candidates=6
)
_OWN, _ONE = (Window(reach=2, places=1),), (Window(reach=6, places=1),)
_CLOSE = Window(reach=2, places=1), Window(reach=8, places=2)
_NEAR = Window(reach=2, places=1), Window(reach=6, places=2), Window(reach=14, places=1)
_WIDE = (
    Window(reach=2, places=2),
    Window(reach=6, places=4),
    Window(reach=14, places=3),
    Window(reach=30, places=2),
)
FRACTAL = {
    1: FractalEffort(
        _OWN,
        (),
        luma=_ROUGH._replace(largest=16, map_floor=100),
        chroma=_ROUGH._replace(smallest=16),
        smallest_searched=(16, 16),
        rounds_without_maps=0,
        refits=False,
    ),
    2: FractalEffort(
        _OWN,
        (),
        luma=_ROUGH,
        chroma=_ROUGH,
        smallest_searched=(8, 16),
        rounds_without_maps=0,
        refits=False,
    ),
    3: FractalEffort(
        _ONE,
        _ONE,
        luma=_QUICK._replace(split_floor=100),
        chroma=_ROUGH,
        smallest_searched=(8, 16),
        rounds_without_maps=0,
    ),
    4: FractalEffort(
        _CLOSE,
        _ONE,
        luma=_USUAL,
        chroma=_USUAL._replace(split_floor=60),
        smallest_searched=(8, 16),
        rounds_without_maps=0,
    ),
    5: FractalEffort(
        _CLOSE, _ONE, luma=_USUAL, chroma=_USUAL._replace(split_floor=60), smallest_searched=(8, 8)
    ),
    6: FractalEffort(_NEAR, _CLOSE, luma=_CAREFUL, chroma=_CAREFUL),
    7: FractalEffort(_NEAR, _NEAR, luma=_THOROUGH, chroma=_THOROUGH, rounds_without_maps=2),
    8: FractalEffort(
        _WIDE,
        _NEAR,
        luma=_THOROUGH._replace(rd_candidates=6),
        chroma=_THOROUGH,
        rounds_without_maps=2,
    ),
    9: FractalEffort(
        (*_WIDE, Window(reach=None, places=1, step=8)),
        _NEAR,
        luma=_UTMOST,
        chroma=_UTMOST,
        rounds_without_maps=3,
    ),
}
MAPS_ALONE = {
    1: MapsAloneEffort(spacing=64, extra_searches=0),
    2: MapsAloneEffort(spacing=32, extra_searches=0),
    3: MapsAloneEffort(spacing=16, extra_searches=0),
    4: MapsAloneEffort(spacing=16, extra_searches=1),
    5: MapsAloneEffort(spacing=8, extra_searches=1),
    6: MapsAloneEffort(spacing=4, extra_searches=1),
    7: MapsAloneEffort(spacing=4, extra_searches=2),
    8: MapsAloneEffort(spacing=2, extra_searches=2),
    9: MapsAloneEffort(spacing=2, extra_searches=3),
}
