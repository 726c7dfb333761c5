"""The fractal code: what the encoder makes, the container stores and the decoder runs."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from fraccodec.arrays import Int32, Integers
from fraccodec.geometry import Box, Grid, round_up

# Planes hold 12-bit samples whatever the image's depth: an 8-bit value times 16.
FRACTION_BITS = 4
PEAK = 255 << FRACTION_BITS
MIDDLE = 128 << FRACTION_BITS

MODES = ("classic", "fractal", "hybrid")
TILE_SIDE = 512  # roughly: tiles share the image evenly, in whole cells
CELL = 32  # the side of a quadtree's root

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
class Layout:
    """The shape and depth of an image."""

    width: int
    height: int
    channels: int  # grey, grey and alpha, RGB, or RGB and alpha
    channel_axis: bool  # False for an array of shape (height, width)
    span: tuple[int, int] | None  # uint16 only: the values that samples 0 and PEAK stand for

    @property
    def colours(self) -> int:
        return 1 if self.channels < 3 else 3

    @property
    def has_alpha(self) -> bool:
        return self.channels % 2 == 0

    @property
    def bit_depth(self) -> int:
        return 8 if self.span is None else self.span[1].bit_length()

    @property
    def dtype(self) -> type[np.uint8] | type[np.uint16]:
        return np.uint8 if self.span is None else np.uint16

    @property
    def box(self) -> Box:
        return Box(0, 0, self.width, self.height)


@dataclass(frozen=True)
class Classic:
    """The settings of `classic` mode.

    Chroma is coded as a picture of half the size, and decoded by running its maps at twice theirs.
    """

    block: int
    step: int
    window: int | None

    def grid(self, box: Box, plane: int) -> Grid:
        """The pool of a plane, on a canvas of whole ranges with room for one domain at least."""
        height, width = (
            max(round_up(-(-length // self.zoom(plane)), self.block), 2 * self.block)
            for length in (box.height, box.width)
        )
        return Grid((height, width), self.block, self.step)

    @staticmethod
    def zoom(plane: int) -> int:
        return 2 if plane else 1


@dataclass(frozen=True)
class Header:
    layout: Layout
    coding: Classic

    @property
    def mode(self) -> str:
        return type(self.coding).__name__.lower()

    @property
    def tile_counts(self) -> tuple[int, int]:
        """Down and across."""
        if isinstance(self.coding, Classic):
            return 1, 1
        down, across = (
            max(1, (length + TILE_SIDE // 2) // TILE_SIDE)
            for length in (self.layout.height, self.layout.width)
        )
        return down, across

    @property
    def tile_count(self) -> int:
        return self.tile_counts[0] * self.tile_counts[1]

    def tile(self, index: int) -> Box:
        """Tiles are numbered row by row."""
        down, across = self.tile_counts
        row, column = divmod(index, across)
        top, bottom = (_tile_edge(row + i, down, self.layout.height) for i in (0, 1))
        left, right = (_tile_edge(column + i, across, self.layout.width) for i in (0, 1))
        return Box(left, top, right, bottom)


def _tile_edge(index: int, count: int, length: int) -> int:
    return min(round_up(length * index // count, CELL), length)


@dataclass(frozen=True)
class Attractor:
    """A plane as the result of so many sweeps from flat grey."""

    shape: tuple[int, int]
    maps: Int32  # see MapField
    sweeps: int
