"""How close decoded pixels are to the original, over the colour channels."""

import math

import numpy as np

from fraccodec.format.arrays import Integers, Pixels

_STRIP_ROWS = 64  # so that the int64 differences stay small


def squared_error(original: Integers, decoded: Integers) -> int:
    """Of two images, or of two planes."""
    original, decoded, total = _colour(original), _colour(decoded), 0
    for top in range(0, len(original), _STRIP_ROWS):
        rows = slice(top, top + _STRIP_ROWS)
        difference = decoded[rows].astype(np.int64) - original[rows]
        total += int(np.vdot(difference, difference))
    return total


def psnr(original: Pixels, decoded: Pixels, bit_depth: int) -> float:
    energy, error = (
        (2**bit_depth - 1) ** 2 * _colour(original).size,
        squared_error(original, decoded),
    )
    return 10 * math.log10(energy / error) if error else math.inf


def _colour(pixels: Integers) -> Integers:
    pixels = np.atleast_3d(pixels)
    return pixels[..., : 1 if pixels.shape[2] < 3 else 3]
