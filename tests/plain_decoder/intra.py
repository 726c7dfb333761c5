"""quadtree.md, "Intra prediction"."""

import numpy as np

from .notation import sat

TANGENTS = (0, 1, 2, 3, 4, 6, 8, 10, 12, 14, 16, 18, 20, 23, 26, 29, 32)
SOFT_ABOVE = {4: 16, 8: 14, 16: 2, 32: 0}


def decoded(node, y, x, n=1):
    """Whether all of the n×n block with corner (y, x) is."""
    return node.canvas.holds(y, x, n) and node.ranges[y : y + n, x : x + n].all()


def taps(f, soft):
    if soft:
        w0, w2, w3 = 16 - f // 2, 16 + f // 2, f // 2
    else:
        w0 = (-(f**3) + 64 * f**2 - 1024 * f + 512) >> 10
        w2 = (-3 * f**3 + 128 * f**2 + 1024 * f + 512) >> 10
        w3 = (f**3 - 32 * f**2 + 512) >> 10
    return w0, 64 - w0 - w2 - w3, w2, w3


class Edges:
    def __init__(self, node, plane):
        y, x, n = node.range.y, node.range.x, node.range.side
        corner = plane[max(y - 1, 0), max(x - 1, 0)] if x or y else 2048

        def edge(places):
            entries = [corner]
            for place in places:
                entries.append(plane[place] if decoded(node, *place) else entries[-1])
            return np.array(entries + 2 * entries[-1:], np.int64)

        self.n = n
        self.top = edge((y - 1, x + i) for i in range(2 * n))
        self.left = edge((y + i, x - 1) for i in range(2 * n))
        self.pull = np.array([32 >> ((2 * i) >> ((n > 4) + (n > 16))) for i in range(n)])

    def beside(self):
        """top[1..n] and left[1..n], as two rows."""
        return np.stack([self.top, self.left])[:, 1 : self.n + 1]

    def smooth(self, dc=False):
        """The planar prediction, or the flat one."""
        n, pull = self.n, self.pull
        top, left = (
            arm[1:] if n == 4 else (arm[:-2] + 2 * arm[1:-1] + arm[2:] + 2) >> 2
            for arm in (self.top, self.left)
        )
        i, j = np.indices((n, n))
        ramps = (n - 1 - i) * top[j] + (i + 1) * left[n] + (n - 1 - j) * left[i] + (j + 1) * top[n]
        b = ((self.beside().sum() if dc else ramps) + n) // (2 * n)
        return b + ((pull[j] * (left[i] - b) + pull[i] * (top[j] - b) + 32) >> 6)

    def angular(self, variant):
        if variant >= 32:
            return self.leaning(self.top, self.left, variant - 48)
        return self.leaning(self.left, self.top, 16 - variant).T

    def leaning(self, main, other, lean):
        n, pull, tangent = self.n, self.pull, TANGENTS[abs(lean)]

        def drop(k):
            return (k * (16384 // tangent) + 256) >> 9

        def line(k):
            return main[k] if k >= 0 else other[min(drop(-k), n)]

        block = np.zeros((n, n), np.int64)
        for i in range(n):
            shift, f = divmod((i + 1) * (-tangent if lean < 0 else tangent), 32)
            samples = [line(shift + j) for j in range(n + 3)]
            b = sat((np.correlate(samples, taps(f, abs(lean) > SOFT_ABOVE[n])) + 32) >> 6)
            if lean == 0:
                b = sat(b + ((pull * (other[i + 1] - other[0]) + 32) >> 6))
            for j in range(n):
                if lean >= 6 and drop(j + 1) <= n:
                    b[j] += (pull[j] * (other[i + 1 + drop(j + 1)] - b[j]) + 32) >> 6
            block[i] = b
        return block

    def mend(self, block, misses, mean):
        miss_top, miss_left = misses - mean
        pulled = np.outer(self.pull, miss_top) + np.outer(miss_left, self.pull)
        return sat(block + mean + ((3 * pulled + 128) >> 8))
