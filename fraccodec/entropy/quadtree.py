"""The syntax of a quadtree."""

import numpy as np

from fraccodec.entropy.coder import ROWS, Coder, Reader, Writer
from fraccodec.entropy.fractal import code_fractal_range
from fraccodec.entropy.hybrid import code_hybrid_range
from fraccodec.entropy.maps_alone import code_maps_alone_range
from fraccodec.entropy.neighbours import Neighbours, split_context
from fraccodec.format.arrays import Int32, Int64
from fraccodec.format.codings import Fractal, MapsAlone
from fraccodec.format.header import CELL, UNIT
from fraccodec.format.tables.visual import MAX_MASKING
from fraccodec.format.tile import Account, TileCode
from fraccodec.format.tree import Node, Range, Tree


def write_tile(tile: TileCode, model: Int32, rate: int) -> bytes:
    writer = Writer(model.tolist(), rate)
    _code_tile(writer, tile, model)
    return writer.finish()


def read_tile(stream: memoryview, tile: TileCode, model: Int32, rate: int) -> Int64:
    """Fill a blank tile, and return the 256ths of a bit that each `Account` took."""
    reader = Reader(model.tolist(), rate, stream)
    _code_tile(reader, tile, model)
    return np.array(reader.accounts, np.int64)


def _code_tile(coder: Coder, tile: TileCode, model: Int32) -> None:
    tree = Tree(tile)
    for cell in tree.cells():
        code_node(coder, tree, cell)
    tree.store()
    model[:] = coder.model


def code_node(coder: Coder, tree: Tree, node: Node) -> None:
    if not tree.overhangs(node):
        around, r = Neighbours(tree, node), tree.at(*node[:3])
        split = node.side > UNIT and coder.flag(split_context(around), 0, r.side < node.side)
        coder.account(Account.PARTITION)
        if not split:
            r = r._replace(side=node.side, masking=_code_masking(coder, tree, node, r.masking))
            coder.account(Account.STEPS)
            tree.place(node, _code_range(coder, around, r))
            return
    for child in tree.children(node):
        code_node(coder, tree, child)


def _code_range(coder: Coder, around: Neighbours, r: Range) -> Range:
    coding = around.tree.coding
    if isinstance(coding, Fractal):
        return code_fractal_range(coder, around, r)
    if isinstance(coding, MapsAlone):
        return code_maps_alone_range(coder, around, r)
    return code_hybrid_range(coder, around, r)


def _code_masking(coder: Coder, tree: Tree, node: Node, masking: int) -> int:
    """A cell's first range has it, against those of the cells to the left and above."""
    layer, y, x, _ = node
    if not tree.coding.is_visual:
        return 0
    if (y | x) % CELL:
        return tree.at(layer, y & -CELL, x & -CELL).masking
    places = [(y, x - 1)] * (x > 0) + [(y - 1, x)] * (y > 0)
    beside = [tree.at(layer, *place).masking for place in places] or [0]
    expected, is_odd = divmod(beside[0] + beside[-1], 2)
    gap = abs(beside[0] - beside[-1])
    change = coder.magnitude([ROWS.masking_change[layer][min(gap, 5)]], abs(masking - expected))
    signs = [ROWS.masking_sign[layer][(gap > 0) + is_odd]]
    if change and coder.flag(signs, min(change, 3), masking < expected):
        change = -change
    return min(max(expected + change, -MAX_MASKING), MAX_MASKING)
