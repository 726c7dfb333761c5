"""A tile's quadtrees as Python objects, which are quicker to walk than NumPy's records."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from fraccodec.format.arrays import Int16
from fraccodec.format.header import SUPERBLOCK, UNIT
from fraccodec.format.tile import RANGE, TileCode


class Range(NamedTuple):
    """As `tile.RANGE`. One that is missing has side 0."""

    dy: int = 0
    dx: int = 0
    mean: tuple[int, ...] = (0, 0)
    masking: int = 0
    side: int = 0
    kind: int = 0
    variant: int = 0
    isometry: int = 0
    contrast: int = 0
    transform: int = 0
    cfl: tuple[int, ...] = (0, 0)
    activity: tuple[int, ...] = (0, 0)


def put(pair: tuple[int, ...], component: int, value: int) -> tuple[int, int]:
    """A range's field, with one component's value changed."""
    return (pair[0], value) if component else (value, pair[1])


class Node(NamedTuple):
    tree: int  # 0 for luma and 1 for chroma; with maps alone, the plane
    y: int
    x: int
    side: int

    @property
    def size(self) -> int:
        """0 for the smallest side, up to 3."""
        return self.side.bit_length() - UNIT.bit_length()

    @property
    def planes(self) -> range:
        """The planes of its tree, unless the tile is of maps alone."""
        return range(self.tree, 2 * self.tree + 1)

    def children(self) -> list["Node"]:
        half = self.side // 2
        return [Node(self.tree, self.y + y, self.x + x, half) for y in (0, half) for x in (0, half)]

    def block(self, planes: Int16) -> Int16:
        return planes[..., self.y : self.y + self.side, self.x : self.x + self.side]


class Partition:
    """All of a tile's trees, and the range at each of their units."""

    def __init__(self, tile: TileCode) -> None:
        self.tile, self.coding = tile, tile.coding
        self.height, self.width = map(int, tile.levels.shape[1:])
        self._units = [[list(map(_range, row)) for row in tree] for tree in tile.ranges.tolist()]

    def store(self) -> None:
        """Write the ranges back to the tile."""
        self.tile.ranges[:] = np.array(
            [[list(map(tuple, row)) for row in tree] for tree in self._units], RANGE
        )

    def superblocks(self) -> Iterator[Node]:
        """The root nodes of each tree in turn, row by row."""
        for tree in range(len(self._units)):
            for y in range(0, self.height, SUPERBLOCK):
                for x in range(0, self.width, SUPERBLOCK):
                    yield Node(tree, y, x, SUPERBLOCK)

    def leaves(self, tree: int) -> list[Node]:
        """The ranges of a tree, in decoding order."""

        def within(node: Node) -> Iterator[Node]:
            if self.at(*node[:3]).side == node.side:
                yield node
            else:
                for child in self.children(node):
                    yield from within(child)

        return [
            leaf
            for superblock in self.superblocks()
            if superblock.tree == tree
            for leaf in within(superblock)
        ]

    def children(self, node: Node) -> list[Node]:
        return [
            child for child in node.children() if child.y < self.height and child.x < self.width
        ]

    def overhangs(self, node: Node) -> bool:
        return node.y + node.side > self.height or node.x + node.side > self.width

    def at(self, tree: int, y: int, x: int) -> Range:
        return self._units[tree][y // UNIT][x // UNIT]

    def levels(self, node: Node) -> Int16:
        """A view of each component's levels."""
        return node.block(self.tile.levels[node.planes.start : node.planes.stop])

    def place(self, node: Node, range_: Range) -> None:
        top, left, count = node.y // UNIT, node.x // UNIT, node.side // UNIT
        for row in self._units[node.tree][top : top + count]:
            row[left : left + count] = [range_] * count


def _range(record: tuple[Any, ...]) -> Range:
    return Range._make(each if isinstance(each, int) else tuple(each.tolist()) for each in record)
