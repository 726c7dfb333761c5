"""The search on tensor cores finds what the reference finds, or it stands down."""

import numpy as np
import pytest
import stand_in

from fraccodec import backends
from fraccodec.backends.cuda import search
from fraccodec.backends.cuda.device import Device
from fraccodec.backends.cuda.queue import Queue
from fraccodec.format.geometry import Grid
from fraccodec.parallel import Workers
from fraccodec.search.query import Contrasts, Pool, Query

# The largest sums; faint detail on a bright ground, where the sums' rounding matters most; ties.
LEVELS = {"extremes": [0, 255], "faint": [254, 255], "sparse": [255] * 200 + [0]}


def query_of(side, levels, extra=(30, 44), contrasts=(16, 15), k=3):
    rng, shape = np.random.default_rng(0), (2 * side + extra[0], 2 * side + extra[1])
    plane, grid = rng.choice(np.uint8(levels), shape), Grid(shape, side, 2)
    corners = rng.integers(0, side + 20, (11, 2), np.int32)
    windows = grid.windows(corners, None)
    windows[2] = 3, 4, 9, 17
    return Query(plane, corners, Pool(plane, grid), windows, Contrasts(*contrasts), k)


def expected(query):
    return backends.select("numpy").search(query, Workers())


@pytest.fixture
def on_tensor_cores(monkeypatch):
    """For each launch of `search`, whether it was."""
    seen = []

    def launch(code, options, name, *rest, run=stand_in.launch):
        seen.extend(["-DTENSOR" in options] * (name == "search"))
        run(code, options, name, *rest)

    monkeypatch.setattr(stand_in, "launch", launch)
    return seen


@pytest.mark.parametrize("levels", LEVELS)
@pytest.mark.parametrize("side", search.TENSOR_SIDES)
def test_parity(cupy, side, levels):
    if (device := Device()).architecture() < 75:
        pytest.skip("this GPU has no mma.sync")
    query = query_of(side, LEVELS[levels], contrasts=(64, 127))
    np.testing.assert_equal(search.search(Queue(device), query, Workers(), True), expected(query))


@pytest.mark.parametrize(
    ("architecture", "extra", "is_used"),
    [(75, (62, 62), True), (75, (62, 60), False), (70, (62, 62), False)],
)
def test_wide_windows_take_them_where_they_exist(
    emulated, on_tensor_cores, architecture, extra, is_used
):
    emulated.runtime_version, emulated.gpus[0].architecture = 12090, architecture
    query = query_of(8, range(256), extra)
    np.testing.assert_equal(backends.select("cuda").search(query, Workers()), expected(query))
    assert on_tensor_cores[-1] == is_used


@pytest.mark.parametrize(
    "mistake",
    [
        ("upper.pairs[i % 4], lower.pairs[i % 4]", "lower.pairs[i % 4], upper.pairs[i % 4]"),
        ("ranges.upright[step * WARP + lane()]", "ranges.upright[step * WARP + (lane() ^ 1)]"),
        None,
    ],
    ids=["rows", "columns", "no compiler"],
)
def test_they_stand_down_if_they_differ(emulated, monkeypatch, on_tensor_cores, mistake):
    """As if a device laid out its fragments otherwise."""

    def launch(code, options, *rest, run=stand_in.launch):
        if "-DTENSOR" in options:
            assert mistake[0] in code
            code = code.replace(*mistake)
        run(code, options, *rest)

    monkeypatch.setattr(stand_in, "launch", launch)
    emulated.rejected_option = None if mistake else "-DTENSOR"
    query = query_of(8, range(256), (62, 62))
    np.testing.assert_equal(backends.select("cuda").search(query, Workers()), expected(query))
    assert not on_tensor_cores[-1]
