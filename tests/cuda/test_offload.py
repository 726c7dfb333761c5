"""Offloaded kernels give on the GPU what they give on the CPU, and their arrays stay there."""

from dataclasses import replace

import drawn
import numpy as np
import pytest
import stand_in
from modes import OPTIONS

import fraccodec
from fraccodec import BackendError, backends
from fraccodec.attractor.fractal import Convergence
from fraccodec.backends.cuda import tiles
from fraccodec.backends.cuda.device import Device
from fraccodec.backends.cuda.queue import Queue
from fraccodec.backends.cuda.table import resident_kernels
from fraccodec.format.arrays import on_cpu
from fraccodec.format.geometry import Box
from fraccodec.format.header import Layout
from fraccodec.format.tables.trained import LEARNING_RATE, fresh_model
from fraccodec.format.tile import TileCode
from fraccodec.parallel import Workers
from fraccodec.rdo.options import Costs, FractalPreset, Refit, Round, Window


@pytest.fixture
def assert_parity(cupy):
    def check(job):
        cpu = backends.select("native")
        results = (
            list(job(each, np.random.default_rng(0)))
            for each in (resident_kernels(Queue(Device()), cpu), cpu)
        )
        np.testing.assert_equal(*results)

    return check


@pytest.mark.parametrize(("planes", "sweeps"), [(3, 0), (3, 1), (3, 3), (1, 2)])
def test_the_attractor(assert_parity, planes, sweeps):
    coding = drawn.VISUAL_FRACTAL if sweeps == 3 else drawn.FRACTAL

    def job(kernels, rng):
        tile = drawn.tile(rng, coding, planes, (72, 80))
        picture, original = (kernels.upload(drawn.samples(rng, (planes, 72, 80))) for _ in range(2))
        for tree in range(len(tile.ranges)):
            convergence = Convergence(
                original, kernels.zeros((sweeps,), "i8"), kernels.zeros((18, 20), "i2")
            )
            kernels.attract(tile, picture, tree, sweeps, convergence)
            yield from (on_cpu(each).copy() for each in (picture, *convergence[1:]))

    assert_parity(job)


def test_a_domain_outside_the_tile_is_not_read(cupy):
    tile, queue = drawn.tile(np.random.default_rng(0), drawn.FRACTAL, 1, (16, 24)), Queue(Device())
    for shift in 0, 900:
        tile.ranges["dy"] += shift
        resident = tiles.upload(queue, tile)
        tiles.attract(queue, resident, queue.zeros((1, 16, 24), "i2"), 0, 2, None)
        assert resident.outside.download()[0] == bool(shift)


@pytest.mark.parametrize("coding", [drawn.FRACTAL, drawn.VISUAL_FRACTAL], ids=["psnr", "visual"])
def test_true_and_forged_streams_are_read_as_on_the_cpu(cupy, coding):
    rng, cpu, queue = np.random.default_rng(0), backends.select("native"), Queue(Device())
    true = cpu.write_tile(drawn.tile(rng, coding, 3, (40, 72)), fresh_model(coding), LEARNING_RATE)
    streams = [true, true[:99], b"", b"\xff" * 4000, b"\0\0\1" * 999]
    streams += [rng.bytes(size) for size in rng.integers(1, 3000, 12)]
    shapes = [(3, 40, 72)] * 5 + [(1, 8, 8), (3, 64, 32), (1, 72, 40)] * 4
    jobs = [(memoryview(stream), shape) for stream, shape in zip(streams, shapes, strict=True)]
    read = queue.map(lambda job: tiles.read(queue, job[0], coding, job[1]), jobs)
    for (stream, shape), tile in zip(jobs, read, strict=True):
        expected = TileCode.blank(coding, shape[0], shape[1:])
        cpu.read_tile(stream, expected, fresh_model(coding), LEARNING_RATE)
        np.testing.assert_equal(vars(tile.on_cpu()), vars(expected))


@pytest.mark.parametrize("coding", [drawn.HYBRID, drawn.FRACTAL, drawn.MAPS_ALONE], ids=str)
@pytest.mark.parametrize("planes", [1, 3])
def test_side_information(assert_parity, coding, planes):
    assert_parity(lambda kernels, rng: [on_cpu(kernels.side_info(drawn.tile(rng, coding, planes)))])


