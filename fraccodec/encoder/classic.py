"""`classic` mode: fixed ranges, and for each the best map in the whole image or its window."""

import numpy as np

from fraccodec.attractor.sweep import sweep_while_improving
from fraccodec.backends.kernels import Kernels
from fraccodec.container.classic import write_planes
from fraccodec.encoder.finishing import CodedBase
from fraccodec.format.arrays import Int16, Int32, Pixels
from fraccodec.format.codings import Classic
from fraccodec.format.geometry import Grid, pad, range_corners, shrink
from fraccodec.format.header import Header, Layout
from fraccodec.format.maps import CLASSIC_MEANS, Attractor, map_table
from fraccodec.parallel import Workers
from fraccodec.pixels.planes import search_depth, to_planes
from fraccodec.search.query import CLASSIC_CONTRASTS, Pool, Query


def encode(
    pixels: Pixels, layout: Layout, coding: Classic, kernels: Kernels, workers: Workers
) -> CodedBase:
    attractors = find_attractors(to_planes(pixels, layout), layout, coding, kernels, workers)
    return CodedBase(Header(layout, coding), [write_planes(attractors, coding)])


def find_attractors(
    planes: Int16, layout: Layout, coding: Classic, kernels: Kernels, workers: Workers
) -> list[Attractor]:
    grids = [coding.grid(layout.box, index) for index in range(layout.colours)]
    work = np.cumsum([0] + [_products(grid, coding) for grid in grids], dtype=float)
    attractors = []
    for index, grid in enumerate(grids):
        zoom = coding.zoom(index)
        plane = pad(planes[index], (grid.shape[0] * zoom, grid.shape[1] * zoom))
        if zoom == 2:
            plane = shrink(plane) + 2 >> 2
        share = workers.span(*(work[index : index + 2] / work[-1]).tolist())
        maps = _best_maps(plane, grid, coding, kernels, share)
        attractors.append(sweep_while_improving(maps, plane, kernels.sweep)[0])
    return attractors


def _products(grid: Grid, coding: Classic) -> int:
    """About how many multiply-adds the search of one plane takes."""
    across = max(grid.shape) if coding.window is None else 2 * coding.window // grid.step + 1
    return 2 * grid.shape[0] * grid.shape[1] * min(grid.rows, across) * min(grid.columns, across)


def _best_maps(
    plane: Int16, grid: Grid, coding: Classic, kernels: Kernels, workers: Workers
) -> Int32:
    coarse, side = search_depth(plane), grid.side
    corners = range_corners(grid.shape, side)
    windows = grid.windows(corners, coding.window)
    found = kernels.search(
        Query(coarse, corners, Pool(coarse, grid), windows, CLASSIC_CONTRASTS), workers
    )
    sums = plane.reshape(-1, side, grid.shape[1] // side, side).sum(axis=(1, 3)).ravel()
    halfway = (CLASSIC_MEANS[:-1] + CLASSIC_MEANS[1:]) * (side * side // 2)
    means = CLASSIC_MEANS[np.searchsorted(halfway, sums)]
    domain, isometry, contrast, _ = (field[:, 0] for field in found)
    return map_table(*corners.T, side, *grid.corners(domain), isometry, contrast, means)
