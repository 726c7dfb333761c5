"""The kernels and their launch code give exactly what the reference gives."""

import numpy as np
import pytest
from conformance import PIXELS, fingerprint, read
from modes import OPTIONS

import fraccodec
from fraccodec import backends
from fraccodec.backends.check import cases
from fraccodec.backends.cuda import search
from fraccodec.format.arrays import PEAK
from fraccodec.format.geometry import Grid, range_corners
from fraccodec.format.maps import map_table
from fraccodec.parallel import Workers
from fraccodec.search.query import Contrasts, Pool, Query

MODES = list(OPTIONS)
CASES = dict(cases())


def assert_parity(case):
    np.testing.assert_equal(*(tuple(case(backends.select(name))) for name in ("cuda", "numpy")))


def query_of(plane, side, step, scale=2, reach=None, contrasts=(16, 15), k=1):
    grid, corners = Grid(plane.shape, side, step, scale), range_corners(plane.shape, side)
    windows = grid.windows(corners, reach)
    return Query(plane, corners, Pool(plane, grid), windows, Contrasts(*contrasts), k)


@pytest.mark.parametrize("name", CASES)
def test_every_kernel(cupy, name):
    assert_parity(CASES[name])


@pytest.mark.parametrize(
    "settings",
    [
        {"side": 4, "step": 3, "scale": 1, "contrasts": (1, 1), "k": 3},
        {"side": 2, "step": 6, "contrasts": (4, 0)},
        {"side": 8, "step": 2, "k": 200},  # more than there are domains
        {"side": 8, "step": 4, "reach": 0},
        {"side": 16, "step": 2},  # no domain fits
    ],
    ids=str,
)
def test_unusual_searches(cupy, camera, settings):
    query = query_of(camera[100:125, 200:241].T, **settings)
    assert_parity(lambda backend: backend.search(query, Workers()))


@pytest.mark.parametrize(("side", "levels"), [(2, [0, 1, 2]), (32, [255] * 99 + [0]), (8, [255])])
def test_ties_and_the_largest_sums(cupy, side, levels):
    plane = np.random.default_rng(0).choice(np.uint8(levels), (2 * side + 9, 2 * side + 13))
    query = query_of(plane, side, 2, contrasts=(1, 2) if side == 2 else (64, 127), k=40)
    assert_parity(lambda backend: backend.search(query, Workers()))


def test_sweeps_of_the_largest_side(cupy):
    plane = np.random.default_rng(0).integers(PEAK - 99, PEAK + 1, (1024, 1027), np.int16)
    maps = map_table(0, np.array([0, 512]), np.array([512, 256]), 0, 2, np.array([3, 6]), -127, 999)
    assert_parity(lambda backend: [backend.sweep(plane, maps, 1), backend.sweep(plane, maps, 0)])


def test_short_launches_report_progress(cupy, camera, monkeypatch):
    monkeypatch.setattr(search, "LAUNCH_OPERATIONS", 20_000)
    query, seen = query_of(camera[100:132, 200:240], 8, 4, k=2), []
    assert_parity(lambda backend: backend.search(query, Workers()))
    backends.select("cuda").search(query, Workers(1, seen.append))
    assert len(seen) > 3
    assert seen == sorted(seen)
    assert seen[-1] == 1


@pytest.mark.parametrize("bound", ["capacity", "limit"])
def test_work_is_cut_to_fit_the_memory(emulated, camera, bound):
    query = query_of(camera[100:124, 200:240], 8, 2, reach=9, k=3)
    backends.select("cuda")
    held = emulated.empty(10_000, np.int16)
    setattr(emulated.gpus[0], bound, held.memory.nbytes + 4000)  # the folded pool alone takes 9100
    assert_parity(lambda backend: backend.search(query, Workers()))


@pytest.mark.parametrize("k", [1, 40])
def test_a_search_of_few_ranges_is_spread_over_blocks(emulated, k):
    rng = np.random.default_rng(0)
    plane, grid = rng.integers(0, 2, (70, 83), np.uint8), Grid((70, 83), 2, 1, 1)  # many ties
    corners = rng.integers(0, 69, (8, 2), np.int32)
    windows = grid.windows(corners, None)
    windows[:3] = [0, 0, 0, 0], [7, 5, 9, 8], [3, 1, 64, 80]
    pool = Pool(plane, grid, rng.integers(0, 99, (grid.rows, grid.columns), np.int32))
    limits = rng.integers(1, 99, 8, np.int32)
    query = Query(plane, corners, pool, windows, Contrasts(16, 15), k, limits)
    assert_parity(lambda backend: backend.search(query, Workers()))
    assert [step for step in emulated.steps if step.name == "search"][-1].size >= 4


def test_threads_share_a_backend(cupy):
    shared = list(CASES.values())[-4:]
    assert_parity(lambda backend: Workers(4).map(lambda case: tuple(case(backend)), shared))


@pytest.mark.parametrize("mode", MODES)
def test_whole_files(cupy, camera, mode):
    image = camera[100:130, 200:237]
    data = fraccodec.encode(image, **OPTIONS[mode], backend="auto")
    assert fraccodec.encode(image, **OPTIONS[mode], backend="cuda") == data
    np.testing.assert_array_equal(
        fraccodec.decode(data, scale=2, backend="cuda"), fraccodec.decode(data, scale=2)
    )


@pytest.mark.parametrize("name", PIXELS)
def test_whole_files_of_the_conformance_set(cupy, name):
    pixels = fraccodec.decode(read(name), backend="cuda")
    assert fingerprint(pixels) == PIXELS[name]


def test_device_arrays_are_taken(cupy, camera):
    image = camera[100:130, 200:237].copy()
    on_device = cupy.asarray(image)
    assert fraccodec.encode(on_device, mode="classic") == fraccodec.encode(image, mode="classic")
    np.testing.assert_equal(vars(fraccodec.match(on_device)), vars(fraccodec.match(image)))
