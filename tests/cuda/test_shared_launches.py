"""All the tiles of a batch share their launches, and still give what the CPU gives."""

import gc
import threading
from collections import Counter
from contextlib import suppress

import numpy as np
import pytest
from modes import OPTIONS

import fraccodec
from fraccodec import CorruptFileError, TargetError
from fraccodec.backends.cuda import device, tiles
from fraccodec.container.chunks import FracFile, StoredTile, write_file
from fraccodec.decoder import gpu

FRACTAL = {"mode": "fractal", "effort": 3}


@pytest.fixture
def mixed(astronaut, camera):
    deep = camera[100:113, 200:210].astype("u2") * 99
    return [astronaut[100:117, 200:226], camera[100:108, 200:240], deep, astronaut[:3, :1]]


@pytest.fixture
def on_gpu(monkeypatch):
    """Entropy decoding, however small the batch."""
    monkeypatch.setattr(gpu, "LANE_SLOWNESS", 0)


def counts(emulated, job):
    emulated.steps.clear()
    job()
    return Counter(step.name for step in emulated.steps)


def assert_decodes_alike(files, **options):
    pictures = fraccodec.decode_batch(files, device="cuda", **options)
    for picture, expected in zip(pictures, fraccodec.decode_batch(files, **options), strict=True):
        np.testing.assert_array_equal(picture.get(), expected, strict=True)


@pytest.mark.parametrize("options", [{}, {"psnr": 33, "effort": 1}, {"effort": 9}], ids=str)
@pytest.mark.filterwarnings("ignore:.*room to spare")
def test_whole_files_of_mixed_sizes_and_steps(cupy, mixed, options):
    options = FRACTAL | options
    expected = [fraccodec.encode(image, **options, backend="native") for image in mixed]
    assert fraccodec.encode_batch(mixed, **options, backend="cuda", threads=2) == expected


@pytest.mark.parametrize("options", [{}, {"bpp": 9, "effort": 1}, {"effort": 9}], ids=str)
@pytest.mark.filterwarnings("ignore:.*room to spare")
def test_whole_files_take_the_same_steps_to_encode_however_many(emulated, camera, options):
    def encode(count):
        images = [camera[100:108, 200:216]] * count
        return lambda: fraccodec.encode_batch(images, **FRACTAL | options, backend="cuda")

    encode(1)()  # the trials
    assert counts(emulated, encode(1)) == counts(emulated, encode(3))


def test_whole_files_of_several_tiles_take_the_steps_of_one(emulated, on_gpu):
    seen, options = [], {"mode": "fractal", "effort": 1, "quality": 90, "fast_decode": True}
    for width in 8, 8, 776:
        image = np.random.default_rng(0).integers(0, 256, (8, width), "u1")
        emulated.steps.clear()
        data = fraccodec.encode(image, **options, backend="cuda")
        fraccodec.decode(data, device="cuda")
        seen.append((emulated.launches, emulated.waits))
        assert data == fraccodec.encode(image, **options, backend="native")
    assert seen[1] == seen[2]


@pytest.mark.parametrize("slowness", [0, 99], ids=["read on the GPU", "read on the CPU"])
@pytest.mark.filterwarnings("ignore:files")
def test_every_kind_of_file_in_one_batch(cupy, mixed, monkeypatch, slowness):
    monkeypatch.setattr(gpu, "LANE_SLOWNESS", slowness)
    rgba, floats = np.dstack([mixed[0], mixed[0][..., 0]]), mixed[1].astype("f4")
    files = [fraccodec.encode(rgba, **options) for options in OPTIONS.values()]
    files += [fraccodec.encode(image, **FRACTAL, quality=9 * i) for i, image in enumerate(mixed)]
    files += [fraccodec.encode(floats), fraccodec.encode(rgba, **FRACTAL, tune="visual")]
    files += [fraccodec.encode(rgba, **FRACTAL, fast_decode=True), files[-1][:-1]]
    assert_decodes_alike(files, partial=True)
    assert_decodes_alike(files[:-1], scale=1 / 2)
    assert_decodes_alike(files[-3:-1], iterations=1)


