"""What each effort buys."""

from dataclasses import dataclass

from fraccodec.rdo.options import FractalPreset, HybridPreset, Window

DEFAULT_EFFORT = 5


@dataclass(frozen=True)
class HybridEffort:
    reaches: dict[int, int]  # of the search's window for each side that is searched
    graphic_reaches: dict[int, int]  # the same in a tile with much that is flat
    same_size_places: int  # in a range's shortlist
    double_size_places: int
    luma: HybridPreset
    chroma: HybridPreset
    learns: bool = True  # prices follow the picture
    tries_filter: bool = True  # the post-filter's strength is measured, not assumed


@dataclass(frozen=True)
class FractalEffort:
    luma_windows: tuple[Window, ...]
    chroma_windows: tuple[Window, ...]
    luma: FractalPreset
    chroma: FractalPreset
    smallest_searched: tuple[int, int] = (4, 8)  # in luma and in chroma
    rounds_without_maps: int = 1  # after the one that every effort has
    rounds: int = 1
    refits: int = 1  # after each of those


@dataclass(frozen=True)
class MapsAloneEffort:
    """With maps alone."""

    spacing: int  # of the tile-wide pool
    extra_searches: int  # of the decoded picture, after that of the original


# fmt: off
HYBRID = {
    1: HybridEffort(
        reaches={},
        graphic_reaches={},
        same_size_places=0, double_size_places=0, learns=False, tries_filter=False,
        luma=HybridPreset(
            smallest=8, largest=16, split_floor=120, angle_stride=32, finest_stride=32,
            blends=0, shortlisted=0, predictions=1, transforms=1, rd_candidates=1, margin=0,
            split_ceiling=40,
        ),
        chroma=HybridPreset(
            smallest=16, largest=16, split_floor=60, angle_stride=64, finest_stride=64,
            blends=0, shortlisted=0, predictions=1, transforms=1, rd_candidates=1, margin=0,
        ),
    ),
    2: HybridEffort(
        reaches={},
        graphic_reaches={8: 32},
        same_size_places=1, double_size_places=0, learns=False, tries_filter=False,
        luma=HybridPreset(
            smallest=4, largest=16, split_floor=60, angle_stride=16, finest_stride=2,
            blends=0, shortlisted=1, predictions=1, transforms=2, rd_candidates=1, margin=0,
        ),
        chroma=HybridPreset(
            smallest=16, largest=32, split_floor=60, angle_stride=32, finest_stride=32,
            blends=0, shortlisted=0, predictions=1, transforms=1, rd_candidates=1, margin=0,
        ),
    ),
    3: HybridEffort(
        reaches={},
        graphic_reaches={8: 64, 16: 64},
        same_size_places=1, double_size_places=0, tries_filter=False,
        luma=HybridPreset(
            smallest=4, largest=32, split_floor=40, angle_stride=8, finest_stride=1,
            blends=1, shortlisted=1, predictions=1, transforms=5, rd_candidates=1, margin=0,
        ),
        chroma=HybridPreset(
            smallest=8, largest=32, split_floor=60, angle_stride=32, finest_stride=32,
            blends=1, shortlisted=0, predictions=1, transforms=2, rd_candidates=1, margin=0,
        ),
    ),
    4: HybridEffort(
        reaches={},
        graphic_reaches={4: 16, 8: 96, 16: 96},
        same_size_places=2, double_size_places=0,
        luma=HybridPreset(
            smallest=4, largest=32, split_floor=32, angle_stride=8, finest_stride=1,
            blends=1, shortlisted=1, predictions=2, transforms=5, rd_candidates=2, margin=4,
        ),
        chroma=HybridPreset(
            smallest=8, largest=32, split_floor=40, angle_stride=16, finest_stride=4,
            blends=1, shortlisted=0, predictions=2, transforms=2, rd_candidates=1, margin=0,
        ),
    ),
    5: HybridEffort(
        reaches={16: 24},
        graphic_reaches={4: 32, 8: 160, 16: 160, 32: 64},
        same_size_places=2, double_size_places=1,
        luma=HybridPreset(
            smallest=4, largest=32, split_floor=16, angle_stride=8, finest_stride=1,
            blends=2, shortlisted=1, predictions=3, transforms=5, rd_candidates=3, margin=6,
        ),
        chroma=HybridPreset(
            smallest=4, largest=32, split_floor=40, angle_stride=16, finest_stride=2,
            blends=1, shortlisted=1, predictions=2, transforms=2, rd_candidates=2, margin=6,
        ),
    ),
    6: HybridEffort(
        reaches={8: 24, 16: 32, 32: 48},
        graphic_reaches={4: 48, 8: 224, 16: 224, 32: 160},
        same_size_places=2, double_size_places=1,
        luma=HybridPreset(
            smallest=4, largest=32, split_floor=12, angle_stride=4, finest_stride=1,
            blends=3, shortlisted=1, predictions=4, transforms=5, rd_candidates=4, margin=8,
        ),
        chroma=HybridPreset(
            smallest=4, largest=32, split_floor=24, angle_stride=8, finest_stride=2,
            blends=2, shortlisted=1, predictions=3, transforms=5, rd_candidates=3, margin=8,
        ),
    ),
    7: HybridEffort(
        reaches={4: 16, 8: 32, 16: 64, 32: 96},
        graphic_reaches={4: 64, 8: 320, 16: 320, 32: 320},
        same_size_places=3, double_size_places=1,
        luma=HybridPreset(
            smallest=4, largest=32, split_floor=8, angle_stride=4, finest_stride=1,
            blends=3, shortlisted=1, predictions=6, transforms=5, rd_candidates=6, margin=12,
        ),
        chroma=HybridPreset(
            smallest=4, largest=32, split_floor=16, angle_stride=4, finest_stride=1,
            blends=3, shortlisted=1, predictions=4, transforms=5, rd_candidates=4, margin=12,
        ),
    ),
    8: HybridEffort(
        reaches={4: 24, 8: 64, 16: 128, 32: 192},
        graphic_reaches={4: 96, 8: 768, 16: 768, 32: 768},
        same_size_places=4, double_size_places=2,
        luma=HybridPreset(
            smallest=4, largest=32, split_floor=4, angle_stride=2, finest_stride=1,
            blends=3, shortlisted=1, predictions=10, transforms=5, rd_candidates=10, margin=16,
        ),
        chroma=HybridPreset(
            smallest=4, largest=32, split_floor=8, angle_stride=4, finest_stride=1,
            blends=3, shortlisted=1, predictions=6, transforms=5, rd_candidates=6, margin=16,
        ),
    ),
    9: HybridEffort(
        reaches={4: 32, 8: 128, 16: 768, 32: 768},
        graphic_reaches={4: 192, 8: 768, 16: 768, 32: 768},
        same_size_places=6, double_size_places=2,
        luma=HybridPreset(
            smallest=4, largest=32, split_floor=0, angle_stride=1, finest_stride=1,
            blends=3, shortlisted=1, predictions=16, transforms=5, rd_candidates=16, margin=32,
        ),
        chroma=HybridPreset(
            smallest=4, largest=32, split_floor=0, angle_stride=2, finest_stride=1,
            blends=3, shortlisted=1, predictions=12, transforms=5, rd_candidates=12, margin=32,
        ),
    ),
}
# fmt: on

