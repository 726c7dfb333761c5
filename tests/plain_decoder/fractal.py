"""fractal.md: `fractal` mode."""

import math

import numpy as np

from .hybrid import stored_cfl
from .notation import apply_isometry, clamp, grade, log2, require, sat, shrink
from .quadtree import DC, DOUBLE_SIZE
from .residual import basis, read_residuals, sign
from .syntax import read_up_to_levels

FADES = ((44, {4: 6, 8: 9, 16: 11, 32: 13}), (64, {4: 7, 8: 10, 16: 12, 32: 14}))


def read_map(node):
    stream, model, chroma, size, r = node.stream, node.model, node.chroma, node.size, node.range

    def signed(w):
        v = stream.magnitude([model.domain_offset[chroma][size][w]])
        return -v if v and stream.flag([model.domain_sign[chroma][w]], size) else v

    a = signed(0)
    b = signed(1 + (a != 0) + (abs(a) > 3))
    r.dy, r.dx = (clamp(2 * v - r.side // 2, -1024, 1024) for v in (a, b))
    distance = min(log2(2 * max(abs(a), abs(b)) + 1), 5)
    r.isometry = stream.bit_tree([model.domain_isometry[chroma][size][distance]], 3)
    context = [model.domain_contrast[chroma][size][distance][{0: 0, 2: 1}.get(r.isometry, 2)]]
    negative = stream.flag(context, 15)
    r.contrast = (-1) ** negative * (1 + stream.unary(context, 3))
    require(node.canvas.holds(r.y + r.dy, r.x + r.dx, 2 * r.side), "a domain is outside the canvas")
    node.canvas.met |= {
        (f"tree {node.tree} map side", r.side),
        ("distance", distance),
        ("fractal isometry", r.isometry),
        ("fractal contrast", r.contrast),
    }


def mean_step(r):
    return max(7 * r.step // 4 // r.side, 16)


def value(r, m):
    return min((r.means[m] * mean_step(r) + 8) >> 4, 4080)


def low_levels(r, m):
    """The levels for v and u in 0..3, or zeros if the component has no DCT levels."""
    levels = [[r.levels[m][v, u] for u in range(4)] for v in range(4)]
    return np.array(levels, np.int64) * (r.activity[m] > 0 and r.transform == 0)


def read_edges(node, m):
    """`left` and `above`."""
    r = node.range

    def scaled(s, owner=r):
        return clamp((int(s) * owner.step) >> 26, -65280, 65280)

    def run(y, x, down):
        other = node.ranges[y, x]
        b, i, j = basis("cosine", other.side)[:4], y - other.y, x - other.x
        rows = b[:, i + 1] + b[:, i + 2] if down else b[:, i]
        columns = b[:, j] if down else b[:, j + 1] + b[:, j + 2]
        return 16 * value(other, m) + scaled(rows @ low_levels(other, m) @ columns, other)

    b, own, along, edges = basis("cosine", r.side)[:4, 0], low_levels(r, m), range(0, r.side, 4), []
    if r.x:
        outside = sum(run(r.y + k, r.x - 1, down=True) for k in along) >> node.size
        edges.append(outside - scaled(2 * b[0] * (own[0] @ b)))
    if r.y:
        outside = sum(run(r.y - 1, r.x + k, down=False) for k in along) >> node.size
        edges.append(outside - scaled(2 * b[0] * (own[:, 0] @ b)))
    return (edges[0], edges[-1]) if edges else (32768, 32768)


def read_mean(node, m, first):
    """Set component m's mean, and give its `change`."""
    model, size, r, p = node.model, node.size, node.range, node.tree + m
    q, (left, above) = mean_step(r), read_edges(node, m)
    expected, rest = divmod(clamp(left + above, 0, 130560) + q, 2 * q)
    fraction = 7 * rest // (2 * q)
    own, *beside = (other.kind == DOUBLE_SIZE for other in (r, node.left, node.above))
    context = [
        model.change_by_gap[p][size][grade(2 * abs(left - above) // q, 11)],
        model.change_by_activity[p][size][r.activity[m]][node.around(m)],
        model.change_by_kind[p][size][3 * own + sum(beside)][node.coarse],
        model.change_by_first[abs(fraction - 3)][m * (1 + grade(abs(first), 6))],
    ]
    change = node.stream.magnitude(context)
    row = model.change_sign[p][fraction][1 + sign(first)]
    if change and node.stream.flag([row], min(change, 3)):
        change = -change
    r.means[m] = clamp(expected + change, 0, 65280 // q + 1)
    return change


def read_range(node):
    """Fill in the node's range, and give each component's residual."""
    r, first = node.range, 0
    mapped = node.canvas.header.has_maps and node.stream.unary(node.kind_context(), 1)
    r.kind = DOUBLE_SIZE if mapped else DC
    if mapped:
        read_map(node)
    residuals = read_residuals(node, read_up_to_levels(node))
    for m in range(len(residuals)):
        node.canvas.met.add(("fractal cfl", r.cfl[m]))
        first = read_mean(node, m, first)
    return residuals


def average(block):
    return (block.sum() + block.size // 2) // block.size


def apply_map(r, planes, p, mean):
    y, x, n, plane = r.y, r.x, r.side, planes[p]
    if r.kind == DC:
        return np.full((n, n), mean)
    d = np.pad(
        apply_isometry((shrink(plane, y + r.dy, x + r.dx, n) + 2) >> 2, r.isometry), 1, "edge"
    )
    s = 12 * d[1:-1, 1:-1] + d[:-2, 1:-1] + d[2:, 1:-1] + d[1:-1, :-2] + d[1:-1, 2:]
    e = (r.contrast * s + 32) >> 6
    f = e - average(e) + mean
    (height, width), zero = plane.shape, np.zeros(n, np.int64)
    top = plane[y - 1, x : x + n] - f[0] if y else zero
    bottom = plane[y + n, x : x + n] - f[-1] if y + n < height else zero
    left = plane[y : y + n, x - 1] - f[:, 0] if x else zero
    right = plane[y : y + n, x + n] - f[:, -1] if x + n < width else zero
    start, decays = FADES[p > 0]
    w = np.array([math.floor(start * (decays[n] / 16) ** k + 0.5) for k in range(n)])
    pulls = np.outer(w, top) + np.outer(w[::-1], bottom)
    pulls += np.outer(left, w) + np.outer(right, w[::-1])
    g = f + ((pulls + 128) >> 8)
    return sat(g - average(g) + mean)


def condensation(r, m, planes, residual):
    share = 0
    if r.cfl[m] >= 2:
        luma = planes[0][r.area]
        missed = luma - apply_map(r, planes, 0, average(luma))
        share = np.clip((stored_cfl(r.cfl[m]) * missed + 32) >> 6, -4080, 4080)
    return np.clip(share + residual, -4080, 4080)


def read_canvas(canvas, sweeps):
    require(max(sweeps) <= 64, "too many sweeps")
    planes = canvas.planes
    planes[:] = 2048
    for tree in range(1 if len(planes) == 1 else 2):
        components = [
            (r := node.range, tree + m, value(r, m), condensation(r, m, planes, residual))
            for node in canvas.read_tree()
            for m, residual in enumerate(read_range(node))
        ]
        canvas.met.add((f"tree {tree} sweeps", min(sweeps[tree], 2)))
        for sweep in range(sweeps[tree]):
            old = planes.copy()
            for r, p, mean, term in components:
                planes[p][r.area] = sat((apply_map(r, old, p, mean) if sweep else mean) + term)
