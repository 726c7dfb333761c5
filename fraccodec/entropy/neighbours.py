"""What a node's contexts are made from: the ranges beside it, sorted into classes."""

from fraccodec.entropy.coder import ROWS, Context
from fraccodec.format.header import UNIT
from fraccodec.format.partition import Node, Partition, Range
from fraccodec.format.tables.fixed import GRADES
from fraccodec.format.tile import Kind


class Neighbours:
    def __init__(self, partition: Partition, node: Node) -> None:
        tree, y, x, side = node
        self.partition, self.node, self.size, self.chroma = (
            partition,
            node,
            node.size,
            int(tree > 0),
        )
        self.left = partition.at(tree, y + side // 2, x - 1) if x else Range()
        self.above = partition.at(tree, y - 1, x + side // 2) if y else Range()
        self.luma = partition.at(0, y + side // 2, x + side // 2) if tree else Range()
        self.near = self.left, self.above, self.luma
        self.activity = self.activity_around(0)
        self.coarseness = partition.coding.coarseness

    def activity_around(self, plane: int) -> int:
        return (self.left.activity[plane] + self.above.activity[plane] + 1) // 2


def grade(value: int, most: int) -> int:
    return min(GRADES[min(value, len(GRADES) - 1)], most)


def side_class(r: Range) -> int:
    return (r.side // UNIT).bit_length()


def kind_class(r: Range) -> int:
    return r.kind + 1 if r.side else 0


def is_angular(r: Range) -> bool:
    return r.side > 0 and r.kind == Kind.ANGULAR


def direction(r: Range) -> int:
    """Eight directions for angles, then the other kinds."""
    return (r.variant + 4) // 8 % 8 if r.kind == Kind.ANGULAR else 7 + r.kind


def split_context(around: Neighbours) -> Context:
    chroma, size, (left, above, luma) = around.chroma, around.size, map(side_class, around.near)
    return (
        ROWS.split_by_sides[chroma][size][left][above],
        ROWS.split_by_activity[chroma][size][around.activity][around.coarseness],
        ROWS.split_by_luma[size][luma][around.luma.activity[0]],
    )


def kind_context(around: Neighbours) -> Context:
    chroma, size, maps = around.chroma, around.size, around.partition.coding.has_maps
    left, above, luma = map(kind_class, around.near)
    return (
        ROWS.kind_by_kinds[maps][chroma][left][above],
        ROWS.kind_by_activity[maps][chroma][size][around.activity],
        ROWS.kind_by_luma[maps][luma][around.coarseness],
        ROWS.kind_by_sides[chroma][size][side_class(around.left)][side_class(around.above)],
    )
