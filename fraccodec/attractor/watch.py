"""What the encoder needs to know of how an attractor settles."""

from typing import NamedTuple

from fraccodec.format.arrays import Int16, Int64


class Watch(NamedTuple):
    """What the encoder learns from drawing a layer. The drawing fills the last two."""

    original: Int16
    errors: Int64  # after each sweep, the squared error of the ranges that have maps
    moved: Int16  # at each range's first unit, the most that the last sweep moved a sample
