"""A short proof that a back end equals the reference on this machine, and how long it takes."""

import time
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from fraccodec.backends.kernels import Kernels
from fraccodec.backends.reference import REFERENCE
from fraccodec.format.arrays import PEAK, Int16, Int32, Integers, UInt8
from fraccodec.format.geometry import BLOCKS, ISOMETRIES, Grid, range_corners
from fraccodec.format.maps import map_table
from fraccodec.parallel import Workers
from fraccodec.search.query import Contrasts, Pool, Query

Case = Callable[[Kernels], Sequence[Integers]]

_TIMED_SHAPE = 512, 512


class Check(NamedTuple):
    mismatches: list[str]  # the cases whose results differ from the reference's
    search_seconds: float
    sweep_seconds: float


def check(backend: Kernels, workers: Workers) -> Check:
    """The parity cases come first, so the timed ones find their kernels compiled."""
    rng = np.random.default_rng(0)
    plane, corners = _picture(rng, _TIMED_SHAPE), range_corners(_TIMED_SHAPE, 8)
    grid = Grid(_TIMED_SHAPE, 8, 8)
    query = Query(plane, corners, Pool(plane, grid), grid.windows(corners, None), Contrasts(16, 15))
    start, maps = _attractor(rng, _TIMED_SHAPE, [8])
    timed: dict[str, Case] = {
        "timed search": lambda each: each.search(query, workers),
        "timed sweep": lambda each: [each.sweep(start, maps, 10)],
    }
    mismatches, seconds = [], {}
    for name, case in (dict(cases()) | timed).items():
        began = time.perf_counter()
        results = case(backend)
        seconds[name] = time.perf_counter() - began
        if not all(map(np.array_equal, results, case(REFERENCE))):
            mismatches.append(name)
    return Check(mismatches, *(seconds[name] for name in timed))


def cases() -> Iterator[tuple[str, Case]]:
    """Small, named jobs that between them reach every kernel, at sizes that fill no tile."""
    rng = np.random.default_rng(1)
    for side in BLOCKS:
        shape = 2 * side + 27, 2 * side + 38
        plane = _picture(rng, shape)
        corners = rng.integers(0, np.subtract(shape, side - 1), (19, 2), np.int32)

        grid = Grid(shape, side, 2)
        whole = Query(
            plane, corners, Pool(plane, grid), grid.windows(corners, None), Contrasts(16, 15)
        )
        yield f"side {side}, whole pool", _searching(whole)

        grid = Grid(shape, side, 1, scale=1)
        ranks = rng.integers(0, 9, (grid.rows, grid.columns), np.int32)
        limits, windows = rng.integers(0, 12, len(corners), np.int32), grid.windows(corners, 7)
        windows[3, 2] = windows[3, 0]
        pool = Pool(plane[::-1], grid, ranks)
        near = Query(plane, corners, pool, windows, Contrasts(64, 127), 4, limits)
        yield f"side {side}, windows and ranks", _searching(near)

    start, maps = _attractor(rng, (131, 203), [1, 2, 4, 8, 16, 32])
    yield "sweeps", lambda backend: [backend.sweep(start, maps, 3)]


def _searching(query: Query) -> Case:
    return lambda backend: backend.search(query, Workers())


def _picture(rng: np.random.Generator, shape: tuple[int, int]) -> UInt8:
    """Noise, with black and white for the largest sums and a flat corner for ties."""
    plane = rng.integers(0, 256, shape, np.uint8)
    plane[: shape[0] // 2] = np.where(plane[: shape[0] // 2] < 128, 0, 255)
    plane[: shape[0] // 2, : shape[1] // 2] = 255
    return plane


def _attractor(
    rng: np.random.Generator, shape: tuple[int, int], sides: list[int]
) -> tuple[Int16, Int32]:
    """A random plane, and random maps: a range in the corner of each square of the largest side."""
    y, x = range_corners(shape, max(sides)).T
    side = np.resize(sides, len(y))
    domain_y, domain_x = (rng.integers(0, length - 2 * side + 1) & ~1 for length in shape)
    isometry, contrast, mean = rng.integers([0, -20, 0], [ISOMETRIES, 21, PEAK], (len(y), 3)).T
    maps = map_table(y, x, side, domain_y, domain_x, isometry, contrast, mean)
    return rng.integers(0, PEAK + 1, shape, np.int16), maps
