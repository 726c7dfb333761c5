"""Hot pixels and no-data values stretch the span of 16-bit data far beyond the picture's own."""

import math
from fractions import Fraction

import numpy as np

from fraccodec.errors import notice
from fraccodec.format.arrays import Pixels
from fraccodec.format.header import Layout

_SAMPLED_PIXELS = 2**18
_RARE = 500  # one value in so many, at each end, is set aside
_NOTICEABLE = 8  # a stretch that takes three of the planes' twelve bits


def outlier_allowance(pixels: Pixels, layout: Layout) -> Fraction:
    """What to multiply a quality's step by, so that it suits the bulk of the values."""
    if layout.span is None:
        return Fraction(1)
    stride = 1 + math.isqrt(layout.width * layout.height // _SAMPLED_PIXELS)
    values = np.sort(pixels[::stride, ::stride, : layout.colours], axis=None)
    low, high = (int(values[index]) for index in (values.size // _RARE, -1 - values.size // _RARE))
    bulk, span = max(high - low, 255), layout.span[1] - layout.span[0]
    if span > _NOTICEABLE * bulk and high > low:
        notice(
            f"nearly all values lie from {low} to {high}, but a few stretch the range to "
            f"{span:,} levels, which costs the rest their precision; clip those first"
        )
    return min(Fraction(2 * bulk, span), Fraction(1))