@pytest.mark.parametrize("mode", ["fractal", "hybrid"])
def test_decoding_takes_the_same_steps_for_any_number_and_waits_once(emulated, mixed, on_gpu, mode):
    files = [fraccodec.encode(mixed[0], mode=mode, quality=quality) for quality in (20, 40, 60)]

    def decode(count):
        out = emulated.empty((count, *mixed[0].shape), "u1")
        return lambda: fraccodec.decode_batch(files[:count], device="cuda", out=out)

    decode(3)()
    assert counts(emulated, decode(1)) == counts(emulated, decode(3))
    assert emulated.waits == 1


def test_only_the_files_bytes_go_up_once_a_batch_repays_it(emulated, astronaut):
    data = fraccodec.encode(astronaut[100:132, 200:232], **FRACTAL)
    files = [data] * gpu.LANE_SLOWNESS
    for threads in 1, 2, 1:
        steps = counts(emulated, lambda: assert_decodes_alike(files, threads=threads))  # noqa: B023
        assert ("read_tile" in steps) == (threads == 1)
    uploaded = sum(step.size for step in emulated.steps if step.name == "upload")
    assert uploaded < len(files) * (len(data) + 2000)  # its levels alone would take 6144


def test_regions_fill_an_array_whose_channels_come_first(cupy, astronaut):
    image, regions = (
        astronaut[100:112],
        [(3, 1, 23, 10), (406, 2, 426, 11), (0, 0, 20, 9)],
    )
    wide = np.hstack([image, image[:, :278]])  # the second region is in two tiles
    files = [fraccodec.encode(wide, **each) for each in ({}, FRACTAL, {"lossless": True})]
    tensor = cupy.empty((3, 3, 9, 20), "u1")
    out = tensor.transpose(0, 2, 3, 1)
    assert fraccodec.decode_batch(files, regions=regions, out=out, device="cuda") is out
    expected = fraccodec.decode_batch(files, regions=regions)
    np.testing.assert_array_equal(tensor.get().transpose(0, 2, 3, 1), expected)


def forged(data, rng):
    """With its streams damaged, and its checksums right."""
    file = FracFile(data)
    file.check_outline()
    payload = bytearray(file.tile(0).colour)
    payload[rng.integers(3, len(payload))] ^= rng.integers(1, 256)
    return write_file(file.headers.header, file.headers.metadata, [StoredTile(payload)])


def test_forged_files_give_the_same_pixels_or_the_same_error(cupy, astronaut, on_gpu):
    rng, good = np.random.default_rng(0), fraccodec.encode(astronaut[100:124, 200:232], **FRACTAL)
    readable, refused = [], []
    for data in (forged(good, rng) for _ in range(24)):
        try:
            fraccodec.decode(data)
            readable.append(data)
        except CorruptFileError:
            refused.append(data)
    assert min(len(readable), len(refused)) >= 3
    assert_decodes_alike(readable[:8])
    for data in refused[:4]:
        with pytest.raises(CorruptFileError, match=r"^files\[1\]: a map points outside its tile"):
            fraccodec.decode_batch([good, data], device="cuda")


def test_whole_files_are_split_when_memory_is_short(emulated, camera):
    images, seen = [camera[100:108, 8 * i : 8 * i + 8] for i in range(5)], []
    options = {"mode": "fractal", "effort": 1}
    expected = fraccodec.encode_batch(images, **options, backend="cuda")
    whole = counts(emulated, lambda: fraccodec.encode_batch(images, **options, backend="cuda"))
    emulated.gpus[0].limit = emulated.gpus[0].used + 12_000_000  # two groups of two at a time
    emulated.steps.clear()
    assert expected == fraccodec.encode_batch(
        images, **options, backend="cuda", progress=seen.append
    )
    assert emulated.launches.count("to_planes") == 3 * whole["to_planes"]
    # The second group starts before the first has ended.
    assert emulated.launches[: emulated.launches.index("features")].count("to_planes") == 2
    assert seen == sorted(seen)


