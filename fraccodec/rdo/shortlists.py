"""The search's results as the maps that the optimisation will try."""

import numpy as np
from numpy.typing import NDArray

from fraccodec.format.arrays import MIDDLE, PEAK, Int16, UInt8
from fraccodec.format.geometry import Grid, range_corners
from fraccodec.format.header import SIDES
from fraccodec.format.tile import QUARTERS, Kind
from fraccodec.parallel import Workers
from fraccodec.pixels.planes import search_depth
from fraccodec.rdo.options import SHORTLISTED, Shortlists, Window
from fraccodec.search.query import Contrasts, Found, Pool, Query, Search


def shortlist(query: Query, search: Search, workers: Workers) -> NDArray[np.void]:
    """(ranges, k) of SHORTLISTED."""
    return maps_of(query, search(query, workers), SHORTLISTED)


def maps_of(query: Query, found: Found, record: np.dtype[np.void]) -> NDArray[np.void]:
    """(ranges, k) of a record that has a map's fields."""
    grid = query.pool.grid
    y, x = grid.corners(found.domain)
    maps = np.zeros(y.shape, record)
    maps["dy"], maps["dx"] = y - query.corners[:, :1], x - query.corners[:, 1:]
    maps["kind"] = Kind.SAME_SIZE if grid.scale == 1 else Kind.DOUBLE_SIZE
    maps["isometry"], maps["contrast"] = found.isometry, found.contrast
    return maps


def varied(plane: UInt8, side: int) -> NDArray[np.bool_]:
    """Which whole ranges are not flat."""
    rows, columns = plane.shape[0] // side, plane.shape[1] // side
    blocks = plane[: rows * side, : columns * side]
    firsts = blocks[::side, None, ::side].repeat(side, axis=2)
    differs = blocks.reshape(rows, side, columns * side) != firsts
    result: NDArray[np.bool_] = differs.any(axis=1).reshape(rows, columns, side).any(axis=2)
    return result


def fractal_shortlists(
    planes: Int16,
    tree: int,
    windows: tuple[Window, ...],
    smallest: int,
    search: Search,
    workers: Workers,
) -> Shortlists:
    """For one tree. Sides below `smallest` get lists with no places."""
    plane = searched_plane(planes, tree)
    return [
        by_window(plane, side, windows * (side >= smallest), varied(plane, side), search, workers)
        for side in SIDES
    ]


def searched_plane(planes: Int16, tree: int) -> UInt8:
    """The first chroma plane stands for both. It is faint, so it is searched at twice its swing."""
    return search_depth((2 * planes[1] - MIDDLE).clip(0, PEAK) if tree else planes[0])


def by_window(
    plane: UInt8,
    side: int,
    windows: tuple[Window, ...],
    is_wanted: NDArray[np.bool_],
    search: Search,
    workers: Workers,
) -> NDArray[np.void]:
    """`fractal` mode's lists. Near domains have short addresses, so each window has its places."""
    corners = range_corners(plane.shape, side)
    parts = [np.zeros((*is_wanted.shape, 0), SHORTLISTED)]
    for window in windows:
        grid = Grid(plane.shape, side, window.step)
        boxes = grid.windows(corners, window.reach)
        boxes[~is_wanted.ravel()] = 0
        contrasts = Contrasts(QUARTERS, QUARTERS)
        query = Query(plane, corners, Pool(plane, grid), boxes, contrasts, window.places)
        parts.append(shortlist(query, search, workers).reshape(*is_wanted.shape, window.places))
    return np.concatenate(parts, axis=2, dtype=SHORTLISTED)
