"""Plain pictures, such as ramps, on which a finer step can give a worse picture.

In a smooth gradient every range has the same rounding error, so the picture's error depends more on
where the levels happen to fall than on the size of the step.
"""

from collections.abc import Callable, Iterable
from fractions import Fraction

from fraccodec.encoder.finishing import CodedBase
from fraccodec.format.arrays import PEAK
from fraccodec.format.header import QSTEP_BITS

QUALITY_STRIDE = 5  # the qualities that are tried are multiples of this
_PIXELS_A_BYTE = 16  # a file of more than half a bit a pixel is not even looked at
_HEADER_BYTES = 64  # roughly
_FAINT = 100  # a photograph's mean squared error is above a 50th of its step's square
_ROUNDING = Fraction(1, 2)  # and below this, rounding to whole levels decides the error
_PATIENCE = 4  # the search stops after so many qualities in a row that are no better


def best_of_steps(
    first: CodedBase,
    qstep: int,
    coarser: Iterable[CodedBase],
    error_of: Callable[[bytes], int],
) -> CodedBase:
    """The `first`, unless the picture is plain and a coarser step gives one that is no worse."""
    layout, data = first.header.layout, first.bare_file()
    area = layout.width * layout.height
    if (len(data) - _HEADER_BYTES) * _PIXELS_A_BYTE > area:
        return first
    error = error_of(data)
    low, high = layout.span or (0, 255)
    step = Fraction(qstep * (high - low), PEAK << QSTEP_BITS)  # in the image's own levels
    if Fraction(error, area * layout.colours) > step**2 / _FAINT + _ROUNDING:
        return first
    best, least, misses = first, (error, len(data)), 0
    for other in coarser:
        data = other.bare_file()
        if (cost := (error_of(data), len(data))) < least:
            best, least, misses = other, cost, 0
        elif (misses := misses + 1) == _PATIENCE:
            break
    return best