@pytest.mark.parametrize("where", [{"device": "cuda"}, {"backend": "cuda"}], ids=str)
def test_one_file_is_split_when_memory_is_short(emulated, where):
    image = np.random.default_rng(0).integers(0, 256, (2, 1800), "u1")
    data = fraccodec.encode(image, effort=1)  # which filters every tile
    fraccodec.decode(data, region=(0, 0, 1, 1), **where)
    emulated.gpus[0].limit = emulated.gpus[0].used + 4_700_000  # three of its four tiles
    emulated.steps.clear()
    pixels = fraccodec.decode(data, **where)
    assert emulated.launches.count("to_pixels") == 2
    np.testing.assert_array_equal(getattr(pixels, "memory", pixels), fraccodec.decode(data))


def test_whole_files_under_a_watchdog_take_short_launches(emulated, camera, monkeypatch, on_gpu):
    image = camera[100:116, 200:224]
    data = fraccodec.encode(image, **FRACTAL, backend="cuda")
    assert_decodes_alike([data])
    usual = counts(emulated, lambda: fraccodec.encode(image, **FRACTAL, backend="cuda"))
    emulated.gpus[0].has_watchdog = True
    for module in device, tiles:
        monkeypatch.setattr(module, "WATCHDOG_WORK", 2**18)
    emulated.steps.clear()
    assert fraccodec.encode(image, **FRACTAL, backend="cuda") == data
    assert_decodes_alike([data])
    assert "read_tile" not in emulated.launches
    assert emulated.launches.count("attract") > usual["attract"] + 5
    assert max(step.size for step in emulated.steps if step.name == "try_nodes") == 2
    assert emulated.waits > len(emulated.launches)


def test_constants_and_functions_stay_and_all_else_is_freed_at_once(
    emulated, mixed, on_gpu, monkeypatch
):
    def job():
        fraccodec.decode_batch(
            fraccodec.encode_batch(mixed[1:3], **FRACTAL, backend="cuda"), device="cuda"
        )

    job()
    gc.collect()
    held = emulated.gpus[0].used
    monkeypatch.delattr(type(emulated), "RawModule")
    monkeypatch.setattr(tiles, "packed_tables", None)
    gc.disable()
    try:
        job()
        assert emulated.gpus[0].used == held
        monkeypatch.setattr(tiles, "attract", lambda *_: 1 / 0)
        with suppress(ZeroDivisionError):
            job()
        assert emulated.gpus[0].used == held
    finally:
        gc.enable()


@pytest.mark.filterwarnings("ignore:.*room to spare")
def test_an_image_that_fails_is_named_and_leaves_no_thread(emulated, camera):
    images, before = (
        [camera[:8, :8], np.zeros((8, 8, 4), "u1") + camera[:8, :8, None]],
        threading.active_count(),
    )
    with pytest.raises(TargetError, match=r"^images\[1\]: "):
        fraccodec.encode_batch(images, mode="fractal", effort=1, size=60, backend="cuda")
    assert threading.active_count() == before


def test_batches_that_run_at_once_do_not_plan_with_the_same_memory(emulated):
    emulated.gpus[0].capacity = 4000
    with device.Device().budget(2000) as first, device.Device().budget(2000) as second:
        assert (first, second) == (2000, 1000)
    with device.Device().budget(9000) as later:
        assert later == 3000


def test_a_decode_that_fails_waits_for_what_it_has_launched(emulated, mixed, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    files = [fraccodec.encode(mixed[1], lossless=True), fraccodec.encode(mixed[1])]
    monkeypatch.setattr(gpu, "filtered", interrupt)
    with pytest.raises(KeyboardInterrupt):
        fraccodec.decode_batch(files, device="cuda", out=emulated.empty((2, 8, 40), "u1"))
    assert "copy_pixels" in emulated.launches
    assert emulated.steps[-1].name == "wait"
