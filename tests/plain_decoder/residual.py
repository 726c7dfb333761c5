"""quadtree.md, "Levels" and "The residual"."""

from collections import Counter

import numpy as np

from . import visual
from .notation import clamp, grade, log2
from .syntax import direction

NEXT = ((0, 2), (5, 7), (1, 3), (6, 4), (2, 0), (4, 6), (3, 1), (7, 5))
BASES = ("cosine cosine", "sine sine", "sine cosine", "cosine sine", "identity identity")
IDENTITY = 4


class Bordered(dict):
    """M or W: the row above the block and the column left of it echo the first ones."""

    def __missing__(self, place):
        v, u = place
        if v == -1 and u >= 1:
            return self[0, u - 1]
        if u == -1 and v >= 1:
            return self[v - 1, 0]
        return 0


def sign(level):
    return (level > 0) - (level < 0)


class Levels:
    """Component m's levels, by (v, u). `first` is F."""

    def __init__(self, node, m, first):
        self.node, self.m, self.first = node, m, first
        self.level, self.capped, self.smoothed = Counter(), Bordered(), Bordered()
        self.coefficients = np.zeros((node.range.side,) * 2, np.int64)
        self.agreement = self.recent = 0

    def context(self, v, u, odd):
        node, first, capped, smoothed = self.node, self.first, self.capped, self.smoothed
        model, size, r, p = node.model, node.size, node.range, node.tree + self.m
        left, above, d, far = capped[v, u - 1], capped[v - 1, u], v + u, grade(v + u, 11)
        near = 2 * (left + above) + capped[v, u - 2] + capped[v - 1, u - 1] + capped[v - 2, u]
        smoothed[v, u] = (3 * (smoothed[v, u - 1] + smoothed[v - 1, u]) + 32 * (left + above)) >> 3
        if self.m == 0:
            sector = (v > 0) + (2 * v >= u) + (v > 2 * u) + (u == 0)
            hint = model.level_by_direction[p][direction(r)][size][sector]
        else:
            ring = sum(abs(first[at]) for at in ((v - 1, u), (v + 1, u), (v, u - 1), (v, u + 1)))
            hint = model.level_by_first[min(abs(first[v, u]), 3)][grade(ring, 11)]
        edge = 2 if v == 0 else u > 0
        return [
            model.level_by_near[p][odd][(d > 0) + (d > 2) + (d > 7)][grade(near, 15)],
            model.level_by_wide[p][odd][size][grade(smoothed[v, u] >> 1, 15)],
            model.level_by_pair[p][r.transform == IDENTITY][edge][min(left, 3)][min(above, 3)],
            model.level_by_place[p][size][grade(v, 7)][grade(u, 7)],
            hint,
            model.level_by_activity[p][size][far][node.around(self.m)],
            model.level_by_recent[p][size][far // 2][grade(self.recent, 15)],
            model.level_by_transform[p][r.transform][size > 1][far],
            model.level_by_step[p][size][r.kind][node.coarse],
        ]

    def read_negative(self, v, u, a):
        stream, model, first = self.node.stream, self.node.model, self.first[v, u]
        if first:
            row = model.sign_by_first[self.agreement + 2][min(abs(first), 3) - 1]
            differs = stream.flag([row], min(a, 3))
            self.agreement = clamp(self.agreement + 1 - 2 * differs, -2, 2)
            return differs ^ (first < 0)
        if self.node.range.transform == IDENTITY:
            row = model.sign_by_near[sign(self.level[v, u - 1]) + 1]
            return stream.flag([row], sign(self.level[v - 1, u]) + 1)
        return stream.raw(1)

    def read(self):
        stream, header = self.node.stream, self.node.canvas.header
        n, state = self.node.range.side, 0
        for d in range(2 * n - 1):
            diagonal = [(v, d - v) for v in range(n) if 0 <= d - v < n]
            for v, u in diagonal:
                odd = state % 2
                context = self.context(v, u, odd)
                a = stream.magnitude(context)
                self.capped[v, u], state = min(a, 63), NEXT[state][a % 2]
                if a:
                    s = -1 if self.read_negative(v, u, a) else 1
                    self.level[v, u] = s * a
                    qstep = visual.step_at(self.node, v, u) if header.is_visual else header.qstep
                    self.coefficients[v, u] = s * min(((2 * a - odd) * qstep + 8) >> 4, 2**18)
                    if stream.flag(context, 14 + (a > 1)):
                        return
            self.recent = self.recent // 2 + 2 * sum(self.capped[at] for at in diagonal)

    def activity(self):
        total = sum(map(abs, self.level.values()))
        return clamp(log2(total) + 3 - 2 * self.node.size, 1, 7) if total else 0


def basis(name, n):
    k, i = np.indices((n, n))
    r = {
        "cosine": np.sqrt(np.where(k, 2, 1) / n) * np.cos(np.pi * k * (i + 0.5) / n),
        "sine": np.sqrt(4 / (2 * n + 1)) * np.sin(np.pi * (2 * k + 1) * (i + 1) / (2 * n + 1)),
        "identity": k == i,
    }[name]
    return np.floor(8192 * r + 0.5).astype(np.int64)


def read_residuals(node, coded):
    """Each component's residual, all 0 if it has none. Sets the range's `activity` and `levels`."""
    r, first, residuals = node.range, Counter(), []
    down, across = (basis(name, r.side) for name in BASES[r.transform].split())
    for m, is_coded in enumerate(coded):
        levels = Levels(node, m, first)
        if is_coded:
            levels.read()
        r.activity[m], first = levels.activity(), levels.level
        r.levels.append(levels.level)
        wrapped = (4096 + levels.coefficients @ across + 2**31) % 2**32 - 2**31
        residuals.append((4096 + down.T @ np.clip(wrapped >> 13, -32767, 32767)) >> 13)
    return residuals
