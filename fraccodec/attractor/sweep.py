"""The fractal transform, applied to all ranges at once."""

from typing import Protocol

import numpy as np

from fraccodec.format.arrays import Int16, Int32
from fraccodec.format.geometry import blocks_at, shrink, turn_each
from fraccodec.format.maps import MapField
from fraccodec.format.samples import PEAK

_CHUNK_SAMPLES = 2**20


class Sweeper(Protocol):
    def sweep(self, plane: Int16, maps: Int32, count: int) -> Int16:
        """A copy of `plane` after `count` sweeps of `maps`, a table as `MapField` gives.

        With d the turned sums of 2×2 samples of the domain and m their mean, rounded half up,
        the range becomes mean + (contrast·(d − m) + 32 >> 6), clamped to 0..PEAK. All ranges
        read the plane as it was before the sweep. Samples in no range stay as they are.
        """


def sweep(plane: Int16, maps: Int32, count: int) -> Int16:
    plane = plane.copy()
    sides = maps[:, MapField.SIDE]
    for _ in range(count):
        shrunk = shrink(plane)
        for side in map(int, np.unique(sides)):
            same_side = maps[sides == side]
            for chunk in np.array_split(same_side, -(-len(same_side) * side**2 // _CHUNK_SAMPLES)):
                _apply(plane, shrunk, chunk, side)
    return plane


def _apply(plane: Int16, shrunk: Int16, maps: Int32, side: int) -> None:
    y, x, _, domain_y, domain_x, isometry, contrast, mean = maps.T
    blocks = np.zeros((len(maps), side, side), np.int64)
    if (mapped := contrast != 0).any():
        domains = blocks_at(shrunk, domain_y[mapped] // 2, domain_x[mapped] // 2, side)
        blocks[mapped] = turn_each(domains, isometry[mapped])
    blocks -= (blocks.sum(axis=(1, 2), keepdims=True) + side**2 // 2) // side**2
    blocks = mean[:, None, None] + (contrast[:, None, None] * blocks + 32 >> 6)
    offsets = np.arange(side)
    plane[y[:, None, None] + offsets[:, None], x[:, None, None] + offsets] = blocks.clip(0, PEAK)
