"""What each effort buys, and what each quality means."""

from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

from fraccodec.backends.host import Sieves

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


HYBRID = dict.fromkeys(
    range(1, 10),
    HybridEffort(
        (0, 16, 24, 40),
        (32, 160, 160, 160),
        (2, 1),
        Sieves(4, 32, 6, 4, 1, 3, 1, 4, 5, 3, 16),
        Sieves(4, 32, 6, 16, 2, 3, 1, 3, 5, 2, 16),
    ),
)
FRACTAL = {
    1: FractalEffort(64, 0),
    2: FractalEffort(32, 0),
    3: FractalEffort(32, 1),
    4: FractalEffort(16, 1),
    5: FractalEffort(8, 1),
    6: FractalEffort(8, 2),
    7: FractalEffort(4, 2),
    8: FractalEffort(4, 3),
    9: FractalEffort(2, 3),
}

# (quality, step), joined by straight lines.
_STEPS = {
    "hybrid": [
        (0, 12000),
        (5, 7000),
        (15, 4600),
        (30, 3100),
        (50, 2000),
        (75, 1150),
        (92, 520),
        (100, 180),
    ],
    "fractal": [
        (0, 20000),
        (5, 13000),
        (15, 8600),
        (30, 5600),
        (50, 3400),
        (75, 1800),
        (92, 900),
        (100, 400),
    ],
}


def step_for(mode: str, quality: float) -> int:
    (low, coarse), (high, fine) = next(
        pair for pair in pairwise(_STEPS[mode]) if quality <= pair[1][0]
    )
    return round(coarse + (fine - coarse) * (Fraction(quality) - low) / (high - low))
