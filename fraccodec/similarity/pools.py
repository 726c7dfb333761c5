"""Searches of a few chosen domains, which cost the same for each range in any size of image."""

import numpy as np

from fraccodec import backends
from fraccodec.format.arrays import Int32, UInt8
from fraccodec.format.geometry import Grid
from fraccodec.parallel import Workers
from fraccodec.search.query import Contrasts, Found, Pool, Query

FINEST_CONTRASTS = Contrasts(64, 127)  # up to ±2: the most that the search allows at this step


def search_among(
    domains: UInt8,
    plane: UInt8,
    corners: Int32,
    contrasts: Contrasts,
    k: int,
    backend: str,
    workers: Workers,
) -> Found:
    """Match the ranges at `corners` to `domains`, a stack of blocks of twice their side."""
    count, span, _ = domains.shape
    row = domains.swapaxes(0, 1).reshape(span, count * span)
    grid = Grid((span, count * span), span // 2, span)
    query = Query(plane, corners, Pool(row, grid), grid.windows(corners, None), contrasts, k)
    return backends.select(backend).search(query, workers)


def sample(corners: Int32, count: int) -> Int32:
    """At most `count` of them, in order, by golden-ratio jumps that keep step with no pattern."""
    if len(corners) <= count:
        return corners
    places = np.arange(count) * (5**0.5 - 1) / 2 % 1
    return corners[np.unique((places * len(corners)).astype(np.intp))]
