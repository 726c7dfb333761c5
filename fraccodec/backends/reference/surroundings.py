"""What a node's contexts are made from: the ranges beside it, sorted into classes."""

from fraccodec.backends.reference.coder import ROWS, Context
from fraccodec.backends.reference.tree import Node, Range, Tree
from fraccodec.code import UNIT, Kind


class Surroundings:
    def __init__(self, tree: Tree, node: Node) -> None:
        layer, y, x, side = node
        self.tree, self.node, self.size, self.chroma = tree, node, node.size, int(layer > 0)
        self.left = tree.at(layer, y + side // 2, x - 1) if x else Range()
        self.above = tree.at(layer, y - 1, x + side // 2) if y else Range()
        self.guide = tree.at(0, y + side // 2, x + side // 2) if layer else Range()
        self.near = self.left, self.above, self.guide
        self.busy = self.busy_around(0)
        self.step = coarseness(tree.coding.step)

    def busy_around(self, plane: int) -> int:
        return (self.left.busy[plane] + self.above.busy[plane] + 1) // 2


def coarseness(step: int) -> int:
    return min(max(step.bit_length() - 8, 0), 7)


def grade(value: int, most: int) -> int:
    """0, 1, 2, 3, 4-5, 6-7, 8-11, 12-15, ...: two classes an octave."""
    octave = (value | 2).bit_length() - 1
    return min(2 * octave - 2 + (value >> octave - 1), most)


def side_class(r: Range) -> int:
    return (r.side // UNIT).bit_length()


def kind_class(r: Range) -> int:
    return r.kind + 1 if r.side else 0


def is_angled(r: Range) -> bool:
    return r.side > 0 and r.kind == Kind.ANGLED


def heading(r: Range) -> int:
    """Eight headings for angles, then the other kinds."""
    return (r.variant + 4) // 8 % 8 if r.kind == Kind.ANGLED else 7 + r.kind


def split_context(around: Surroundings) -> Context:
    chroma, size, (left, above, guide) = around.chroma, around.size, map(side_class, around.near)
    return (
        ROWS.split_by_sides[chroma][size][left][above],
        ROWS.split_by_busy[chroma][size][around.busy][around.step],
        ROWS.split_by_guide[size][guide][around.guide.busy[0]],
    )


def kind_context(around: Surroundings) -> Context:
    chroma, size, maps = around.chroma, around.size, around.tree.coding.has_maps
    left, above, guide = map(kind_class, around.near)
    return (
        ROWS.kind_by_kinds[maps][chroma][left][above],
        ROWS.kind_by_busy[maps][chroma][size][around.busy],
        ROWS.kind_by_guide[maps][guide][around.step],
        ROWS.kind_by_sides[chroma][size][side_class(around.left)][side_class(around.above)],
    )
