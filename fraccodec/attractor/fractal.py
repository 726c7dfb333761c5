"""The attractor of a tile in `fractal` mode.

All that is the same in every sweep is its condensation term: the residual, and chroma's share of
luma. A sweep makes every range anew from the planes as they were, and adds that term.
"""

from typing import NamedTuple

import numpy as np

from fraccodec.format.arrays import MIDDLE, PEAK, Int16, Int32, Int64, Planes, Resident, on_cpu
from fraccodec.format.geometry import apply_isometry, shrink
from fraccodec.format.header import UNIT
from fraccodec.format.partition import Node, Partition, Range
from fraccodec.format.tables.fixed import CFL_ALPHAS, STITCHES
from fraccodec.format.tile import Kind, TileCode, mean_of
from fraccodec.prediction.chroma import share_of
from fraccodec.residual.transform import residual_in


class Convergence(NamedTuple):
    """What the encoder learns from decoding a tree. `attract` fills the last two."""

    original: Planes
    errors: Resident[np.int64]  # after each sweep, the squared error of the ranges that have maps
    # At each range's first unit, the most that the last sweep moved a sample.
    moved: Resident[np.int16]


def attract(
    tile: TileCode, planes: Int16, tree: int, sweeps: int, convergence: Convergence | None = None
) -> bool:
    """Decode one tree from flat grey, luma first. False if a domain is outside the tile."""
    partition = Partition(tile)
    ranges = {node: partition.at(*node[:3]) for node in partition.leaves(tree)}
    if not all(domain_fits(partition, *each) for each in ranges.items()):
        return False
    terms = {node: _condensation(tile, planes, node, r) for node, r in ranges.items()}
    planes[tree : 2 * tree + 1] = MIDDLE
    for sweep in range(sweeps):
        before = planes.copy()
        for node, r in ranges.items():
            # A map takes nothing from flat grey, so the first sweep leaves it out.
            block = mapped(partition, before, node, r if sweep else r._replace(kind=Kind.DC))
            own = node.block(planes)[node.tree :][: len(block)]
            own[:] = block = (block + terms[node]).clip(0, PEAK)
            if convergence and r.kind != Kind.DC:
                moved = abs(block - node.block(before)[node.planes]).max()
                on_cpu(convergence.moved)[node.y // UNIT, node.x // UNIT] = moved if sweep else 0
                miss = block - node.block(on_cpu(convergence.original))[node.planes]
                on_cpu(convergence.errors)[sweep] += 4 * (miss * miss >> 2).sum()
        ranges = {node: r for node, r in ranges.items() if r.kind != Kind.DC}
    return True


def domain_fits(partition: Partition, node: Node, r: Range) -> bool:
    y, x, side = node.y + r.dy, node.x + r.dx, 2 * node.side
    return r.kind == Kind.DC or (
        0 <= y <= partition.height - side and 0 <= x <= partition.width - side
    )


def mapped(partition: Partition, planes: Int16, node: Node, r: Range) -> Int64:
    """What a range's map makes of each plane of its tree."""
    means = (int(mean_of(partition.coding, r.side, stored, r.masking)) for stored in r.mean)
    return np.array(
        [_apply_map(planes, *each, node, r) for each in zip(node.planes, means, strict=False)]
    )


def missed_in_luma(planes: Int16, node: Node, r: Range) -> Int64:
    """What a chroma range's map misses in luma. Chroma adds a multiple of it, alpha."""
    luma = node.block(planes[0]).astype(np.int64)
    return luma - _apply_map(planes, 0, _mean(luma), node, r)


def _condensation(tile: TileCode, planes: Int16, node: Node, r: Range) -> Int64:
    term = np.zeros((len(node.planes), r.side, r.side), np.int64)
    for component, plane in enumerate(node.planes):
        if r.cfl[component]:
            alpha = int(CFL_ALPHAS[r.cfl[component]])
            term[component] = share_of(missed_in_luma(planes, node, r), alpha).clip(-PEAK, PEAK)
        if r.activity[component]:
            term[component] += residual_in(tile, node, r, plane)
    return term.clip(-PEAK, PEAK)


def _apply_map(planes: Int16, plane: int, mean: int, node: Node, r: Range) -> Int64:
    if r.kind == Kind.DC:
        return np.full((r.side, r.side), mean, np.int64)
    domain = Node(0, node.y + r.dy, node.x + r.dx, 2 * r.side).block(planes[plane])
    block = r.contrast * _softened(apply_isometry(shrink(domain) + 2 >> 2, r.isometry)) + 32 >> 6
    block += mean - _mean(block)
    block += _stitching(
        planes[plane], STITCHES[int(plane > 0), node.size, :, : r.side], node, block
    )
    return (block + mean - _mean(block)).clip(0, PEAK)


def _softened(block: Int16) -> Int64:
    """Shrinking makes edges twice as sharp as the picture's own. This gives sixteenths."""
    wide = np.pad(block.astype(np.int64), 1, "edge")
    return (
        12 * wide[1:-1, 1:-1] + wide[:-2, 1:-1] + wide[2:, 1:-1] + wide[1:-1, :-2] + wide[1:-1, 2:]
    )


def _stitching(plane: Int16, pulls: Int32, node: Node, block: Int64) -> Int64:
    """What pulls a block towards the samples around it, on all four sides."""
    total = np.full(block.shape, 128, np.int64)
    for samples, own, sums, start, other in (
        (plane, block, total, node.y, node.x),
        (plane.T, block.T, total.T, node.x, node.y),
    ):
        for pull, row, edge in zip(pulls, (start - 1, start + node.side), (0, -1), strict=True):
            if 0 <= row < len(samples):
                sums += np.outer(pull, samples[row, other : other + node.side] - own[edge])
    return total >> 8


def _mean(block: Int64) -> int:
    return (int(block.sum()) + block.size // 2) // block.size
