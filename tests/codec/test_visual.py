"""`tune="visual"`: what it gains, what it must not show, and where it applies."""

import io

import numpy as np
import pytest
from PIL import Image
from skimage import data
from ssimulacra2 import compute_ssimulacra2

import fraccodec
import fraccodec.pillow
from fraccodec import backends
from fraccodec.container.chunks import FracFile
from fraccodec.container.quadtree import read_tile
from fraccodec.numcodecs import Frac
from fraccodec.rdo.adaptive_quantisation import aq_offsets_of

each_mode = pytest.mark.parametrize("mode", ["hybrid", "fractal"])


def score(image, file):
    pngs = io.BytesIO(), io.BytesIO()
    for pixels, png in zip((image, fraccodec.decode(file)), pngs, strict=True):
        Image.fromarray(pixels).save(png, "PNG", compress_level=1)
    return compute_ssimulacra2(*pngs)


@each_mode
def test_it_looks_better_than_a_larger_file_tuned_for_psnr(astronaut, mode):
    image = astronaut[:256, 128:384]
    plain = fraccodec.encode(image, mode=mode, quality=55)
    visual = fraccodec.encode(image, mode=mode, tune="visual", size=len(plain) * 92 // 100)
    assert 0.89 * len(plain) <= len(visual) <= 0.92 * len(plain)
    assert score(image, visual) > score(image, plain)


def test_a_quality_gives_about_the_same_score_on_unlike_pictures():
    pictures = data.rocket()[:256, :256], data.chelsea()[:256, 100:356], data.gravel()[:256, :256]
    scores = [score(each, fraccodec.encode(each, quality=75, tune="visual")) for each in pictures]
    np.testing.assert_allclose(scores, 75, atol=7)


def test_a_busy_picture_gets_a_finer_step_than_a_plain_one():
    files = (
        fraccodec.encode(each[:64, :64], tune="visual") for each in (data.grass(), data.rocket())
    )
    busy, plain = (FracFile(file).headers.header.coding.qstep for file in files)
    assert 3 * busy < 2 * plain


def test_faint_texture_gets_a_finer_step_than_strong_texture():
    noise = np.random.default_rng(0).normal(size=(64, 128)) * np.repeat([2, 40], 64)
    superblocks = aq_offsets_of((2048 + 16 * noise[None]).clip(0, 4080).astype(np.int16))[
        0, -1, 0, ::8
    ]
    assert superblocks[0] < -4 < 4 < superblocks[-1]


@each_mode
def test_a_sky_has_no_bands_and_no_seams(mode):
    """Across two tiles, the jump at any superblock's edge is as small as those within them."""
    y, x = np.indices((64, 800))
    sky = np.dstack([60 + x / 20 + y / 9, 110 + x / 25 + y / 8, 200 - x / 40])
    image = (sky + np.random.default_rng(0).normal(0, 0.7, sky.shape)).round().astype(np.uint8)
    error = fraccodec.decode(fraccodec.encode(image, mode=mode, tune="visual")) - sky
    jumps = abs(np.diff(error, axis=1)).mean(axis=(0, 2))
    assert jumps[31::32].max() < 1  # a level
    assert np.sqrt(np.mean(error**2)) < 0.8


@each_mode
@pytest.mark.parametrize("shape", [(1, 1), (5, 37, 3), (9, 11, 4)])
def test_every_back_end_writes_the_same_file(astronaut, mode, shape):
    image = np.resize(astronaut[100:120, 200:240], shape).astype(np.uint16) * 200
    options = {"mode": mode, "tune": "visual", "effort": 3}
    file = fraccodec.encode(image, **options, backend="native")
    assert file == fraccodec.encode(image, **options, backend="numpy")
    assert fraccodec.decode(file).shape == shape
    assert "visual" in fraccodec.info(file).tools


def test_the_default_is_psnr_and_stays_version_1(camera):
    file = fraccodec.encode(camera[:40, :40])
    assert file == fraccodec.encode(camera[:40, :40], tune="psnr")
    assert fraccodec.info(file).version == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tune": "ssim"}, "tune must be one of psnr, visual, not 'ssim'"),
        ({"tune": "visual", "mode": "classic"}, "tune does not apply to classic mode"),
        ({"tune": "visual", "mode": "fractal", "residual": False}, "needs the residual"),
        ({"tune": "visual", "lossless": True}, "tune does not apply with lossless"),
    ],
    ids=str,
)
def test_where_it_does_not_apply(camera, options, message):
    with pytest.raises(ValueError, match=message):
        fraccodec.encode(camera[:8, :8], **options)


def test_the_command_and_the_adapters_take_it(astronaut, command, tmp_path):
    image, saved = astronaut[100:132, 200:232], io.BytesIO()
    expected = fraccodec.encode(image, tune="visual")
    Image.fromarray(image).save("in.png")
    command("compress", "in.png", "--tune", "visual")
    assert (tmp_path / "in.frac").read_bytes() == expected
    Image.fromarray(image).save(saved, "FRAC", tune="visual")
    assert saved.getvalue() == expected
    assert expected in Frac(tune="visual", channel_axis=-1).encode(image)


@pytest.mark.parametrize(("options", "is_kept"), [({}, False), ({"clear_hidden": False}, True)])
def test_it_drops_hidden_colour_unless_told_not_to(astronaut, options, is_kept):
    image = np.dstack([astronaut[80:144, 180:308], np.tile(np.uint8([255, 0]).repeat(64), (64, 1))])
    decoded = fraccodec.decode(fraccodec.encode(image, tune="visual", **options))
    assert (abs(decoded[:, 64:].astype(int) - image[:, 64:]).mean() < 4) == is_kept


def test_no_chroma_map_has_the_full_contrast_that_would_magnify_its_error():
    y, x = np.indices((64, 64))
    image = np.where((2 * y > x + 9)[..., None], np.uint8([230, 20, 40]), np.uint8([20, 120, 200]))

    def steepest(tune):
        (file := FracFile(fraccodec.encode(image, mode="fractal", tune=tune))).check_outline()
        header, kernels = file.headers.header, backends.select("auto")
        tile, _ = read_tile(
            memoryview(file.tile(0).colour), header.coding, 3, header.tile(0), kernels
        )
        return abs(tile.ranges["contrast"][1]).max()

    assert steepest("visual") < steepest("psnr") == 4
