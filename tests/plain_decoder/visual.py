"""visual.md."""

import math

from .notation import clamp


def read_masking(node):
    canvas, r, stream, model = node.canvas, node.range, node.stream, node.model
    if r.y % 32 or r.x % 32:
        return node.ranges[r.y // 32 * 32, r.x // 32 * 32].masking
    left = node.ranges[r.y, r.x - 32].masking if r.x else None
    above = node.ranges[r.y - 32, r.x].masking if r.y else left or 0
    left = above if left is None else left
    gap, expected = abs(left - above), (left + above) >> 1
    change = stream.magnitude([model.masking_change[node.tree][min(gap, 5)]])
    if change and stream.flag([model.masking_sign[node.tree][(gap > 0) + gap % 2]], min(change, 3)):
        change = -change
    masking = clamp(expected + change, -16, 16)
    canvas.met |= {
        ("masking gap", min(gap, 5)),
        ("masking", masking),
        (f"visual {canvas.header.coding}", node.tree),
    }
    return masking


def own_step(qstep, masking):
    s = 8 - (masking >> 2)
    return clamp((qstep * (256, 304, 362, 431)[masking % 4] + 2 ** (s - 1)) >> s, 64, 131072)


def step_at(node, v, u):
    r = node.range
    if r.transform == 4:
        v = u = r.side // 4
    frequency = math.floor(256 * (math.hypot(v + 0.4, u + 0.4) / r.side) ** 1.25 + 0.5)
    rise = 216 if node.tree else min(70 + r.step // 20, 600)
    node.canvas.met |= {("sloped transform", r.transform), ("steepest rise", rise == 600)}
    return (r.step * (64 + ((rise * frequency) >> 8))) >> 6


def mix(y, u, v):
    return y + 49152 * u - 2731 * v, y - 16384 * u - 2731 * v, y - 16384 * u + 40960 * v
