"""Random but valid inputs for the kernels, with the extremes that pictures seldom reach."""

import numpy as np

from fraccodec.exact.canvas import Group
from fraccodec.format.arrays import PEAK
from fraccodec.format.codings import Fractal, Hybrid, MapsAlone
from fraccodec.format.partition import Partition, Range
from fraccodec.format.tables.fixed import ANGLES, BLENDS, CFL_ALPHAS
from fraccodec.format.tile import Kind, TileCode, mean_step

HYBRID, MAPS_ALONE = Hybrid(900), MapsAlone(1500, spacing=4)
FRACTAL = Fractal(700)
VISUAL_HYBRID = Hybrid(900, is_visual=True)
VISUAL_FRACTAL = Fractal(700, is_visual=True)
CODINGS = [
    VISUAL_HYBRID,
    VISUAL_FRACTAL,
    HYBRID,
    MAPS_ALONE,
    FRACTAL,
    Fractal(9000, has_maps=False),
]
TEXTURES = ["noise", "extremes", "smooth"]


def samples(rng, shape, texture="noise"):
    if texture == "smooth":  # with repeats, so that errors tie
        steps = rng.integers(-2, 3, shape).cumsum(axis=-1).cumsum(axis=-2)
        return (2048 + 16 * steps).clip(0, PEAK).astype(np.int16)
    if texture == "extremes":
        return rng.integers(0, 2, shape, np.int16) * np.int16(PEAK)
    return rng.integers(0, PEAK + 1, shape, np.int16)


def levels(rng, side):
    """Mostly small and sparse; at times dense, or as large as the syntax allows."""
    largest, share = [(2, 0.1), (6, 0.9), (17000, 0.05)][rng.choice(3, p=[0.6, 0.3, 0.1])]
    block = rng.integers(-largest, largest + 1, (side, side)) * (rng.random((side, side)) < share)
    block[tuple(rng.integers(side, size=2))] = 1
    return block.astype(np.int16)


def tile(rng, coding=HYBRID, planes=3, shape=(72, 104), kinds=tuple(Kind), residual=0.6):
    code = TileCode.blank(coding, planes, shape)
    partition = Partition(code)

    def fill(node):
        if partition.overhangs(node) or (node.side > 4 and rng.random() < 0.55):
            for child in partition.children(node):
                fill(child)
        elif isinstance(coding, Fractal):
            r = _fractal_range(rng, partition, node)
            partition.place(node, _with_residual(rng, code, node, r, residual))
        elif isinstance(coding, MapsAlone):
            partition.place(node, _maps_alone_range(rng, partition, node))
        else:
            partition.place(
                node, _with_residual(rng, code, node, _hybrid_range(rng, node, kinds), residual)
            )

    for superblock in partition.superblocks():
        fill(superblock)
    partition.store()
    if coding.is_visual:
        _mask(rng, code)
    return code


def _mask(rng, code):
    trees, rows, columns = code.ranges.shape
    superblocks = rng.choice(
        [-16, -3, -2, -1, 0, 1, 2, 16], (trees, -(-rows // 8), -(-columns // 8))
    )
    code.ranges["masking"] = superblocks.repeat(8, axis=1).repeat(8, axis=2)[:, :rows, :columns]
    for masking in np.unique(superblocks).tolist():  # a mean counts its own range's steps
        ranges = code.ranges[own := code.ranges["masking"] == masking]
        most = 16 * PEAK // mean_step(code.coding, ranges["side"].astype(int), masking) + 1
        code.ranges["mean"][own] = np.minimum(ranges["mean"], most[:, None])


def _hybrid_range(rng, node, kinds):
    kind = int(rng.choice(kinds))
    cfl = rng.choice([0, 1, rng.integers(len(CFL_ALPHAS))], 2) * node.tree
    r = Range(side=node.side, kind=kind, cfl=tuple(cfl.tolist()))
    if kind <= Kind.TEMPLATE:
        is_coarse = int(node.side == 4 and kind == Kind.ANGULAR)  # it has only even angles
        variant = {Kind.ANGULAR: rng.integers(ANGLES), Kind.TEMPLATE: rng.integers(BLENDS)}
        return r._replace(variant=int(variant.get(kind, 0)) & ~is_coarse)
    # Most of these domains are decoded before the range, and some are not.
    dy, dx = (
        int(rng.integers(-start - 1, 2)) & ~int(kind == Kind.DOUBLE_SIZE) for start in node[1:3]
    )
    contrast = 0 if kind == Kind.BLOCK_COPY else int(rng.choice([-5, -2, -1, 1, 3, 4, 5]))
    return r._replace(dy=dy, dx=dx, isometry=int(rng.integers(8)), contrast=contrast)


def _with_residual(rng, code, node, r, share):
    activity = [0, 0]
    for component, plane in enumerate(node.planes):
        if rng.random() < share:
            node.block(code.levels[plane])[:] = levels(rng, node.side)
            activity[component] = int(rng.integers(1, 8))
    return r._replace(activity=tuple(activity), transform=int(rng.integers(5)) * any(activity))


def _with_map(rng, partition, node, r, spacing, limit):
    if rng.random() < 0.3 or 2 * node.side > min(partition.height, partition.width):
        return r
    offsets = []
    for length, start in (partition.height, node.y), (partition.width, node.x):
        last = (length - 2 * node.side) // spacing
        near = np.clip((start - node.side // 2) // spacing + rng.integers(-2, 3), 0, last)
        offsets.append(spacing * int(rng.choice([near, rng.integers(last + 1)])) - start)
    contrast, (dy, dx) = int(rng.integers(1, limit + 1) * rng.choice([-1, 1])), offsets
    return r._replace(
        kind=Kind.DOUBLE_SIZE, dy=dy, dx=dx, isometry=int(rng.integers(8)), contrast=contrast
    )


def _maps_alone_range(rng, partition, node):
    r = Range(side=node.side, kind=Kind.DC, mean=(int(rng.integers(80)), 0))
    return _with_map(rng, partition, node, r, partition.coding.spacing, 10)


def _fractal_range(rng, partition, node):
    mean = rng.integers(16 * PEAK // mean_step(partition.coding, node.side) + 2, size=2) * [
        1,
        node.tree,
    ]
    cfl = rng.integers(len(CFL_ALPHAS), size=2) * rng.integers(2, size=2) * node.tree
    r = Range(side=node.side, kind=Kind.DC, mean=tuple(mean.tolist()), cfl=tuple(cfl.tolist()))
    return _with_map(rng, partition, node, r, 2, 4) if partition.coding.has_maps else r


def group(rng, shape, top, has_repeats):
    """For the exact coder: bands of repeats, flat colour, a ramp, extremes and noise."""
    y, x = np.indices(shape[1:])
    textures = [
        rng.integers(0, top + 1, (shape[0], 3, 4))[:, y % 3, x % 4],
        np.full(shape, top // 3),
        ((y * 3 + x) * (top // 200 + 1) + rng.integers(0, 3, shape)).clip(0, top),
        rng.integers(0, 2, shape) * top,
        rng.integers(0, top + 1, shape),
    ]
    chosen = np.choose(np.broadcast_to((y // 7 + x // 15) % 5, shape), textures)
    skipped = (rng.random(shape[1:]) < 0.03) | ((y > 3) & (y < 7) & (x < 5))
    return Group(chosen.astype(np.int32), top, skipped, has_repeats)
