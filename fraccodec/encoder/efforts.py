"""What each effort buys, and what each quality means."""

from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

from fraccodec.format.header import MIN_QSTEP
from fraccodec.rdo.options import Preset

DEFAULT_EFFORT, DEFAULT_QUALITY = 5, 75


@dataclass(frozen=True)
class HybridEffort:
    reaches: dict[int, int]  # of the search's window for each side that is searched
    graphic_reaches: dict[int, int]  # the same in a tile with much that is flat
    same_size_places: int  # in a range's shortlist
    double_size_places: int
    luma: Preset
    chroma: Preset
    learns: bool = True  # prices follow the picture
    tries_filter: bool = True  # the post-filter's strength is measured, not assumed


@dataclass(frozen=True)
class FractalEffort:
    spacing: int  # of the tile-wide pool
    refinements: int  # searches of the decoded picture, after that of the original


# fmt: off
HYBRID = {
    1: HybridEffort(
        reaches={},
        graphic_reaches={},
        same_size_places=0, double_size_places=0, learns=False, tries_filter=False,
        luma=Preset(
            smallest=8, largest=16, split_floor=60, angle_stride=32, finest_stride=32,
            blends=0, shortlisted=0, predictions=1, transforms=1, finalists=1, margin=0,
        ),
        chroma=Preset(
            smallest=16, largest=16, split_floor=60, angle_stride=64, finest_stride=64,
            blends=0, shortlisted=0, predictions=1, transforms=1, finalists=1, margin=0,
        ),
    ),
    2: HybridEffort(
        reaches={},
        graphic_reaches={8: 32},
        same_size_places=1, double_size_places=0, learns=False, tries_filter=False,
        luma=Preset(
            smallest=4, largest=16, split_floor=60, angle_stride=16, finest_stride=2,
            blends=0, shortlisted=1, predictions=1, transforms=2, finalists=1, margin=0,
        ),
        chroma=Preset(
            smallest=16, largest=32, split_floor=60, angle_stride=32, finest_stride=32,
            blends=0, shortlisted=0, predictions=1, transforms=1, finalists=1, margin=0,
        ),
    ),
    3: HybridEffort(
        reaches={},
        graphic_reaches={8: 64, 16: 64},
        same_size_places=1, double_size_places=0, tries_filter=False,
        luma=Preset(
            smallest=4, largest=32, split_floor=40, angle_stride=8, finest_stride=1,
            blends=1, shortlisted=1, predictions=1, transforms=5, finalists=1, margin=0,
        ),
        chroma=Preset(
            smallest=8, largest=32, split_floor=60, angle_stride=32, finest_stride=32,
            blends=1, shortlisted=0, predictions=1, transforms=2, finalists=1, margin=0,
        ),
    ),
    4: HybridEffort(
        reaches={},
        graphic_reaches={4: 16, 8: 96, 16: 96},
        same_size_places=2, double_size_places=0,
        luma=Preset(
            smallest=4, largest=32, split_floor=32, angle_stride=8, finest_stride=1,
            blends=1, shortlisted=1, predictions=2, transforms=5, finalists=2, margin=4,
        ),
        chroma=Preset(
            smallest=8, largest=32, split_floor=40, angle_stride=16, finest_stride=4,
            blends=1, shortlisted=0, predictions=2, transforms=2, finalists=1, margin=0,
        ),
    ),
    5: HybridEffort(
        reaches={16: 24},
        graphic_reaches={4: 32, 8: 160, 16: 160, 32: 64},
        same_size_places=2, double_size_places=1,
        luma=Preset(
            smallest=4, largest=32, split_floor=16, angle_stride=8, finest_stride=1,
            blends=2, shortlisted=1, predictions=3, transforms=5, finalists=3, margin=6,
        ),
        chroma=Preset(
            smallest=4, largest=32, split_floor=40, angle_stride=16, finest_stride=2,
            blends=1, shortlisted=1, predictions=2, transforms=2, finalists=2, margin=6,
        ),
    ),
    6: HybridEffort(
        reaches={8: 24, 16: 32, 32: 48},
        graphic_reaches={4: 48, 8: 224, 16: 224, 32: 160},
        same_size_places=2, double_size_places=1,
        luma=Preset(
            smallest=4, largest=32, split_floor=12, angle_stride=4, finest_stride=1,
            blends=3, shortlisted=1, predictions=4, transforms=5, finalists=4, margin=8,
        ),
        chroma=Preset(
            smallest=4, largest=32, split_floor=24, angle_stride=8, finest_stride=2,
            blends=2, shortlisted=1, predictions=3, transforms=5, finalists=3, margin=8,
        ),
    ),
    7: HybridEffort(
        reaches={4: 16, 8: 32, 16: 64, 32: 96},
        graphic_reaches={4: 64, 8: 320, 16: 320, 32: 320},
        same_size_places=3, double_size_places=1,
        luma=Preset(
            smallest=4, largest=32, split_floor=8, angle_stride=4, finest_stride=1,
            blends=3, shortlisted=1, predictions=6, transforms=5, finalists=6, margin=12,
        ),
        chroma=Preset(
            smallest=4, largest=32, split_floor=16, angle_stride=4, finest_stride=1,
            blends=3, shortlisted=1, predictions=4, transforms=5, finalists=4, margin=12,
        ),
    ),
    8: HybridEffort(
        reaches={4: 24, 8: 64, 16: 128, 32: 192},
        graphic_reaches={4: 96, 8: 768, 16: 768, 32: 768},
        same_size_places=4, double_size_places=2,
        luma=Preset(
            smallest=4, largest=32, split_floor=4, angle_stride=2, finest_stride=1,
            blends=3, shortlisted=1, predictions=10, transforms=5, finalists=10, margin=16,
        ),
        chroma=Preset(
            smallest=4, largest=32, split_floor=8, angle_stride=4, finest_stride=1,
            blends=3, shortlisted=1, predictions=6, transforms=5, finalists=6, margin=16,
        ),
    ),
    9: HybridEffort(
        reaches={4: 32, 8: 128, 16: 768, 32: 768},
        graphic_reaches={4: 192, 8: 768, 16: 768, 32: 768},
        same_size_places=6, double_size_places=2,
        luma=Preset(
            smallest=4, largest=32, split_floor=0, angle_stride=1, finest_stride=1,
            blends=3, shortlisted=1, predictions=16, transforms=5, finalists=16, margin=32,
        ),
        chroma=Preset(
            smallest=4, largest=32, split_floor=0, angle_stride=2, finest_stride=1,
            blends=3, shortlisted=1, predictions=12, transforms=5, finalists=12, margin=32,
        ),
    ),
}
# fmt: on
FRACTAL = {
    1: FractalEffort(spacing=64, refinements=0),
    2: FractalEffort(spacing=32, refinements=0),
    3: FractalEffort(spacing=16, refinements=0),
    4: FractalEffort(spacing=16, refinements=1),
    5: FractalEffort(spacing=8, refinements=1),
    6: FractalEffort(spacing=4, refinements=1),
    7: FractalEffort(spacing=4, refinements=2),
    8: FractalEffort(spacing=2, refinements=2),
    9: FractalEffort(spacing=2, refinements=3),
}

# (quality, step), joined by straight lines.
_QSTEPS = {
    "hybrid": [
        (0, 20000),
        (5, 11000),
        (15, 6200),
        (30, 3500),
        (50, 2000),
        (75, 1100),
        (92, 480),
        (100, 200),
    ],
    "fractal": [(0, 24000), (5, 14000), (15, 8000), (30, 4800), (50, 3000), (75, 1700), (100, 800)],
}


def qstep_for(mode: str, quality: float) -> int:
    (low, coarse), (high, fine) = next(
        pair for pair in pairwise(_QSTEPS[mode]) if quality <= pair[1][0]
    )
    return round(coarse + (fine - coarse) * (Fraction(quality) - low) / (high - low))


def finest_qstep(mode: str) -> int:
    """With no residual, `fractal` gains only bytes from steps beyond its best quality."""
    return qstep_for(mode, 100) if mode == "fractal" else MIN_QSTEP
