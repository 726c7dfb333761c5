"""What holds for a whole file: the image's layout, the mode's settings, and the tiles."""

from bisect import bisect_right
from dataclasses import dataclass, replace

import numpy as np

from fraccodec.format.codings import Classic, Coding
from fraccodec.format.geometry import Box, round_up
from fraccodec.format.values import Values
from fraccodec.format.versions import EXACT_VERSION, VERSION_OF, Tool, Version

TILE_SIDE = 512  # roughly: tiles share the image evenly, in whole superblocks
MAX_TILE = 1024  # no tile is as long
SIDES = (4, 8, 16, 32)  # of the ranges in a quadtree
UNIT, MAX_SIDE = SIDES[0], SIDES[-1]
SUPERBLOCK = MAX_SIDE  # the side of the squares at which a quadtree starts
CANVAS_MULTIPLE = 8  # tiles are padded to this, so that their edges need no tiny ranges
QSTEP_BITS = 4  # the quantiser's step is in sixteenths of a sample
MIN_QSTEP, MAX_QSTEP = 64, 2**17


@dataclass(frozen=True)
class Layout:
    """The shape and depth of an image."""

    width: int
    height: int
    channels: int  # grey, grey and alpha, RGB, or RGB and alpha
    channel_axis: bool  # False for an array of shape (height, width)
    span: tuple[int, int] | None  # uint16 only: the values that samples 0 and PEAK stand for
    is_visual: bool = False  # its planes have the colour axes for the eye; `Header` sets it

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
class Header:
    layout: Layout
    coding: Coding
    values: Values | None = None  # with them, `layout` is of the unsigned levels that carry them

    def __post_init__(self) -> None:
        """Pixels are converted by the layout alone, so it takes the coding's colour axes."""
        layout = replace(self.layout, is_visual=Tool.VISUAL in self.coding.tools)
        object.__setattr__(self, "layout", layout)

    @property
    def uses_exact_coder(self) -> bool:
        """For alpha and exceptions, at least. It is the bit `Tool.EXACT`."""
        return self.values is not None

    @property
    def tools(self) -> Tool:
        return self.coding.tools | (Tool.EXACT if self.uses_exact_coder else 0)

    @property
    def version(self) -> Version:
        """The earliest that has the file's tools."""
        own = VERSION_OF.get((self.coding.mode, self.coding.tools), EXACT_VERSION)
        return EXACT_VERSION if self.uses_exact_coder and own.number < EXACT_VERSION.number else own

    @property
    def dtype(self) -> str:
        return self.values.dtype if self.values else self.layout.dtype.__name__

    @property
    def bit_depth(self) -> int:
        return (self.values or self.layout).bit_depth

    @property
    def declared_nodata(self) -> float | None:
        """The no-data value, unless the encoder only guessed it."""
        values = self.values
        if values is None or values.nodata is None or values.is_nodata_guessed:
            return None
        return values.nodata if values.is_float else int(values.nodata)

    @property
    def has_exact_part(self) -> bool:
        """Whether a tile has alpha or exceptions after its colour, by zlib or the exact coder."""
        return self.layout.has_alpha or self.uses_exact_coder

    @property
    def tile_counts(self) -> tuple[int, int]:
        """Down and across."""
        if isinstance(self.coding, Classic):
            return 1, 1
        return tiles_along(self.layout.height), tiles_along(self.layout.width)

    @property
    def tile_count(self) -> int:
        return self.tile_counts[0] * self.tile_counts[1]

    def tile_at(self, y: int, x: int) -> int:
        """The number of the tile that holds a pixel, or is nearest to it."""
        down, across = self.tile_counts
        row = _part_at(y, down, self.layout.height)
        column = _part_at(x, across, self.layout.width)
        return row * across + column

    def tiles_over(self, box: Box) -> list[int]:
        across = self.tile_counts[1]
        top, left = divmod(self.tile_at(box.top, box.left), across)
        bottom, right = divmod(self.tile_at(box.bottom - 1, box.right - 1), across)
        return [y * across + x for y in range(top, bottom + 1) for x in range(left, right + 1)]

    def tiled(self, box: Box) -> Box:
        """The area of the tiles over a box."""
        first = self.tile(self.tile_at(box.top, box.left))
        last = self.tile(self.tile_at(box.bottom - 1, box.right - 1))
        return Box(first.left, first.top, last.right, last.bottom)

    def tile(self, index: int) -> Box:
        """Tiles are numbered row by row."""
        down, across = self.tile_counts
        row, column = divmod(index, across)
        top, bottom = (_tile_edge(row + i, down, self.layout.height) for i in (0, 1))
        left, right = (_tile_edge(column + i, across, self.layout.width) for i in (0, 1))
        return Box(left, top, right, bottom)


def tiles_along(length: int) -> int:
    return max(1, (length + TILE_SIDE // 2) // TILE_SIDE)


def _tile_edge(index: int, count: int, length: int) -> int:
    return min(round_up(length * index // count, SUPERBLOCK), length)


def _part_at(position: int, count: int, length: int) -> int:
    return bisect_right(range(1, count), position, key=lambda i: _tile_edge(i, count, length))


def canvas_of(tile: Box) -> tuple[int, int]:
    return round_up(tile.height, CANVAS_MULTIPLE), round_up(tile.width, CANVAS_MULTIPLE)
