"""Tables that follow from a formula. No entry is near a rounding tie, so all machines agree."""

from functools import cache

import numpy as np

from fraccodec.format.arrays import Float64, Int32, Int64, Integers
from fraccodec.format.header import MAX_SIDE, SIDES

BIT = 256  # costs are in 256ths of a bit
LOGIT_LIMIT = 767  # logits are log₂ odds in 64ths
BASIS_BITS = 13
ANGLES = 64
BLENDED, BEST_ALONE, WITH_PLANAR, BLENDS = range(4)  # the variants of template matching
TRANSFORM_BASES = ((0, 0), (1, 1), (1, 0), (0, 1), (2, 2))  # which of BASES, down and across
IDENTITY = 4
CFL_BITS = 6  # chroma from luma's alpha is in 64ths
FITTED = 1  # the index of the alpha that is fitted to the edges


def rounded(values: Float64) -> Int32:
    return np.floor(values + 0.5).astype(np.int32)


def _bases(side: int) -> Float64:
    """Orthonormal DCT-II, DST-VII and identity, as [frequency][sample], padded to MAX_SIDE."""
    frequency, sample = np.indices((side, side))
    cosine = np.cos(np.pi * frequency * (sample + 0.5) / side) * np.sqrt(2 / side)
    cosine[0] = np.sqrt(1 / side)
    angles = np.pi * (2 * frequency + 1) * (sample + 1) / (2 * side + 1)
    sine = np.sin(angles) * np.sqrt(4 / (2 * side + 1))
    return np.pad(
        [cosine, sine, np.eye(side)], [(0, 0), (0, MAX_SIDE - side), (0, MAX_SIDE - side)]
    )


def _taps() -> Int32:
    """Four taps in 64ths for each 32nd of a sample: a sharp cubic, and a soft one."""
    t = np.arange(32)
    sharp = [
        (-(t**3) + 64 * t**2 - 1024 * t + 512) // 1024,
        (-3 * t**3 + 128 * t**2 + 1024 * t + 512) // 1024,
        (t**3 - 32 * t**2 + 512) // 1024,
    ]
    soft = [16 - t // 2, 16 + t // 2, t // 2]
    return np.array(
        [np.stack([a, 64 - a - c - d, c, d], axis=1) for a, c, d in (sharp, soft)], np.int32
    )


_EXACT_PROBABILITIES = 1 / (1 + 2.0 ** (-np.arange(-LOGIT_LIMIT, LOGIT_LIMIT + 1) / 64))
PROBABILITIES = rounded(65536 * _EXACT_PROBABILITIES)
COSTS = rounded(-BIT * np.log2(_EXACT_PROBABILITIES))
BASES = rounded(np.stack([_bases(side) for side in SIDES], axis=1) * 2**BASIS_BITS)
TANGENTS = np.array(
    [0, 1, 2, 3, 4, 6, 8, 10, 12, 14, 16, 18, 20, 23, 26, 29, 32], np.int32
)  # in 32nds
TAPS = _taps()
# In 64ths: none, a place for the fitted alpha, then each magnitude in both signs.
CFL_ALPHAS = np.array(
    [0, 0, *np.outer([2, 4, 6, 9, 12, 16, 22, 30, 42, 60, 90, 140], [1, -1]).flat], np.int32
)
BLEND_WEIGHTS = rounded(1024 * np.exp(-np.arange(64) / 8))
# The next state of the quantiser after an even and an odd level. Odd states use the odd quantiser.
TRANSITIONS = ((0, 2), (5, 7), (1, 3), (6, 4), (2, 0), (4, 6), (3, 1), (7, 5))
MATCHES, THICKNESS = 8, 2  # template matching blends so many blocks, by a template so thick
# How far template matching looks, for each tree and side.
TEMPLATE_REACHES = np.array([[16, 32, 32, 48], [16, 16, 32, 48]], np.int32)
# A magnitude is a bracket, in unary, and then its place in the bracket as raw bits.
BRACKET_STARTS = (0, 1, 2, 3, 4, 5, 7, 11, 19, 35, 67, 131, 259, 515, 1027)
BRACKET_BITS = (0, 0, 0, 0, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 14)
# 0, 1, 2, 3, 4-5, 6-7, 8-11, 12-15, ...: two classes an octave, up to 15 from 192 on.
GRADES = (0, 1, *(2 * n.bit_length() - 4 + (n >> n.bit_length() - 2) for n in range(2, 193)))


@cache
def scan_order(side: int) -> list[tuple[int, int]]:
    return sorted(np.ndindex(side, side), key=lambda place: (sum(place), place))


def _stitches(first: int, sixteenths: int, side: int) -> Int32:
    pulls = [(2 * first * sixteenths**i // 16**i + 1) // 2 for i in range(side)]
    return np.pad(np.array([pulls, pulls[::-1]], np.int32), [(0, 0), (0, MAX_SIDE - side)])


# In 256ths, how strongly a mapped range is pulled to the samples beside it, at each row or column:
# [tree][size][from the near side, from the far side].
STITCHES = np.array(
    [
        [_stitches(first, decay, side) for decay, side in zip(decays, SIDES, strict=True)]
        for first, decays in ((44, (6, 9, 11, 13)), (64, (7, 10, 12, 14)))
    ]
)
# A mean is predicted with so many frequencies, each way, of the residuals around it.
LOW_FREQUENCIES = 4


_FLOAT_BIAS = 127 << 8


def log2(values: Integers | int) -> Int64:
    """In 256ths, and straight between powers of two, which is how a float's bits run."""
    bits = np.asarray(values).astype(np.float32).view(np.int32)
    logs: Int64 = np.subtract(bits >> 15, _FLOAT_BIAS, dtype=np.int64)
    return logs
