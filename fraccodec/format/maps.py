"""A fractal transform, as the table of maps that a sweep runs."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from fraccodec.format.arrays import PEAK, Int32, Integers

CONTRAST_UNIT = 16  # sweeps take contrasts in sixteenths
CLASSIC_CONTRAST_LIMIT = 15
# What a 7-bit mean stands for. The last is moved up so that black, grey and white are all exact.
CLASSIC_MEANS = np.append(np.arange(127) * 32, PEAK).astype(np.int32)


class MapField(IntEnum):
    """The columns of the int32 table that a sweep runs: one row a range. Ranges never overlap."""

    Y = 0
    X = 1
    SIDE = 2  # a power of two up to 512
    DOMAIN_Y = 3  # even; the domain is twice the side, and is not read if the contrast is 0
    DOMAIN_X = 4
    ISOMETRY = 5
    CONTRAST = 6  # in sixteenths, from −127 to 127
    MEAN = 7


def map_table(*columns: Integers | int) -> Int32:
    """The table with these columns, in the order of `MapField`."""
    return np.stack(np.broadcast_arrays(*columns), axis=-1, dtype=np.int32, casting="unsafe")


@dataclass(frozen=True)
class Attractor:
    """A plane as the result of so many sweeps from flat grey."""

    shape: tuple[int, int]
    maps: Int32  # see MapField
    sweeps: int
