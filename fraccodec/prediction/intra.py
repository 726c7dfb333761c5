"""Intra prediction: a range from the decoded samples along its top and left.

Each of the two edges starts at the corner, is twice the side long, and then
repeats its last sample twice more.
"""

from functools import cache

import numpy as np

from fraccodec.format.arrays import PEAK, Int64
from fraccodec.format.tables.fixed import ANGLES, TANGENTS, TAPS


@cache
def pull(side: int) -> Int64:
    """How strongly, in 64ths, a sample is pulled to an edge at each distance from it."""
    return np.array([32 >> (2 * distance >> (side > 4) + (side > 16)) for distance in range(side)])


def predict_smooth(edges: Int64, n: int, planar: bool) -> Int64:
    smoothed = edges[:, :-2] + 2 * edges[:, 1:-1] + edges[:, 2:] + 2 >> 2
    top, left = smoothed if n > 4 else edges[:, 1:]
    above, beside, i = top[:n], left[:n, None], np.arange(n)
    if planar:
        down = (n - 1 - i[:, None]) * above + (i[:, None] + 1) * left[n]
        value = (down + (n - 1 - i) * beside + (i + 1) * top[n] + n) // (2 * n)
    else:
        value = (edges[:, 1 : n + 1].sum() + n) // (2 * n)
    pulled = pull(n) * (beside - value) + pull(n)[:, None] * (above - value)
    block: Int64 = value + (pulled + 32 >> 6)
    return block


def predict_angular(edges: Int64, n: int, angle: int) -> Int64:
    """Angles 32 to 63 run down from the top edge; 0 to 31 are their transposes."""
    if angle < ANGLES // 2:
        return _along(edges[1], edges[0], n, 16 - angle).T
    return _along(edges[0], edges[1], n, angle - 48)


def _along(main: Int64, other: Int64, n: int, lean: int) -> Int64:
    tangent, i = int(TANGENTS[abs(lean)]), np.arange(n)
    # How far along the other edge the same line meets it, from each distance.
    drops = (i + 1) * (16384 // max(tangent, 1)) + 256 >> 9
    line = np.concatenate([other[np.minimum(drops, n)][::-1], main])
    position = (i + 1) * (tangent if lean > 0 else -tangent)
    soft = abs(lean) > {4: 16, 8: 14, 16: 2, 32: 0}[n]
    starts = n + (position >> 5)[:, None] + i
    taps = TAPS[int(soft), position & 31][:, None]
    sums = (line[starts[..., None] + np.arange(4)] * taps).sum(axis=2)
    block: Int64 = (sums + 32 >> 6).clip(0, PEAK)
    if lean == 0:
        block += pull(n) * (other[1 : n + 1, None] - other[0]) + 32 >> 6
    elif lean >= 6:
        met = other[1 + i[:, None] + np.minimum(drops, n)]
        block += pull(n) * (drops <= n) * (met - block) + 32 >> 6
    return block.clip(0, PEAK)


def mend_seam(block: Int64, misses: Int64, mean: int) -> Int64:
    """Carry what a prediction gets wrong along the edges into the block: `mean` everywhere, and
    most of the rest near the edges."""
    top, left = misses - mean
    local = np.outer(pull(len(block)), top) + np.outer(left, pull(len(block)))
    mended: Int64 = (block + mean + (3 * local + 128 >> 8)).clip(0, PEAK)
    return mended
