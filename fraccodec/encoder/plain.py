"""Plain pictures, such as ramps, on which a finer step can give a worse picture.

Their ranges are all alike, so they all round the same way, and luck outweighs the step.
"""

from collections.abc import Callable, Iterable
from fractions import Fraction

from fraccodec.format.header import QSTEP_BITS, Layout
from fraccodec.format.samples import PEAK

RUNG = 5  # the qualities that are tried are multiples of this
_PIXELS_A_BYTE = 16  # a file of more than half a bit a pixel is not even looked at
_HEADER_BYTES = 64  # roughly
_FAINT = 200  # a photograph's mean squared error is above a 50th of its step's square
_ROUNDING = Fraction(1, 2)  # and below this, rounding to whole levels decides the error
_PATIENCE = 4  # luck is seldom worth more than so many rungs


def luckiest(
    data: bytes,
    qstep: int,
    coarser: Iterable[int],
    layout: Layout,
    encode: Callable[[int], bytes],
    error_of: Callable[[bytes], int],
) -> bytes:
    """`data`, unless the picture is plain and a coarser step gives one that is no worse."""
    area = layout.width * layout.height
    if len(data) * _PIXELS_A_BYTE > area + _HEADER_BYTES * _PIXELS_A_BYTE:
        return data
    low, high = layout.span or (0, 255)
    least, misses = error_of(data), 0
    step = Fraction(qstep * (high - low), PEAK << QSTEP_BITS)  # in the image's own levels
    if Fraction(least, area * layout.colours) > step**2 / _FAINT + _ROUNDING:
        return data
    for other in map(encode, coarser):
        error = error_of(other)
        if (error, len(other)) < (least, len(data)):
            data, least, misses = other, error, 0
        elif (misses := misses + 1) == _PATIENCE:
            break
    return data
