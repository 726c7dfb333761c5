"""The syntax of a range in `fractal` mode."""

from collections.abc import Sequence
from typing import SupportsInt

import numpy as np

from fraccodec.entropy.coder import ROWS, Coder
from fraccodec.entropy.hybrid import code_cfls
from fraccodec.entropy.neighbours import Neighbours, grade, kind_context
from fraccodec.entropy.residual import code_residual
from fraccodec.format.arrays import MIDDLE, PEAK, Int16, Int64
from fraccodec.format.header import MAX_TILE, UNIT
from fraccodec.format.partition import Node, Range, put
from fraccodec.format.tables.fixed import BASES, BASIS_BITS, LOW_FREQUENCIES
from fraccodec.format.tables.visual import qstep_of
from fraccodec.format.tile import QUARTERS, Account, Kind, mean_of, mean_step


def code_fractal_range(coder: Coder, around: Neighbours, r: Range) -> Range:
    r = code_domain(coder, around, r)
    coder.account(Account.MAPS)
    r = code_cfls(coder, around, r)
    coder.account(Account.CHROMA_FROM_LUMA)
    r = code_residual(coder, around, r)
    r = code_means(coder, around, r, list(around.partition.levels(around.node)))
    coder.account(Account.MEANS)
    return r


def code_domain(coder: Coder, around: Neighbours, r: Range) -> Range:
    """A domain is addressed in pairs of samples from the one that is centred on the range."""
    if not coder.unary(kind_context(around), around.partition.coding.has_maps, r.kind != Kind.DC):
        return r._replace(kind=Kind.DC)
    chroma, size, half = around.chroma, around.size, r.side // 2
    offsets, signs = ROWS.domain_offset[chroma][size], ROWS.domain_sign[chroma]
    down = coder.signed(offsets[0], signs[0], size, (r.dy + half) // 2)
    where = 1 + (down != 0) + (abs(down) > 3)
    across = coder.signed(offsets[where], signs[where], size, (r.dx + half) // 2)
    dy, dx = (min(max(2 * pairs - half, -MAX_TILE), MAX_TILE) for pairs in (down, across))

    distance = min(max(abs(down), abs(across)).bit_length(), 5)
    isometry = coder.bit_tree([ROWS.domain_isometry[chroma][size][distance]], 3, r.isometry)
    context = [ROWS.domain_contrast[chroma][size][distance][{0: 0, 2: 1}.get(isometry, 2)]]
    negative = coder.flag(context, 15, r.contrast < 0)
    magnitude = 1 + coder.unary(context, QUARTERS - 1, abs(r.contrast) - 1)
    contrast = -magnitude if negative else magnitude
    return r._replace(kind=Kind.DOUBLE_SIZE, dy=dy, dx=dx, isometry=isometry, contrast=contrast)


def code_means(coder: Coder, around: Neighbours, r: Range, levels: Sequence[Int16]) -> Range:
    """A mean is coded against the one that would bring the range level with its neighbours."""
    size, step, first = around.size, int(mean_step(around.partition.coding, r.side, r.masking)), 0
    maps = 3 * (r.kind != Kind.DC) + sum(near.kind > Kind.DC for near in around.near[:2])
    for component, p in enumerate(around.node.planes):
        left, above = _level_means(around, r, component, levels[component])
        expected, rest = divmod(min(max(left + above, 0), 32 * PEAK) + step, 2 * step)
        fraction, mean = rest * 7 // (2 * step), r.mean[component]
        context = (
            ROWS.change_by_gap[p][size][grade(2 * abs(left - above) // step, 11)],
            ROWS.change_by_activity[p][size][r.activity[component]][
                around.activity_around(component)
            ],
            ROWS.change_by_kind[p][size][maps][around.coarseness],
            ROWS.change_by_first[abs(fraction - 3)][component and 1 + grade(abs(first), 6)],
        )
        change = coder.magnitude(context, abs(mean - expected))
        signs = [ROWS.change_sign[p][fraction][1 + int(np.sign(first))]]
        first = -change if change and coder.flag(signs, min(change, 3), mean < expected) else change
        r = r._replace(
            mean=put(r.mean, component, min(max(expected + first, 0), 16 * PEAK // step + 1))
        )
    return r


def _level_means(around: Neighbours, r: Range, component: int, levels: Int16) -> tuple[int, int]:
    """In sixteenths of a sample, as the left side suggests and as the top does."""
    (_, y, x, side), basis, means = around.node, _basis(around.size), []
    for down in [True] * (x > 0) + [False] * (y > 0):
        places = ((y + i, x - 1) if down else (y - 1, x + i) for i in range(0, side, UNIT))
        mean = sum(_run_at(around, component, *place, down) for place in places) >> around.size
        if _has_dct_levels(r, component):
            line = levels[0, :LOW_FREQUENCIES] if down else levels[:LOW_FREQUENCIES, 0]
            mean -= _scaled_sum(around, r, line @ basis[:, 0] * 2 * basis[0, 0])
        means.append(mean)
    return (means[0], means[-1]) if means else (16 * MIDDLE, 16 * MIDDLE)


def _run_at(around: Neighbours, component: int, y: int, x: int, down: bool) -> int:
    """A range's mean and lowest frequencies, over the UNIT samples from (y, x), down or across."""
    partition, tree = around.partition, around.node.tree
    r = partition.at(tree, y, x)
    mean = 16 * int(mean_of(partition.coding, r.side, r.mean[component], r.masking))
    if not _has_dct_levels(r, component):
        return mean
    node = Node(tree, y & -r.side, x & -r.side, r.side)
    levels, basis = (
        partition.levels(node)[component, :LOW_FREQUENCIES, :LOW_FREQUENCIES],
        _basis(node.size),
    )
    along, at = (y - node.y, x - node.x) if down else (x - node.x, y - node.y)
    lines = (levels if down else levels.T) @ basis[:, at]
    return mean + _scaled_sum(around, r, lines @ (basis[:, along + 1] + basis[:, along + 2]))


def _has_dct_levels(r: Range, component: int) -> bool:
    return r.activity[component] > 0 and r.transform == 0


def _basis(size: int) -> Int64:
    return BASES[0, size, :LOW_FREQUENCIES].astype(np.int64)


def _scaled_sum(around: Neighbours, r: Range, total: SupportsInt) -> int:
    """From levels times two bases, one of them doubled, to sixteenths of a sample."""
    qstep = qstep_of(around.partition.coding, r.masking)
    return min(max(int(total) * qstep >> 2 * BASIS_BITS, -16 * PEAK), 16 * PEAK)
