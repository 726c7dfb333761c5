"""What each effort buys, and what each quality means."""

from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

from fraccodec.backends.host import Sieves
from fraccodec.code import MIN_STEP

DEFAULT_EFFORT, DEFAULT_QUALITY = 5, 75


@dataclass(frozen=True)
class HybridEffort:
    reaches: tuple[int, int, int, int]  # of the search's window for each side; 0 for no search
    graphic_reaches: tuple[int, int, int, int]  # the same in a tile with much that is flat
    places: tuple[int, int]  # in the shortlist, for same-size and for double-size domains
    luma: Sieves
    chroma: Sieves
    learns: bool = True  # prices follow the picture
    tries_filter: bool = True  # the post-filter's strength is measured, not assumed


@dataclass(frozen=True)
class FractalEffort:
    spacing: int  # of the tile-wide pool
    refinements: int  # searches of the decoded picture, after that of the original


# fmt: off
HYBRID = {
    # Sieves: smallest, largest, split_floor;  two strides;  blends, shortlisted;
    # predictions, transforms, finalists;  margin.
    1: HybridEffort((0, 0, 0, 0), (0, 0, 0, 0), (0, 0),
        Sieves(8, 16,  60, 32, 32, 0, 0,  1, 1, 1,  0),
        Sieves(16, 16, 60, 64, 64, 0, 0,  1, 1, 1,  0), learns=False, tries_filter=False),
    2: HybridEffort((0, 0, 0, 0), (0, 32, 0, 0), (1, 0),
        Sieves(4, 16,  60, 16,  2, 0, 1,  1, 2, 1,  0),
        Sieves(16, 32, 60, 32, 32, 0, 0,  1, 1, 1,  0), learns=False, tries_filter=False),
    3: HybridEffort((0, 0, 0, 0), (0, 64, 64, 0), (1, 0),
        Sieves(4, 32,  40,  8,  1, 1, 1,  1, 5, 1,  0),
        Sieves(8, 32,  60, 32, 32, 1, 0,  1, 2, 1,  0), tries_filter=False),
    4: HybridEffort((0, 0, 0, 0), (16, 96, 96, 0), (2, 0),
        Sieves(4, 32,  32,  8,  1, 1, 1,  2, 5, 2,  4),
        Sieves(8, 32,  40, 16,  4, 1, 0,  2, 2, 1,  0)),
    5: HybridEffort((0, 0, 24, 0), (32, 160, 160, 64), (2, 1),
        Sieves(4, 32,  16,  8,  1, 2, 1,  3, 5, 3,  6),
        Sieves(4, 32,  40, 16,  2, 1, 1,  2, 2, 2,  6)),
    6: HybridEffort((0, 24, 32, 48), (48, 224, 224, 160), (2, 1),
        Sieves(4, 32,  12,  4,  1, 3, 1,  4, 5, 4,  8),
        Sieves(4, 32,  24,  8,  2, 2, 1,  3, 5, 3,  8)),
    7: HybridEffort((16, 32, 64, 96), (64, 320, 320, 320), (3, 1),
        Sieves(4, 32,   8,  4,  1, 3, 1,  6, 5, 6, 12),
        Sieves(4, 32,  16,  4,  1, 3, 1,  4, 5, 4, 12)),
    8: HybridEffort((24, 64, 128, 192), (96, 768, 768, 768), (4, 2),
        Sieves(4, 32,   4,  2,  1, 3, 1, 10, 5, 10, 16),
        Sieves(4, 32,   8,  4,  1, 3, 1,  6, 5, 6, 16)),
    9: HybridEffort((32, 128, 768, 768), (192, 768, 768, 768), (6, 2),
        Sieves(4, 32,   0,  1,  1, 3, 1, 16, 5, 16, 32),
        Sieves(4, 32,   0,  2,  1, 3, 1, 12, 5, 12, 32)),
}
# fmt: on
FRACTAL = {
    1: FractalEffort(64, 0),
    2: FractalEffort(32, 0),
    3: FractalEffort(16, 0),
    4: FractalEffort(16, 1),
    5: FractalEffort(8, 1),
    6: FractalEffort(4, 1),
    7: FractalEffort(4, 2),
    8: FractalEffort(2, 2),
    9: FractalEffort(2, 3),
}

# (quality, step), joined by straight lines.
_STEPS = {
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


def step_for(mode: str, quality: float) -> int:
    (low, coarse), (high, fine) = next(
        pair for pair in pairwise(_STEPS[mode]) if quality <= pair[1][0]
    )
    return round(coarse + (fine - coarse) * (Fraction(quality) - low) / (high - low))


def finest_step(mode: str) -> int:
    """With no residual, `fractal` gains only bytes from steps beyond its best quality."""
    return step_for(mode, 100) if mode == "fractal" else MIN_STEP
