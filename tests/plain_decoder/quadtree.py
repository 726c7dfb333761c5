"""quadtree.md, "The quadtree": ranges, their neighbours, and what all codings' contexts share."""

from dataclasses import dataclass, field
from itertools import product

import numpy as np

from . import visual
from .entropy import Stream, load_model
from .notation import clamp, log2, up

ANGULAR, PLANAR, DC, TEMPLATE, BLOCK_COPY, SAME_SIZE, DOUBLE_SIZE = range(7)


@dataclass
class Range:
    """With no arguments, a range that does not exist."""

    y: int = 0
    x: int = 0
    side: int = 0
    kind: int = 0
    variant: int = 0
    dy: int = 0
    dx: int = 0
    isometry: int = 0
    contrast: int = 0
    mean: int = 0
    masking: int = 0
    step: int = 0  # the header's qstep, or visual.md's own_step
    transform: int = 0
    cfl: list = field(default_factory=lambda: [0, 0])
    activity: list = field(default_factory=lambda: [0, 0])
    means: list = field(default_factory=lambda: [0, 0])  # fractal.md's pair
    levels: list = field(default_factory=list)

    @property
    def area(self):
        return np.s_[self.y : self.y + self.side, self.x : self.x + self.side]

    @property
    def side_class(self):
        return log2(self.side) - 1 if self.side else 0

    @property
    def kind_class(self):
        return self.kind + 1 if self.side else 0


class Canvas:
    """One tile while it is decoded. `trees[tree][y, x]` is the range there, or None as yet."""

    def __init__(self, header, tile, stream, met):
        self.header, self.met = header, met
        self.stream, self.model = Stream(stream, met), load_model(header.tables)
        self.height, self.width = up(tile.height, 8), up(tile.width, 8)
        self.coarse = clamp(log2(header.qstep) - 7, 0, 7)
        self.planes = np.zeros((header.planes, self.height, self.width), np.int64)
        self.trees = []

    def holds(self, y, x, n):
        return 0 <= y <= self.height - n and 0 <= x <= self.width - n

    def read_tree(self):
        """Yield the next tree's unsplit nodes. The caller reads each one's range."""
        self.trees.append(np.full((self.height, self.width), None))
        for y, x in product(range(0, self.height, 32), range(0, self.width, 32)):
            yield from self.read_node(y, x, 32)

    def read_node(self, y, x, n):
        if y >= self.height or x >= self.width:
            return
        node = Node(self, y, x, n) if self.holds(y, x, n) else None
        if node is None or (n > 4 and self.stream.flag(node.split_context(), 0)):
            for down, across in product((0, n // 2), repeat=2):
                yield from self.read_node(y + down, x + across, n // 2)
        else:
            r = node.range
            r.step = self.header.qstep
            if self.header.is_visual:
                r.masking = visual.read_masking(node)
                r.step = visual.own_step(r.step, r.masking)
            yield node
            self.trees[-1][node.range.area] = node.range
            self.met.add((f"{self.header.coding} side", n))


class Node:
    """A range-to-be with the values that its contexts use; `left`, `above`, `luma` are L, A, G."""

    def __init__(self, canvas, y, x, n):
        self.canvas, self.stream, self.model = canvas, canvas.stream, canvas.model
        self.range, self.ranges = Range(y, x, n), canvas.trees[-1]
        self.tree = len(canvas.trees) - 1
        self.chroma, self.size, self.coarse = int(self.tree > 0), log2(n) - 2, canvas.coarse
        self.left = self.ranges[y + n // 2, x - 1] if x else Range()
        self.above = self.ranges[y - 1, x + n // 2] if y else Range()
        self.luma = canvas.trees[0][y + n // 2, x + n // 2] if self.tree else Range()

    def around(self, m):
        return (self.left.activity[m] + self.above.activity[m] + 1) // 2

    def split_context(self):
        model, chroma, size = self.model, self.chroma, self.size
        return [
            model.split_by_sides[chroma][size][self.left.side_class][self.above.side_class],
            model.split_by_activity[chroma][size][self.around(0)][self.coarse],
            model.split_by_luma[size][self.luma.side_class][self.luma.activity[0]],
        ]

    def kind_context(self):
        model, chroma, size = self.model, self.chroma, self.size
        has_maps = self.canvas.header.has_maps
        return [
            model.kind_by_kinds[has_maps][chroma][self.left.kind_class][self.above.kind_class],
            model.kind_by_activity[has_maps][chroma][size][self.around(0)],
            model.kind_by_luma[has_maps][self.luma.kind_class][self.coarse],
            model.kind_by_sides[chroma][size][self.left.side_class][self.above.side_class],
        ]
