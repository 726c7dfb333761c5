"""Decoding part of a picture, or at another size."""

import functools

import numpy as np
import pytest
from modes import OPTIONS
from PIL import Image
from skimage import data
from skimage.metrics import peak_signal_noise_ratio as psnr
from skimage.transform import downscale_local_mean

import fraccodec
from fraccodec.backends import reference
from fraccodec.format.tables.trained import network

MODES = list(OPTIONS)


@functools.cache
def four_tiles(mode):
    colour = np.tile(data.astronaut(), (2, 2, 1))[:771, :803]
    image = np.dstack([colour, colour[::-1, :, 0] | 15])
    return fraccodec.encode(
        image, **OPTIONS[mode], **({"window": 8} if mode == "classic" else {"effort": 1})
    )


@functools.cache
def whole(mode, scale):
    return fraccodec.decode(four_tiles(mode), scale=scale)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("scale", [1, 2, 1 / 4])
@pytest.mark.parametrize(
    "region",
    [
        (0, 0, 1, 1),
        (401, 399, 433, 420),
        (3, 5, 405, 406),
        (416, 416, 803, 771),
        (802, 0, 803, 771),
    ],
)
def test_a_region_is_that_crop_of_the_whole(mode, scale, region):
    left, top, right, bottom = region
    height, width = (int(np.ceil(length * scale)) for length in (bottom - top, right - left))
    expected = whole(mode, scale)[int(top * scale) :, int(left * scale) :][:height, :width]
    pixels = fraccodec.decode(four_tiles(mode), scale=scale, region=region)
    np.testing.assert_array_equal(pixels, expected, strict=True)


@pytest.mark.parametrize("mode", MODES[1:])
def test_a_region_reads_only_the_tiles_that_it_needs(mode):
    damaged = four_tiles(mode)[:-9] + bytes(9)
    pixels = fraccodec.decode(damaged, region=(0, 0, 300, 300), max_pixels=416 * 416)
    np.testing.assert_array_equal(pixels, whole(mode, 1)[:300, :300])
    with pytest.raises(fraccodec.CorruptFileError, match="tile 4 of 4"):
        fraccodec.decode(damaged)


def test_many_rows_of_tiles_decode_alike_in_batches():
    image = np.tile(data.camera()[:, 250:258], (20, 1))
    file = fraccodec.encode(image, effort=1)
    np.testing.assert_array_equal(
        fraccodec.decode(file, threads=1), fraccodec.decode(file, threads=3)
    )


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("scale", [1 / 8, 1 / 2, 2, 8])
def test_sizes_round_up_and_the_picture_stays(astronaut, mode, scale):
    file = fraccodec.encode(astronaut[60:161, 170:245], **OPTIONS[mode])
    pixels, plain = fraccodec.decode(file, scale=scale), fraccodec.decode(file)
    assert pixels.shape == (np.ceil(101 * scale), np.ceil(75 * scale), 3)
    if scale < 1:
        means = downscale_local_mean(plain[:96, :72], (int(1 / scale), int(1 / scale), 1))
        errors = abs(pixels[: len(means), : means.shape[1]] - means)
        assert errors.max() <= (0.5 if scale == 1 / 2 or mode == "classic" else 2.5)
        assert errors.mean() < 0.5
    else:
        assert psnr(plain, downscale_local_mean(pixels, (scale, scale, 1)), data_range=255) > 36


@pytest.mark.parametrize("mode", MODES[:3])
def test_enlarging_runs_the_maps_and_so_keeps_an_edge_sharp(mode):
    y, x = np.indices((512, 512))
    fine = np.where(x > y, 220, 30).astype(np.uint8)
    small = downscale_local_mean(fine, 8).round().astype(np.uint8)
    file = fraccodec.encode(small, **OPTIONS[mode], **({"step": 2} if mode == "classic" else {}))
    resized = Image.fromarray(fraccodec.decode(file)).resize(fine.shape, Image.LANCZOS)
    assert psnr(fine, fraccodec.decode(file, scale=8)) > psnr(fine, np.asarray(resized)) + 1


def test_fractal_enlarges_a_photograph_better_than_lanczos(astronaut):
    whole = Image.fromarray(astronaut[:256, 100:356])
    file = fraccodec.encode(whole.reduce(2), mode="fractal", quality=90)
    resized = Image.fromarray(fraccodec.decode(file)).resize(whole.size, Image.LANCZOS)
    own, theirs = (
        psnr(np.asarray(whole), each)
        for each in (fraccodec.decode(file, scale=2), np.asarray(resized))
    )
    assert own > theirs + 0.3


def test_hybrid_enlarges_as_pillows_bicubic_does(camera):
    file = fraccodec.encode(camera[100:200, 200:300])
    expected = np.asarray(Image.fromarray(fraccodec.decode(file)).resize((200, 200), Image.BICUBIC))
    assert psnr(expected[4:-4, 4:-4], fraccodec.decode(file, scale=2)[4:-4, 4:-4]) > 48


def test_hidden_colour_does_not_bleed_when_reducing():
    image = np.zeros((16, 16, 4), np.uint8)
    image[:, ::2], image[:, 1::2] = (255, 0, 0, 255), (0, 255, 0, 0)
    pixel = fraccodec.decode(fraccodec.encode(image, quality=100), scale=1 / 2)[4, 4]
    np.testing.assert_allclose(pixel, (255, 0, 0, 128), atol=2)


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"scale": 3}, ValueError, "power of two"),
        ({"region": (0, 0, 804, 10)}, ValueError, "803×771"),
        ({"region": (5, 5, 5, 9)}, ValueError, "at least one pixel"),
        ({"region": (0, 0, 9)}, ValueError, "left, top, right, bottom"),
        ({"region": (-1, 0, 9, 9)}, ValueError, "region"),
        ({"iterations": 3}, ValueError, "does not apply"),
        ({"scale": 2, "max_pixels": 10**6}, fraccodec.LimitError, "1606×1542"),
        ({"scale": 1 / 8, "max_pixels": 10**5}, fraccodec.LimitError, "803×771"),
    ],
)
def test_a_bad_request_is_named(options, error, words):
    with pytest.raises(error, match=words):
        fraccodec.decode(four_tiles("hybrid"), **options)


@pytest.mark.parametrize(
    ("options", "scale", "is_filtered"),
    [({}, 1 / 2, True), ({}, 1 / 4, False), ({"fast_decode": True}, 1, False)],
    ids=str,
)
@pytest.mark.parametrize("mode", ["hybrid", "fractal"])
def test_what_skips_the_post_filter(astronaut, monkeypatch, mode, options, scale, is_filtered):
    file, calls = fraccodec.encode(astronaut[60:124, 170:234], mode=mode, **options), []
    monkeypatch.setattr(
        reference, "network", lambda coding: calls.append(coding) or network(coding)
    )
    expected = fraccodec.decode(file, scale=scale, backend="numpy")
    assert bool(calls) == is_filtered
    assert np.array_equal(fraccodec.decode(file, scale=scale), expected)
