"""The fractal code: what the encoder makes, the container stores and the decoder runs."""

from bisect import bisect_right
from dataclasses import dataclass
from enum import IntEnum
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from fraccodec.arrays import Int16, Int32, Int64, Integers
from fraccodec.geometry import Box, Grid, round_up

# Planes hold 12-bit samples whatever the image's depth: an 8-bit value times 16.
FRACTION_BITS = 4
PEAK = 255 << FRACTION_BITS
MIDDLE = 128 << FRACTION_BITS

MODES = ("classic", "fractal", "hybrid")
TILE_SIDE = 512  # roughly: tiles share the image evenly, in whole cells
SIDES = (4, 8, 16, 32)  # of the ranges in a quadtree
UNIT, CELL = SIDES[0], SIDES[-1]
CANVAS_MULTIPLE = 8  # tiles are padded to this, so that their edges need no tiny ranges
STEP_BITS = 4  # the quantiser's step is in sixteenths of a sample
MIN_STEP, MAX_STEP = 64, 2**17
FULL_STRENGTH = 8  # of the post-filter
NEAR = 8  # `fractal`: a domain from −8 to 7 pairs of samples off centre has a short address
FRACTAL_CONTRAST_UNIT, FRACTAL_CONTRAST_LIMIT = 8, 10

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
    mode: ClassVar[str] = "classic"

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
class Adaptive:
    """The settings of `fractal` and `hybrid` mode."""

    mode: str
    step: int  # of the quantiser
    has_maps: bool = True
    spacing: int = 0  # `fractal` only: domains that are not near their range lie on this grid

    @property
    def is_fractal(self) -> bool:
        return self.mode == "fractal"


@dataclass(frozen=True)
class Header:
    layout: Layout
    coding: Classic | Adaptive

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

    def tile_at(self, y: int, x: int) -> int:
        """The number of the tile that holds a pixel, or is nearest to it."""
        down, across = self.tile_counts
        return _part_at(y, down, self.layout.height) * across + _part_at(
            x, across, self.layout.width
        )

    def tiles_over(self, box: Box) -> list[int]:
        across = self.tile_counts[1]
        top, left = divmod(self.tile_at(box.top, box.left), across)
        bottom, right = divmod(self.tile_at(box.bottom - 1, box.right - 1), across)
        return [y * across + x for y in range(top, bottom + 1) for x in range(left, right + 1)]

    def tile(self, index: int) -> Box:
        """Tiles are numbered row by row."""
        down, across = self.tile_counts
        row, column = divmod(index, across)
        top, bottom = (_tile_edge(row + i, down, self.layout.height) for i in (0, 1))
        left, right = (_tile_edge(column + i, across, self.layout.width) for i in (0, 1))
        return Box(left, top, right, bottom)


def _tile_edge(index: int, count: int, length: int) -> int:
    return min(round_up(length * index // count, CELL), length)


def _part_at(position: int, count: int, length: int) -> int:
    return bisect_right(range(1, count), position, key=lambda i: _tile_edge(i, count, length))


@dataclass(frozen=True)
class Attractor:
    """A plane as the result of so many sweeps from flat grey."""

    shape: tuple[int, int]
    maps: Int32  # see MapField
    sweeps: int


class Kind(IntEnum):
    """Where a range's prediction comes from. From IMPLIED on, it is a map."""

    ANGLED = 0  # the border, drawn along one of 64 angles
    PLANAR = 1  # the border, interpolated
    FLAT = 2  # the border's mean; in `fractal` mode, a stored mean
    IMPLIED = 3  # the earlier blocks whose borders are most like this one's
    COPIED = 4  # a domain of the range's size, as it is
    SAME_SIZE = 5  # a domain of the range's size, with a contrast
    DOUBLE_SIZE = 6


RANGE = np.dtype(
    [
        ("dy", np.int16),  # from the range's corner to its domain's
        ("dx", np.int16),
        ("mean", np.int16),  # `fractal` only; in steps of `mean_step`
        ("side", np.int8),
        ("kind", np.int8),
        ("variant", np.int8),  # the angle, or how an implied map is blended
        ("isometry", np.int8),
        ("contrast", np.int8),
        ("transform", np.int8),
        ("slope", np.int8, 2),  # how much of luma's detail each chroma plane takes
        ("busy", np.int8, 2),  # how much residual each plane has, from 0 for none to 7
    ]
)


@dataclass(frozen=True)
class TileCode:
    """A tile of the adaptive modes, with one quadtree for each layer.

    In `fractal` mode each plane is a layer. In `hybrid` the two chroma planes share one.
    """

    coding: Adaptive
    ranges: NDArray[np.void]  # (layers, height / UNIT, width / UNIT): each unit holds its RANGE
    levels: Int16  # (planes, height, width): each range holds its quantised coefficients
    sweeps: int = 1
    strengths: tuple[int, int] = (FULL_STRENGTH, FULL_STRENGTH)  # post-filter: luma, chroma

    @classmethod
    def blank(cls, coding: Adaptive, planes: int, shape: tuple[int, int]) -> "TileCode":
        layers = planes if coding.is_fractal else min(planes, 2)
        ranges = np.zeros((layers, shape[0] // UNIT, shape[1] // UNIT), RANGE)
        return cls(coding, ranges, np.zeros((planes, *shape), np.int16))

    def corners(self, layer: int) -> tuple[Int64, Int64, NDArray[np.void]]:
        """The y, x and RANGE of each range of a layer, once."""
        y, x = np.multiply(np.indices(self.ranges.shape[1:]), UNIT)
        first = (y | x) % self.ranges[layer]["side"] == 0
        return y[first], x[first], self.ranges[layer][first]


def mean_step(step: int, side: Integers | int) -> Int64:
    """The step of a stored mean, in sixteenths of a sample: finer for larger ranges."""
    steps: Int64 = np.maximum(2 * step // side, 16, dtype=np.int64)
    return steps


def canvas_of(tile: Box) -> tuple[int, int]:
    return round_up(tile.height, CANVAS_MULTIPLE), round_up(tile.width, CANVAS_MULTIPLE)
