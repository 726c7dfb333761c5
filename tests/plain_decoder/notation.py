"""The specification's shorthand. Blocks are int64 arrays, which nothing here can overflow."""

import numpy as np


class RefusedError(ValueError):
    """The file breaks a rule of the format."""


def require(holds, rule):
    if not holds:
        raise RefusedError(rule)


def clamp(v, lo, hi):
    return min(max(v, lo), hi)


def sat(block):
    return np.clip(block, 0, 4080)


def log2(v):
    return v.bit_length() - 1


def up(v, m):
    return -(-v // m) * m


def grade(v, most):
    return min(v if v < 4 else 2 * log2(v) - 2 + (v >> (log2(v) - 1)), most)


def apply_isometry(block, isometry):
    y, x = np.indices(block.shape)
    ry, rx = len(block) - 1 - y, len(block) - 1 - x
    return block[[(y, x), (x, ry), (ry, rx), (rx, y), (x, y), (ry, x), (rx, ry), (y, rx)][isometry]]


def shrink(plane, y, x, n):
    return plane[y : y + 2 * n, x : x + 2 * n].reshape(n, 2, n, 2).sum(axis=(1, 3))
