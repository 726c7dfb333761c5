"""quadtree.md, "Stored maps" and "Template matching"."""

import math
from itertools import product

import numpy as np

from .intra import decoded
from .notation import apply_isometry, log2, require, shrink
from .quadtree import BLOCK_COPY, DOUBLE_SIZE

REACH = [{4: 16, 8: 32, 16: 32, 32: 48}, {4: 16, 8: 16, 16: 32, 32: 48}]


def predict_stored(node, plane, edges):
    r = node.range
    y, x, n, double = r.y + r.dy, r.x + r.dx, r.side, r.kind == DOUBLE_SIZE
    require(decoded(node, y, x, 2 * n if double else n), "a domain is not decoded")
    domain = (shrink(plane, y, x, n) + 2) >> 2 if double else plane[y : y + n, x : x + n]
    domain = apply_isometry(domain, r.isometry)
    if r.kind == BLOCK_COPY:
        return domain
    block = (r.contrast * domain + 2) >> 2
    misses = edges.beside() - [block[0], block[:, 0]]
    return edges.mend(block, misses, (misses.sum() + n) // (2 * n))


def known_places(node):
    """(plane, row, column) for each."""
    y, x, n = node.range.y, node.range.x, node.range.side
    skip, planes = max(1, n // 8), (1, 2) if node.tree else (0,)
    sampled = [j for j in range(n) if j % (2 * skip) < 2]
    rows_above = (-2, -1) if y else ()
    places = list(product(planes, rows_above, sampled))
    if x:
        places += product(planes, (*rows_above, *range(0, n, skip)), (-2, -1))
    if node.tree:
        places += product([0], range(skip, n, 2 * skip), sampled)
    return places


def match_templates(node):
    """(error, y', x') for up to eight candidates, the best first."""
    y, x, n, planes = node.range.y, node.range.x, node.range.side, node.canvas.planes
    reach = REACH[node.tree][n]
    rows = range(max(y - reach, 2 * (y > 0)), y + n // 2)
    columns = range(max(x - reach, 2 * (x > 0)), x + reach)
    # Whatever is above or left of a decoded sample is decoded, so the last sample tells.
    corners = [(cy, cx) for cy in rows for cx in columns if decoded(node, cy + n - 1, cx + n - 1)]
    if not corners:
        return []
    p, i, j = np.transpose(known_places(node))
    pairs, candidates = len(p) // 2, []
    for cy, cx in corners:
        e = planes[p, cy + i, cx + j] - planes[p, y + i, x + j]
        energy = int(e @ e)
        if node.tree == 0:
            energy -= ((abs(int(e.sum())) >> 3) ** 2 >> 3) * (192 // pairs)
        candidates.append((min(energy >> (log2(pairs) + 3), 262142), cy, cx))
    return sorted(candidates, key=lambda c: (c[0], -c[1], c[2]))[:8]


def predict_template(node, plane, edges, candidates):
    r, n = node.range, node.range.side
    node.canvas.met.add(("template variant", r.variant if candidates else "no candidate"))
    if not candidates:
        return edges.smooth()
    e0, y, x = candidates[0]
    if r.variant == 1:
        return plane[y : y + n, x : x + n].copy()
    excesses = [min(8 * (error - e0) // (11 * e0 // 16 + 256), 63) for error, _, _ in candidates]
    gains = [math.floor(1024 * math.exp(-excess / 8) + 0.5) for excess in excesses]
    weights = [256 * g // sum(gains) for g in gains]
    weights[0] += 256 - sum(weights)

    def blend(i, j):
        samples = [plane[y + i, x + j] for _, y, x in candidates]
        return (sum(w * sample for w, sample in zip(weights, samples, strict=True)) + 128) >> 8

    (top, left), misses = edges.beside(), np.zeros((2, n), np.int64)
    if r.y:
        misses[0] = top - blend(-1, np.arange(n))
    if r.x:
        misses[1] = left - blend(np.arange(n), -1)
    mean = (11 * misses.sum() + 16 * n) // (32 * n)
    block = edges.mend(blend(*np.indices((n, n))), misses, mean)
    return (block + edges.smooth() + 1) >> 1 if r.variant == 2 else block
