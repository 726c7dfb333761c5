"""frac.md, "Sweeps": the attractor of a plane's maps."""

from typing import NamedTuple

import numpy as np

from .notation import apply_isometry, log2, require, sat, shrink


class Map(NamedTuple):
    y: int
    x: int
    side: int
    domain_y: int
    domain_x: int
    isometry: int
    contrast: int
    mean: int


def attractor(maps, height, width, sweeps, zoom=1):
    require(sweeps <= 64, "too many sweeps")
    plane = np.full((height * zoom, width * zoom), 2048, np.int64)
    for _ in range(sweeps + log2(zoom)):
        old = plane.copy()
        for *geometry, isometry, contrast, mean in maps:
            y, x, n, domain_y, domain_x = (zoom * length for length in geometry)
            detail = 0
            if contrast:
                domain = apply_isometry(shrink(old, domain_y, domain_x, n), isometry)
                m = (domain.sum() + n * n // 2) // (n * n)
                detail = (contrast * (domain - m) + 32) >> 6
            plane[y : y + n, x : x + n] = sat(mean + detail)
    return plane
