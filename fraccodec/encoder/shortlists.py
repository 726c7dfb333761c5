"""The search's results as the maps that the optimisation will try."""

import numpy as np
from numpy.typing import NDArray

from fraccodec.backends.engine import Engine
from fraccodec.format.arrays import UInt8
from fraccodec.format.tile import Kind
from fraccodec.rdo.options import SHORTLISTED
from fraccodec.search.query import Query


def shortlist(query: Query, engine: Engine) -> NDArray[np.void]:
    """(ranges, k) of SHORTLISTED."""
    grid, found = query.pool.grid, engine.backend.search(query, engine.workers)
    y, x = grid.corners(found.domain)
    maps = np.zeros(y.shape, SHORTLISTED)
    maps["dy"], maps["dx"] = y - query.corners[:, :1], x - query.corners[:, 1:]
    maps["kind"] = Kind.SAME_SIZE if grid.scale == 1 else Kind.DOUBLE_SIZE
    maps["isometry"], maps["contrast"] = found.isometry, found.contrast
    return maps


def varied(plane: UInt8, side: int) -> NDArray[np.bool_]:
    """Which whole ranges are not flat."""
    rows, columns = plane.shape[0] // side, plane.shape[1] // side
    blocks = plane[: rows * side, : columns * side]
    differs = blocks.reshape(rows, side, columns * side) != blocks[::side, None, ::side].repeat(
        side, axis=2
    )
    result: NDArray[np.bool_] = differs.any(axis=1).reshape(rows, columns, side).any(axis=2)
    return result