@pytest.mark.parametrize(
    ("tree", "qstep", "texture"), [(0, 4000, "smooth"), (1, 900, "smooth"), (0, 64, "extremes")]
)
def test_a_round_and_its_refit(assert_parity, tree, qstep, texture):
    """From a random tile, so that every context and kind of neighbour turns up."""
    shape = (40, 48) if texture == "smooth" else (16, 16)

    def job(kernels, rng):
        y, x = np.indices(shape)
        edge = np.where(2 * y + 5 > x, 1500, 0) * np.array([1, 0.3, -0.2])[:, None, None]
        original = (drawn.samples(rng, edge.shape, texture) // 3 + 700 + edge).astype(np.int16)
        original, coding = kernels.upload(original), replace(drawn.FRACTAL, qstep=qstep)
        tile = drawn.tile(rng, coding, shape=shape)
        lists = kernels.shortlists(original, tree, (Window(2, 1), Window(9, 2)), 4, Workers())
        preset = FractalPreset(
            4, 32, 16, transforms=2, refinements=1, contrast_refinements=1, rd_candidates=2
        )
        round_ = Round(original, lists, Costs.of(coding), preset, tree)
        moved = kernels.upload(rng.integers(9, size=np.array(shape) // 4, dtype=np.int16))
        for each in round_, replace(round_, refit=Refit(moved, 6)):
            tile = kernels.revise(tile, original, each, kernels.upload(fresh_model(coding)))
            chosen = tile.on_cpu()
            yield from (chosen.ranges, chosen.levels)

    assert_parity(job)


@pytest.mark.parametrize("texture", drawn.TEXTURES)
def test_shortlists(assert_parity, texture):
    windows = Window(0, 2), Window(3, 12), Window(30, 2), Window(None, 2, step=8)

    def job(kernels, rng):
        planes = drawn.samples(rng, (3, 64, 72), texture)
        planes[:, :20, :20] = 900
        for tree, smallest in (0, 16), (1, 4):
            for maps in kernels.shortlists(
                kernels.upload(planes), tree, windows[: 4 - 2 * tree], smallest, Workers()
            ):
                fields = on_cpu(maps).view(np.int8).reshape(-1, 8)[:, :7]
                yield fields * (fields[:, 6:] != 0)  # a place without a contrast is empty

    assert_parity(job)


@pytest.mark.parametrize("texture", drawn.TEXTURES)
@pytest.mark.parametrize(
    ("coding", "planes"), [(drawn.HYBRID, 3), (drawn.FRACTAL, 1)], ids=["rgb", "grey"]
)
def test_the_filter_across_tiles(assert_parity, coding, planes, texture):
    def job(kernels, rng):
        boxes = Box(0, 0, 16, 8), Box(16, 0, 40, 8), Box(0, 8, 16, 16), Box(16, 8, 40, 16)
        parts = [
            (b, kernels.upload(drawn.samples(rng, (planes, b.height, b.width), texture)))
            for b in boxes
        ]
        wide, side_info = (
            kernels.gather(parts, Box(2, -6, 44, 26)),
            rng.integers(0, 17, (8, 16, 21), "i1"),
        )
        yield on_cpu(wide)
        yield on_cpu(kernels.filter(wide, side_info, coding, (15, 3), Box(1, 1, 22, 11)))

    assert_parity(job)


@pytest.mark.parametrize("channels", [1, 4])
@pytest.mark.parametrize("span", [None, (0, 65535), (700, 1200)], ids=str)
def test_colour_and_the_sums_for_the_strengths(assert_parity, channels, span):
    layout, (low, high) = Layout(13, 11, channels, True, span), span or (0, 255)

    def job(kernels, rng):
        pixels = rng.integers(low, high + 1, (11, 13, channels)).astype(">u2" if span else "u1")
        original = kernels.to_planes(pixels[::-1], layout, (16, 24))
        plain, full = (
            kernels.upload(drawn.samples(rng, original.shape, t)) for t in drawn.TEXTURES[:2]
        )
        yield on_cpu(original)
        yield kernels.change_products(original, plain, full)
        yield kernels.pixel_errors(original, plain, full, (15, 3), layout)

    assert_parity(job)


@pytest.mark.parametrize(
    "options",
    [
        {"effort": 1},
        {"effort": 9, "quality": 40},
        {"maps": False},
        {"size": 330},
        {"tune": "visual"},
    ],
    ids=str,
)
def test_whole_files_in_colour(cupy, astronaut, options):
    image = astronaut[100:133, 200:226]
    files = (
        fraccodec.encode(image, mode="fractal", backend=name, **options)
        for name in ("cuda", "native")
    )
    assert len(set(files)) == 1


def moved(emulated, name):
    return [step.size for step in emulated.steps if step.name == name]


def test_whole_files_send_up_only_the_picture_and_tables(emulated, astronaut):
    """Two sizes differ by the pixels and the ranges, and not in their launches."""
    counts = []
    for width in 16, 16, 48:  # the first job also tries the GPU
        emulated.steps.clear()
        fraccodec.encode(astronaut[100:124, 200 : 200 + width], mode="fractal", backend="cuda")
        counts.append((len(emulated.launches), sum(moved(emulated, "upload"))))
    assert counts[2][0] == counts[1][0]
    assert counts[2][1] - counts[1][1] == 32 * 24 * (3 + 2.5)


@pytest.mark.parametrize("mode", ["fractal", "hybrid", "maps alone"])
@pytest.mark.parametrize(
    ("shape", "dtype", "view"),
    [
        ((10, 790, 3), "u1", {"region": (380, 1, 430, 9)}),  # across two tiles
        ((21, 27, 4), "u1", {"scale": 1 / 4}),
        ((21, 27, 2), "u2", {"scale": 1 / 2, "region": (3, 3, 26, 21)}),
        ((21, 27), "u2", {}),
    ],
    ids=str,
)
def test_whole_files_are_decoded_onto_the_device(emulated, mode, shape, dtype, view):
    image = np.random.default_rng(0).integers(0, 256, shape).astype(dtype)
    image[:9, :9] = 0
    data = fraccodec.encode(image, **OPTIONS[mode], effort=3, quality=30, backend="native")
    fraccodec.decode(data, device="cuda", **view)
    emulated.steps.clear()
    pixels = fraccodec.decode(data, device="cuda", threads=2, **view)
    assert emulated.launches[-1] == "to_pixels"
    assert emulated.waits == 1
    assert sum(moved(emulated, "download")) < 300  # whether every domain was within its tile
    expected = fraccodec.decode(data, backend="native", **view)
    np.testing.assert_array_equal(pixels.get(), expected, strict=True)


@pytest.mark.parametrize(
    ("mode", "options"),
    [("classic", {}), ("hybrid", {"scale": 2}), ("fractal", {"backend": "native"})],
    ids=str,
)
def test_what_is_finished_on_the_cpu_goes_up(cupy, camera, mode, options):
    data = fraccodec.encode(camera[100:116, 200:220], mode=mode)
    pixels = fraccodec.decode(data, device="cuda", **options)
    np.testing.assert_array_equal(pixels.get(), fraccodec.decode(data, **options), strict=True)


def test_a_device_that_is_missing_or_misspelt(emulated, camera):
    data = fraccodec.encode(camera[:8, :8])
    with pytest.raises(ValueError, match="device must be 'cpu' or 'cuda', not 'gpu'"):
        fraccodec.decode(data, device="gpu")
    emulated.driver_version = 0
    with pytest.raises(BackendError, match="no NVIDIA driver"):
        fraccodec.decode(data, device="cuda")


def test_threads_with_streams_of_their_own_wait_before_they_unlock_the_gpu(
    emulated, camera, monkeypatch
):
    waits = []
    monkeypatch.setattr(stand_in.Stream, "synchronize", lambda _: waits.append(len(emulated.steps)))
    emulated.default_stream.ptr = 2
    fraccodec.decode(fraccodec.encode(camera[:8, :8]), device="cuda")
    assert waits[-1] == len(emulated.steps)


@pytest.mark.parametrize(
    "kernel",
    [
        "condense",
        "attract",
        "gather",
        "side_info",
        "hidden_layer",
        "shortlist",
        "place_ranges",
        "pixel_errors",
    ],
)
def test_a_stage_that_runs_wrongly_is_found_before_the_job(
    emulated, thresholds, monkeypatch, camera, kernel
):
    def launch(code, options, name, *rest, run=stand_in.launch):
        if name != kernel:
            run(code, options, name, *rest)

    monkeypatch.setattr(stand_in, "launch", launch)
    image = camera[100:108, 200:208]
    with pytest.raises(BackendError, match="wrongly"):
        fraccodec.encode(image, mode="fractal", backend="cuda")
    thresholds()
    with pytest.warns(UserWarning, match="the CPU goes on: the GPU ran a kernel wrongly"):
        data = fraccodec.encode(image, mode="fractal")
    assert data == fraccodec.encode(image, mode="fractal", backend="native")


def test_an_encode_that_runs_out_of_memory_starts_again_on_the_cpu(emulated, thresholds, camera):
    image, seen = camera[100:108, 200:216], []
    expected = fraccodec.encode(image, mode="fractal", backend="cuda")
    backends.select("cuda")
    emulated.gpus[0].limit = emulated.gpus[0].used + 500_000  # less than an entropy model
    emulated.steps.clear()
    thresholds()
    with pytest.warns(UserWarning, match="the CPU goes on: Out of memory"):
        assert fraccodec.encode(image, mode="fractal", progress=seen.append) == expected
    assert "flatten" in emulated.launches
    assert seen == sorted(seen)
