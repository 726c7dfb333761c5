"""The residual's orthonormal transforms."""

import numpy as np

from fraccodec.format.arrays import Int16, Int64
from fraccodec.format.header import QSTEP_BITS, SIDES
from fraccodec.format.tables.fixed import (
    BASES,
    BASIS_BITS,
    TRANSFORM_BASES,
    TRANSITIONS,
    scan_order,
)


def forward(residual: Int64, transform: int) -> Int64:
    down, across = _bases(transform, len(residual))
    return _rounded(_rounded(down @ residual) @ across.T)


def estimate(residual: Int64, transform: int, knee: int) -> int:
    """About what a residual will cost: the sum of log₂(1 + (coefficient / knee)²) in 256ths, with
    the logarithm drawn straight between powers of two, which is how a float's bits run."""
    scaled = np.minimum(abs(forward(residual, transform)), 200 * knee) * (2**20 // knee) >> 16
    logs = ((256 + scaled**2).astype(np.float32).view(np.int32) >> 15) - (127 + 8 << 8)
    return int(logs.sum())


def residual_of(levels: Int16, transform: int, qstep: int) -> Int64:
    """A level counts steps in twos, less one when the parities so far select the odd quantiser."""
    coefficients, state = np.zeros(levels.shape, np.int64), 0
    for place in scan_order(len(levels)):
        if level := int(levels[place]):
            magnitude = min((2 * abs(level) - (state & 1)) * qstep + 8 >> QSTEP_BITS, 2**18)
            coefficients[place] = magnitude if level > 0 else -magnitude
        state = TRANSITIONS[state][level & 1]
    down, across = _bases(transform, len(levels))
    # Sums wrap at 32 bits, which only a damaged file can make them do.
    between = (coefficients @ across + (1 << BASIS_BITS - 1)).astype(np.int32) >> BASIS_BITS
    return _rounded(down.T @ between.clip(-32767, 32767))


def _bases(transform: int, side: int) -> Int64:
    return BASES[list(TRANSFORM_BASES[transform]), SIDES.index(side), :side, :side].astype(np.int64)


def _rounded(values: Int64) -> Int64:
    return values + (1 << BASIS_BITS - 1) >> BASIS_BITS
