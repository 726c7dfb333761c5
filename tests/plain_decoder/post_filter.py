"""quadtree.md, "The post-filter". Arrays of quads are [row, column, feature]."""

import numpy as np

from .entropy import TABLES
from .notation import sat
from .quadtree import DOUBLE_SIZE


def side_info_of(canvas):
    coding = canvas.header.coding
    side_info = np.zeros((canvas.height // 2, canvas.width // 2, 8), np.int64)
    for i, j in np.ndindex(side_info.shape[:2]):
        y, x = 2 * i, 2 * j
        for tree, ranges in enumerate(canvas.trees[:2]):
            r = ranges[y, x]
            mapped = r.kind == DOUBLE_SIZE
            detail = 8 * mapped if coding == "maps alone" else 2 * r.activity[0]
            edge = 4 if mapped and coding == "fractal" else 8
            side_info[i, j, 3 * tree : 3 * tree + 3] = edge * (x == r.x), edge * (y == r.y), detail
        side_info[i, j, 6:] = canvas.trees[0][y, x].side // 4, 2 * canvas.coarse
    return side_info


def features(planes, side_info, qstep):
    side_info = np.pad(side_info, ((4, 4), (4, 4), (0, 0)), "edge")
    quads = np.zeros((*side_info.shape[:2], 20), np.int64)
    quads[..., 12:] = 16 * side_info
    for p, plane in enumerate(planes):
        padded = np.pad(plane, 10, "edge")
        own = np.dstack([padded[i::2, j::2] for i, j in np.ndindex(2, 2)])
        sums = own.sum(axis=2, keepdims=True)
        around = sums[:-2, 1:-1] + sums[2:, 1:-1] + sums[1:-1, :-2] + sums[1:-1, 2:]
        scaled = (((16 * own[1:-1, 1:-1] - around) >> 2) * (2**20 // qstep) + 2048) >> 12
        quads[..., 4 * p : 4 * p + 4] = np.clip(scaled, -4095, 4095)
    return quads


def convolve(quads, weights, biases):
    rows, columns = quads.shape[0] - 2, quads.shape[1] - 2
    shifted = (
        quads[dy : dy + rows, dx : dx + columns] @ weights[dy, dx].T for dy, dx in np.ndindex(3, 3)
    )
    return (biases + sum(shifted)) >> 10


def post_filter(header, planes, side_info, strengths):
    """`strengths` has one entry for each sample of `planes`."""
    quads = features(planes, side_info, header.qstep)
    with np.load(TABLES / f"{header.tables}_filter.npz") as archive:
        for layer, bounds in enumerate(3 * [(0, 8191)] + [(-1023, 1023)]):
            quads = convolve(quads, archive[f"weights{layer}"], archive[f"biases{layer}"])
            quads = np.clip(quads, *bounds)
    out = np.zeros_like(planes)
    for p, i, j in np.ndindex(len(planes), 2, 2):
        out[p, i::2, j::2] = quads[..., 4 * p + 2 * i + j]
    return sat(planes + ((out * header.qstep * strengths + 4096) >> 13))
