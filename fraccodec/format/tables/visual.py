"""Steps for the eye: each superblock has its own, and it rises with frequency."""

import numpy as np

from fraccodec.format.codings import Quadtree
from fraccodec.format.header import MAX_QSTEP, MAX_SIDE, MIN_QSTEP, SIDES
from fraccodec.format.tables.fixed import rounded

MAX_MASKING = 16  # quarter octaves, either way
OCTAVE_BITS = 8
SIXTEENTHS = rounded(2 ** (OCTAVE_BITS + np.arange(16) / 16)).tolist()  # of an octave

# A frequency's step is its superblock's, times 1 + rise · frequency. Slopes and rises are in 64ths.
SLOPE_BITS = 6
CHROMA_RISE = 216
# The coarser the picture, the more of its bits should go to low frequencies.
LUMA_RISE, STEP_A_RISE, STEEPEST_RISE = 70, 20, 600
# In 256ths, by [size][down][across]; about 1 at the limit of either axis.
FREQUENCIES = np.array(
    [
        rounded(
            256 * np.minimum(np.hypot(*np.indices((MAX_SIDE, MAX_SIDE)) + 0.4) / side, 2) ** 1.25
        )
        for side in SIDES
    ]
)


def raised(value: int, sixteenths: int) -> int:
    """A value times 2^(sixteenths / 16), rounded."""
    shift = OCTAVE_BITS - (sixteenths >> 4)
    return int(value * SIXTEENTHS[sixteenths & 15] + (1 << shift >> 1) >> shift)


def qstep_of(coding: Quadtree, masking: int) -> int:
    return min(max(raised(coding.qstep, 4 * masking), MIN_QSTEP), MAX_QSTEP)


def rise_of(coding: Quadtree, tree: int, masking: int) -> int:
    if not coding.is_visual:
        return 0
    if tree:
        return CHROMA_RISE
    return min(LUMA_RISE + qstep_of(coding, masking) // STEP_A_RISE, STEEPEST_RISE)
