"""The textbook scheme: its records, its sweeps and its pictures."""

import numpy as np
import pytest
from construct import Aligned, Bitwise
from skimage.metrics import peak_signal_noise_ratio as psnr

import fraccodec
from fraccodec import backends
from fraccodec.container.classic import pack, unpack
from fraccodec.container.schema import classic_record
from fraccodec.format.maps import map_table


@pytest.mark.parametrize("domains", [1, 2, 1024, 1025, 2**26])
def test_records_are_what_the_bitstruct_builds(domains):
    random, record = np.random.default_rng(0), classic_record(domains)
    spans = {"domain": (0, domains), "isometry": (0, 8), "contrast": (-15, 16), "mean": (0, 128)}
    fields = {name: random.integers(*span, 13) for name, span in spans.items() if span != (0, 1)}
    rows = [{name: int(values[i]) for name, values in fields.items()} for i in range(13)]
    expected = Bitwise(Aligned(8, record.subcon[13])).build(rows)
    assert pack(record, fields) == expected
    np.testing.assert_equal(unpack(record, memoryview(expected), 13), fields)


@pytest.mark.parametrize(("options", "bits"), [({}, 25), ({"step": 8}, 27), ({"window": 0}, 15)])
def test_a_record_is_as_wide_as_its_pool_needs(camera, options, bits):
    overhead = len(fraccodec.encode(camera, mode="classic", **options)) - 64 * 64 * bits // 8
    assert 0 < overhead < 40


@pytest.mark.parametrize("isometry", range(8))
def test_a_sweep_worked_by_hand(backend, isometry):
    plane = np.kron([[100, 200], [400, 1300]], np.ones((2, 2))).astype(np.int16)
    maps = map_table(np.array([0, 2]), 0, 2, 0, 0, isometry, np.array([-8, 0]), 300)
    halved = np.array([[500, 450], [350, 0]])  # 300 − (domain − 500) / 2, and −100 is clamped
    expected = plane.copy()
    expected[:2, :2] = np.rot90(halved.T if isometry >= 4 else halved, isometry % 4)
    expected[2:, :2] = 300
    np.testing.assert_array_equal(backends.select(backend).sweep(plane, maps, 1), expected)


def test_the_first_sweep_gives_the_means_and_later_ones_add_detail(camera):
    data = fraccodec.encode(camera, mode="classic")
    pictures = [fraccodec.decode(data, iterations=count) for count in range(5)]
    assert (pictures[0] == 128).all()
    means = np.kron(camera.reshape(64, 8, 64, 8).mean(axis=(1, 3)), np.ones((8, 8)))
    assert abs(pictures[1] - means).max() <= 1.5
    scores = [psnr(camera, picture) for picture in pictures]
    assert (np.diff(scores) > 0.3).all()
    assert psnr(camera, fraccodec.decode(data)) == pytest.approx(scores[-1], abs=0.01)
    assert scores[-1] > 27


@pytest.mark.parametrize("options", [{}, {"block": 4, "step": 6, "window": 20}, {"block": 32}])
@pytest.mark.parametrize("threads", [1, 3])
def test_every_back_end_gives_the_same_bytes_and_pixels(backend, astronaut, options, threads):
    image = astronaut[20:171, 150:283]
    expected = fraccodec.encode(image, mode="classic", backend="numpy", **options)
    run = {"backend": backend, "threads": threads}
    assert fraccodec.encode(image, mode="classic", **run, **options) == expected
    pixels = fraccodec.decode(expected, **run)
    np.testing.assert_array_equal(pixels, fraccodec.decode(expected, backend="numpy"))
    assert psnr(image, pixels) > psnr(image, fraccodec.decode(expected, iterations=1))


@pytest.mark.parametrize("value", [0, 128, 255])
def test_black_grey_and_white_come_back_exactly(value):
    image = np.full((9, 21, 3), value, np.uint8)
    np.testing.assert_array_equal(fraccodec.decode(fraccodec.encode(image, mode="classic")), image)