_ROUGH = FractalPreset(smallest=8, largest=32, split_floor=60, margin=2)
_QUICK = FractalPreset(
    smallest=4, largest=32, split_floor=40, transforms=2, margin=4, contrast_refinements=1
)
_USUAL = _QUICK._replace(split_floor=24, margin=8, refinements=1, rd_candidates=2)
_THOROUGH = _USUAL._replace(split_floor=16, map_floor=16, margin=16, refinements=2, rd_candidates=3)
_UTMOST = _THOROUGH._replace(
    split_floor=8, margin=32, refinements=3, contrast_refinements=2, rd_candidates=6
)
_CLOSE = Window(reach=2, places=1), Window(reach=8, places=1)
_NEAR = Window(reach=2, places=1), Window(reach=6, places=2), Window(reach=14, places=1)
_WIDE = (
    Window(reach=2, places=2),
    Window(reach=6, places=4),
    Window(reach=14, places=3),
    Window(reach=30, places=2),
)
FRACTAL = {
    1: FractalEffort(
        luma_windows=(Window(reach=6, places=1),),
        chroma_windows=(),
        luma=_ROUGH,
        chroma=_ROUGH,
        smallest_searched=(8, 16),
        rounds_without_maps=0,
        refits=0,
    ),
    2: FractalEffort(
        luma_windows=(Window(reach=6, places=1),),
        chroma_windows=(Window(reach=6, places=1),),
        luma=_QUICK,
        chroma=_ROUGH,
        smallest_searched=(8, 16),
        rounds_without_maps=0,
    ),
    3: FractalEffort(
        _CLOSE, _CLOSE, luma=_QUICK, chroma=_QUICK, smallest_searched=(8, 16), rounds_without_maps=0
    ),
    4: FractalEffort(_CLOSE, _CLOSE, luma=_QUICK, chroma=_QUICK, smallest_searched=(8, 8)),
    5: FractalEffort(_NEAR, _CLOSE, luma=_USUAL, chroma=_USUAL),
    6: FractalEffort(
        (*_NEAR, Window(reach=None, places=1, step=8)),
        _NEAR,
        luma=_THOROUGH,
        chroma=_USUAL,
        refits=2,
    ),
    7: FractalEffort(
        (*_NEAR, Window(reach=None, places=2, step=8)),
        _NEAR,
        luma=_THOROUGH,
        chroma=_THOROUGH,
        rounds=2,
        refits=2,
    ),
    8: FractalEffort(
        (*_WIDE, Window(reach=None, places=2, step=4)),
        _WIDE,
        luma=_THOROUGH,
        chroma=_THOROUGH,
        rounds=2,
        refits=3,
    ),
    9: FractalEffort(
        (*_WIDE, Window(reach=None, places=4, step=2)),
        _WIDE,
        luma=_UTMOST,
        chroma=_UTMOST,
        rounds=3,
        refits=3,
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
