"""What the optimisation of a `hybrid` tile chooses from, and how hard it tries."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fraccodec.format.arrays import Int16
from fraccodec.residual.quantiser import Quantiser

MAX_KEPT = 16  # the most `predictions` or `finalists`

SHORTLISTED = np.dtype(
    [
        ("dy", np.int16),
        ("dx", np.int16),
        ("kind", np.int8),
        ("isometry", np.int8),
        ("contrast", np.int8),  # in quarters; 0 for an empty place
    ],
    align=True,
)


class Preset(NamedTuple):
    """How hard the optimisation tries on one layer."""

    smallest: int  # side that is tried
    largest: int
    split_floor: int  # a range that costs fewer bits is not tried in quarters
    angle_stride: int  # of the first round of angles
    finest_stride: int  # later rounds halve the stride around the best angle, down to this
    blends: int  # how many variants of template matching
    shortlisted: int  # 0 leaves the search's domains untried
    predictions: int  # how many go on to be tried under each transform
    transforms: int
    finalists: int  # how many go on to the trellis
    margin: int  # unless their estimate is so many 64ths above the best


@dataclass(frozen=True)
class Choice:
    """What there is to choose from, and how it weighs its options."""

    original: Int16  # (planes, height, width)
    shortlists: list[NDArray[np.void]]  # for each side: (rows, columns, places) of SHORTLISTED
    presets: tuple[Preset, Preset]  # for luma and for chroma
    quantiser: Quantiser
    knee: int  # the estimate's cost grows with a coefficient's square below this, its log above
    estimate_weight: int  # 64ths of a bit for each doubling of that square
    learning_rate: int  # how fast prices follow the choices made; 0 keeps the trained ones
