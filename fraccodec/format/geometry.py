"""Boxes, blocks, isometries and the grid on which domains lie."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from fraccodec.format.arrays import Int16, Int32, Integers, Sample

ISOMETRIES = 8
BLOCKS = (2, 4, 8, 16, 32)  # above 32, the search's dot products would overflow int32
_STRIP_PIXELS = 2**16


class Box(NamedTuple):
    """A rectangle of pixels; right and bottom are just outside it."""

    left: int
    top: int
    right: int
    bottom: int

    @classmethod
    def around(cls, boxes: Iterable["Box"]) -> "Box":
        lefts, tops, rights, bottoms = zip(*boxes, strict=True)
        return cls(min(lefts), min(tops), max(rights), max(bottoms))

    @property
    def width(self) -> int:
        return self.right - self.left

    @property
    def height(self) -> int:
        return self.bottom - self.top

    @property
    def slices(self) -> tuple[slice, slice]:
        return slice(self.top, self.bottom), slice(self.left, self.right)

    def grown(self, margin: int) -> "Box":
        return Box(self.left - margin, self.top - margin, self.right + margin, self.bottom + margin)

    def scaled(self, factor: int) -> "Box":
        return Box(*(edge * factor for edge in self))

    def overlap(self, other: "Box") -> "Box":
        return Box(*map(max, self[:2], other[:2]), *map(min, self[2:], other[2:]))

    def parts(self, side: int) -> list["Box"]:
        """This box cut, row by row, into the fewest even parts that are at most `side` each way."""

        def cuts(start: int, length: int) -> list[tuple[int, int]]:
            count = -(-length // side)
            return list(pairwise(start + length * i // count for i in range(count + 1)))

        rows, columns = cuts(self.top, self.height), cuts(self.left, self.width)
        return [Box(left, top, right, bottom) for top, bottom in rows for left, right in columns]

    def relative_to(self, outer: "Box") -> "Box":
        top, left = self.top - outer.top, self.left - outer.left
        return Box(left, top, left + self.width, top + self.height)

    def inside(self, outer: "Box") -> tuple[slice, slice]:
        """Where this box lies in an array that holds `outer`."""
        return self.relative_to(outer).slices


@dataclass(frozen=True)
class Grid:
    """Where the domains of one pool lie in a plane. They are numbered row by row."""

    shape: tuple[int, int]  # of the plane
    side: int  # of a range
    step: int  # pixels from one domain to the next; a multiple of `scale`
    scale: int = 2  # a domain's side over a range's: 1 or 2

    @property
    def rows(self) -> int:
        return max(0, (self.shape[0] - self.scale * self.side) // self.step + 1)

    @property
    def columns(self) -> int:
        return max(0, (self.shape[1] - self.scale * self.side) // self.step + 1)

    def corners(self, domains: Integers) -> tuple[Int32, Int32]:
        """The y and x of numbered domains. Number −1, for none, gives −1 and −1."""
        row, column = np.divmod(domains, max(1, self.columns))
        y, x = np.where(domains < 0, -1, np.stack([row, column]) * self.step).astype(np.int32)
        return y, x

    def windows(self, corners: Int32, reach: int | None) -> Int32:
        """For ranges at `corners`, the (top, left, bottom, right) of the grid that each may use.

        That is the domains centred within `reach` pixels of the range's centre on both axes, or
        else the nearest (the first of two equally near). None is the whole grid.
        """
        counts = np.array([self.rows, self.columns])
        if reach is None or not counts.all():
            return np.tile(np.array([0, 0, *counts], np.int32), (len(corners), 1))
        reach = min(reach, max(self.shape) + self.side)
        centred = corners.astype(np.int64) - (self.scale - 1) * self.side // 2
        first = np.maximum(-((reach - centred) // self.step), 0)
        last = np.minimum((centred + reach) // self.step, counts - 1)
        nearest = np.clip((centred + (self.step - 1) // 2) // self.step, 0, counts - 1)
        none_in_reach = (first > last).any(axis=1, keepdims=True)
        first, last = np.where(none_in_reach, nearest, np.stack([first, last]))
        return np.hstack([first, last + 1]).astype(np.int32)


def round_up(length: int, multiple: int) -> int:
    return -(-length // multiple) * multiple


def strips(shape: tuple[int, ...]) -> list[slice]:
    """Runs of a picture's rows, so short that wider copies of one stay in cache."""
    rows = max(1, _STRIP_PIXELS // shape[1])
    return [slice(top, top + rows) for top in range(0, shape[0], rows)]


def pad(planes: NDArray[Sample], shape: tuple[int, int]) -> NDArray[Sample]:
    """Grow the last two axes to `shape` by repeating the bottom and right edges."""
    extra = [(0, want - have) for want, have in zip(shape, planes.shape[-2:], strict=True)]
    if extra == [(0, 0), (0, 0)]:
        return np.ascontiguousarray(planes)
    return np.ascontiguousarray(np.pad(planes, [(0, 0)] * (planes.ndim - 2) + extra, "edge"))


def inner(planes: NDArray[Sample], margin: int) -> NDArray[Sample]:
    """The last two axes without so many samples at each end."""
    height, width = planes.shape[-2:]
    return planes[..., margin : height - margin, margin : width - margin]


def range_corners(shape: tuple[int, int], side: int) -> Int32:
    """The (y, x) of every whole range of a plane, row by row."""
    ys, xs = (np.arange(0, length - side + 1, side, dtype=np.int32) for length in shape)
    return np.stack(np.meshgrid(ys, xs, indexing="ij"), axis=-1).reshape(-1, 2)


def blocks_at(plane: NDArray[Sample], y: Integers, x: Integers, side: int) -> NDArray[Sample]:
    """Copies of the blocks with these corners, on two new last axes."""
    blocks: NDArray[Sample] = sliding_window_view(plane, (side, side))[y, x]
    return blocks


def shrink(plane: Integers) -> Int16:
    """Sums of 2×2 samples of up to 13 bits: four times the mean, and still whole numbers."""
    height, width = (length & ~1 for length in plane.shape)
    rows = np.add(plane[0:height:2, :width], plane[1:height:2, :width], dtype=np.int16)
    sums: Int16 = rows[:, 0::2] + rows[:, 1::2]
    return sums


def window_sums(samples: NDArray[Sample], side: int) -> NDArray[Sample]:
    """The sum of every block of the last two axes, in the samples' own type."""
    height, width = (length - side + 1 for length in samples.shape[-2:])
    rows = reduce(np.add, (samples[..., i : i + height, :] for i in range(side)))
    return reduce(np.add, (rows[..., i : i + width] for i in range(side)))


def block_sums(samples: NDArray[Sample], side: int) -> NDArray[Sample]:
    """As `window_sums`, of the blocks that tile the last two axes. Both are multiples of `side`."""
    rows = reduce(np.add, (samples[..., i::side, :] for i in range(side)))
    return reduce(np.add, (rows[..., i::side] for i in range(side)))


def apply_isometry(blocks: NDArray[Sample], isometry: int) -> NDArray[Sample]:
    """One of the square's eight symmetries, applied to the last two axes."""
    return np.rot90(blocks.swapaxes(-1, -2) if isometry >= 4 else blocks, isometry % 4, (-2, -1))


def apply_isometries(blocks: NDArray[Sample], isometries: Integers) -> NDArray[Sample]:
    oriented = np.empty_like(blocks)
    for isometry in range(ISOMETRIES):
        oriented[isometries == isometry] = apply_isometry(blocks[isometries == isometry], isometry)
    return oriented


def gather(sources: Iterable[tuple[Box, NDArray[Sample]]], box: Box) -> NDArray[Sample]:
    """The samples in `box`, from planes that tile a rectangle. Beyond it, its edges repeat."""
    parts = [(box.overlap(where), where, planes) for where, planes in sources]
    parts = [part for part in parts if part[0].width > 0 and part[0].height > 0]
    samples = np.empty((len(parts[0][2]), box.height, box.width), parts[0][2].dtype)
    for part, where, planes in parts:
        samples[:, *part.inside(box)] = planes[:, *part.inside(where)]
    rows, columns = Box.around(part[0] for part in parts).inside(box)
    samples[:, rows, : columns.start] = samples[:, rows, columns.start, None]
    samples[:, rows, columns.stop :] = samples[:, rows, columns.stop - 1, None]
    samples[:, : rows.start] = samples[:, None, rows.start]
    samples[:, rows.stop :] = samples[:, None, rows.stop - 1]
    return samples


def nearest_in(planes: NDArray[Sample], where: Box, box: Box) -> NDArray[Sample]:
    """For each place in `box`, the nearest sample of planes that lie at `where`."""
    left, top, right, bottom = box.relative_to(where)
    rows = planes.take(range(top, bottom), axis=1, mode="clip")
    return rows.take(range(left, right), axis=2, mode="clip")
