"""`fractal` mode with a residual: what its maps earn, and that its attractors settle."""

import hashlib
import io
from pathlib import Path

import numpy as np
import pytest
from pictures import page
from PIL import Image
from skimage import data
from skimage.metrics import peak_signal_noise_ratio as psnr

import fraccodec
import fraccodec.pillow
from fraccodec import backends
from fraccodec.bench.metrics import bd_rate
from fraccodec.encoder import fractal
from fraccodec.format.arrays import PEAK
from fraccodec.format.codings import Fractal
from fraccodec.format.tile import Kind, TileCode
from fraccodec.numcodecs import Frac

Y, X = np.indices((96, 128))
PICTURES = {
    "photograph": data.astronaut()[20:148, 140:300],
    "text": page()[:96, :160],
    "ramp": (X * 1.3 + Y * 0.7).round().astype(np.uint8),
    "rays": (np.sin(12 * np.arctan2(Y - 47.5, X - 63.5)) > 0).astype(np.uint8) * 255,
    "gasket": ((X & Y) == 0).astype(np.uint8) * 255,
}


def encode(image, **options):
    return fraccodec.encode(image, mode="fractal", **options)


def error_of(image, file, **options):
    return np.square(fraccodec.decode(file, **options).astype(float) - image).mean()


@pytest.mark.parametrize("name", ["photograph", "text", "ramp"])
def test_the_error_falls_as_quality_rises(name):
    image = PICTURES[name]
    errors = [
        error_of(image, encode(image, quality=quality)) for quality in (0, 10, 30, 60, 85, 100)
    ]
    assert (np.diff(errors) < 0).all(), errors
    assert errors[-1] < 255**2 / 10**4.8


@pytest.mark.parametrize(
    "image", [Y * 2, X * 0.4 + 60, np.dstack([X, Y, X + Y])], ids=["down", "across", "colour"]
)
def test_no_step_of_quality_makes_a_plain_ramp_worse(image):
    image = image.astype(np.uint8)
    errors = [error_of(image, encode(image, quality=quality)) for quality in range(0, 101, 5)]
    assert (np.diff(errors) <= 0).all(), errors
    assert errors[-1] < errors[0] / 10


@pytest.mark.parametrize("quality", [20, 40])
def test_the_post_filter_does_not_speckle_a_flat_picture(quality):
    assert np.ptp(fraccodec.decode(encode(np.full((64, 64), 128, np.uint8), quality=quality))) == 0


def test_the_maps_make_a_photograph_smaller(astronaut):
    def curve(maps):
        files = [encode(astronaut[:256], quality=quality, maps=maps) for quality in (5, 20, 50, 80)]
        assert all((fraccodec.info(file).map_share > 0) == maps for file in files)
        return [(len(file), psnr(astronaut[:256], fraccodec.decode(file))) for file in files]

    assert bd_rate(curve(False), curve(True)).percent < -1


@pytest.mark.parametrize("quality", [5, 50, 95])
@pytest.mark.parametrize("name", PICTURES)
def test_further_sweeps_do_not_make_a_picture_worse(name, quality):
    image = PICTURES[name]
    file = encode(image, quality=quality)
    own = error_of(image, file)
    flicker = 0.005  # settled maps may still swing by a sixteenth of a level, which rounding shows
    for count in 32, 33, 63, 64:
        assert error_of(image, file, iterations=count) <= 1.01 * own + flicker


def test_decoding_iterates_from_flat_grey():
    image = PICTURES["rays"]
    file = encode(image, quality=20)
    assert abs(fraccodec.decode(file, iterations=0) - 128.0).max() < 8  # the post-filter runs
    errors = [error_of(image, file, iterations=count) for count in (0, 1, 2, 8)]
    assert (np.diff(errors) < 0).all()


def test_ranges_that_keep_moving_lose_their_maps(monkeypatch):
    image = PICTURES["rays"]
    usual = encode(image, quality=20)
    monkeypatch.setattr(fractal, "_PROVING_SWEEPS", 2)  # too few for most maps to settle
    hurried = encode(image, quality=20)
    assert fraccodec.info(hurried).map_share < fraccodec.info(usual).map_share / 4
    assert error_of(image, hurried) < 1.5 * error_of(image, usual)


def test_a_forged_code_that_does_not_contract_stays_in_range(backend):
    tile = TileCode.flat(Fractal(2**17), 3, (16, 16))
    y, x = np.indices((4, 4)) // 2 * 8
    for field, value in {
        "kind": Kind.DOUBLE_SIZE,
        "dy": -y,
        "dx": -x,
        "contrast": -4,
        "activity": 7,
    }.items():
        tile.ranges[field] = value
    tile.ranges["cfl"][1], tile.levels[:] = (
        24,
        np.random.default_rng(0).choice([-17410, 17410], (3, 16, 16)),
    )
    kernels, planes = backends.select(backend), np.empty_like(tile.levels)
    assert all(kernels.attract(tile, planes, tree, 64, None) for tree in range(2))
    assert (planes.min(), planes.max()) == (0, PEAK)


def test_alpha_is_exact_and_sixteen_bits_come_back(camera):
    image = np.dstack([camera[100:196, 200:328], PICTURES["ramp"]]).astype(np.uint16) * 250
    pixels = fraccodec.decode(encode(image, quality=95))
    np.testing.assert_array_equal(pixels[..., 1], image[..., 1], strict=True)
    assert psnr(image[..., 0], pixels[..., 0]) > 48


@pytest.mark.parametrize(
    ("options", "version", "tools"),
    [
        ({"mode": "fractal"}, 2, ("maps", "residual")),
        ({"mode": "fractal", "maps": False}, 2, ("residual",)),
        ({"mode": "fractal", "residual": False}, 1, ("maps",)),
        ({"mode": "hybrid"}, 1, ("maps", "residual")),
        ({"mode": "classic"}, 1, ("maps",)),
    ],
    ids=str,
)
def test_a_file_is_of_the_earliest_version_that_has_its_tools(options, version, tools):
    file = fraccodec.encode(PICTURES["text"][:16, :16], **options)
    assert (file[4], fraccodec.info(file).version, fraccodec.info(file).tools) == (
        version,
        version,
        tools,
    )


def test_without_a_residual_the_bytes_are_those_of_release_1_0():
    file = encode(PICTURES["photograph"], residual=False)
    assert hashlib.sha256(file).hexdigest().startswith("2404dcfb65a61193668b3a42ee1aebd2")


@pytest.mark.parametrize("option", ["maps", "residual"])
def test_an_option_reaches_the_encoder_by_every_way(command, camera, option):
    image, options = camera[100:164, 200:264], {"mode": "fractal", option: False}
    expected = fraccodec.encode(image, **options)
    assert expected != encode(image)
    Image.fromarray(image).save(saved := io.BytesIO(), "FRAC", **options)
    Image.fromarray(image).save("photo.png")
    command("compress", "photo.png", "--mode", "fractal", f"--no-{option}")
    assert saved.getvalue() == Path("photo.frac").read_bytes() == expected
    assert fraccodec.encode(image[..., None], **options) in Frac(**options).encode(image)
