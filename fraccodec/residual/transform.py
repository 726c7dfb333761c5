"""The residual's orthonormal transforms."""

import numpy as np

from fraccodec.format.arrays import Int16, Int64
from fraccodec.format.header import QSTEP_BITS, SIDES
from fraccodec.format.partition import Node, Range
from fraccodec.format.tables.fixed import (
    BASES,
    BASIS_BITS,
    IDENTITY,
    TRANSFORM_BASES,
    TRANSITIONS,
    log2,
    scan_order,
)
from fraccodec.format.tables.visual import FREQUENCIES, SLOPE_BITS, qstep_of, rise_of
from fraccodec.format.tile import TileCode


def forward(residual: Int64, transform: int, rise: int = 0) -> Int64:
    """Each coefficient is divided by its slope, towards zero, so that one step suits them all."""
    down, across = _bases(transform, len(residual))
    coefficients = _rounded(_rounded(down @ residual) @ across.T)
    if not rise:
        return coefficients
    flattened: Int64 = (abs(coefficients) << SLOPE_BITS) // _slopes(transform, len(residual), rise)
    return np.where(coefficients < 0, -flattened, flattened)


def estimate(residual: Int64, transform: int, rise: int, knee: int) -> int:
    """About what a residual will cost: the sum of log₂(1 + (coefficient / knee)²), in 256ths."""
    magnitudes = np.minimum(abs(forward(residual, transform, rise)), 200 * knee)
    sixteenths = magnitudes * (2**20 // knee) >> 16
    return int((log2(256 + sixteenths**2) - log2(256)).sum())


def residual_of(levels: Int16, transform: int, rise: int, qstep: int) -> Int64:
    """A level counts steps in twos, less one when the parities so far select the odd quantiser."""
    coefficients, state = np.zeros(levels.shape, np.int64), 0
    steps = qstep * _slopes(transform, len(levels), rise) >> SLOPE_BITS
    for place in scan_order(len(levels)):
        if level := int(levels[place]):
            magnitude = min(
                (2 * abs(level) - (state & 1)) * int(steps[place]) + 8 >> QSTEP_BITS, 2**18
            )
            coefficients[place] = magnitude if level > 0 else -magnitude
        state = TRANSITIONS[state][level & 1]
    down, across = _bases(transform, len(levels))
    # Sums wrap at 32 bits, which only a damaged file can make them do.
    between = (coefficients @ across + (1 << BASIS_BITS - 1)).astype(np.int32) >> BASIS_BITS
    return _rounded(down.T @ between.clip(-32767, 32767))


def residual_in(tile: TileCode, node: Node, r: Range, plane: int) -> Int64:
    rise, qstep = rise_of(tile.coding, node.tree, r.masking), qstep_of(tile.coding, r.masking)
    return residual_of(node.block(tile.levels[plane]), r.transform, rise, qstep)


def _slopes(transform: int, side: int, rise: int) -> Int64:
    """Untransformed samples all have the slope of a middling frequency."""
    frequencies = FREQUENCIES[SIDES.index(side), :side, :side].astype(np.int64)
    if transform == IDENTITY:
        frequencies[:] = frequencies[side // 4, side // 4]
    return (1 << SLOPE_BITS) + (rise * frequencies >> 8)


def _bases(transform: int, side: int) -> Int64:
    return BASES[list(TRANSFORM_BASES[transform]), SIDES.index(side), :side, :side].astype(np.int64)


def _rounded(values: Int64) -> Int64:
    return values + (1 << BASIS_BITS - 1) >> BASIS_BITS
