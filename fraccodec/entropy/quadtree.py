"""The syntax of a quadtree."""

import numpy as np

from fraccodec.entropy.coder import ROWS, Coder, Reader, Writer
from fraccodec.entropy.fractal import code_fractal_range
from fraccodec.entropy.hybrid import code_hybrid_range
from fraccodec.entropy.maps_alone import code_maps_alone_range
from fraccodec.entropy.neighbours import Neighbours, split_context
from fraccodec.format.arrays import Int32, Int64
from fraccodec.format.codings import Fractal, MapsAlone
from fraccodec.format.header import SUPERBLOCK, UNIT
from fraccodec.format.partition import Node, Partition, Range
from fraccodec.format.tables.visual import MAX_MASKING
from fraccodec.format.tile import Account, TileCode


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
    partition = Partition(tile)
    for superblock in partition.superblocks():
        code_node(coder, partition, superblock)
    partition.store()
    model[:] = coder.model


def code_node(coder: Coder, partition: Partition, node: Node) -> None:
    if not partition.overhangs(node):
        around, r = Neighbours(partition, node), partition.at(*node[:3])
        split = node.side > UNIT and coder.flag(split_context(around), 0, r.side < node.side)
        coder.account(Account.PARTITION)
        if not split:
            r = r._replace(side=node.side, masking=_code_masking(coder, partition, node, r.masking))
            coder.account(Account.STEPS)
            partition.place(node, _code_range(coder, around, r))
            return
    for child in partition.children(node):
        code_node(coder, partition, child)


def _code_range(coder: Coder, around: Neighbours, r: Range) -> Range:
    coding = around.partition.coding
    if isinstance(coding, Fractal):
        return code_fractal_range(coder, around, r)
    if isinstance(coding, MapsAlone):
        return code_maps_alone_range(coder, around, r)
    return code_hybrid_range(coder, around, r)


def _code_masking(coder: Coder, partition: Partition, node: Node, masking: int) -> int:
    """A superblock's first range has it, against those of the superblocks to the left and above."""
    tree, y, x, _ = node
    if not partition.coding.is_visual:
        return 0
    if (y | x) % SUPERBLOCK:
        return partition.at(tree, y & -SUPERBLOCK, x & -SUPERBLOCK).masking
    places = [(y, x - 1)] * (x > 0) + [(y - 1, x)] * (y > 0)
    beside = [partition.at(tree, *place).masking for place in places] or [0]
    expected, is_odd = divmod(beside[0] + beside[-1], 2)
    gap = abs(beside[0] - beside[-1])
    change = coder.magnitude([ROWS.masking_change[tree][min(gap, 5)]], abs(masking - expected))
    signs = [ROWS.masking_sign[tree][(gap > 0) + is_odd]]
    if change and coder.flag(signs, min(change, 3), masking < expected):
        change = -change
    return min(max(expected + change, -MAX_MASKING), MAX_MASKING)
