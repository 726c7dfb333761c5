"""`Image.open(f).save(out, image.format)` keeps a file's promises unless others are given."""

import numpy as np
import pytest
from image_files import opened, png, saved
from PIL import Image

import fraccodec
import fraccodec.pillow

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

NOISE = np.random.default_rng(0).integers(0, 100, (24, 32, 3), np.uint8)
GREY = NOISE[..., 0]


def again(data, change=lambda image: image, **options):
    return saved(change(opened(data)), "FRAC", **options)


@pytest.mark.parametrize(
    ("pixels", "settings"),
    [
        (NOISE, {"lossless": True}),
        (NOISE, {"lossless": True, "nodata": 7}),
        (GREY.astype("u2") * 500, {"max_error": 300, "nodata": 0}),
        (GREY.astype("i1"), {"lossless": True}),
        (GREY.astype("i2"), {"lossless": True, "nodata": -9999}),
        (GREY.astype("f4") / 7, {"max_error": 0.25, "nodata": -9999}),
    ],
    ids=lambda each: str(getattr(each, "dtype", each)),
)
def test_an_exact_file_is_saved_with_the_same_values_and_promises(pixels, settings):
    first = fraccodec.encode(pixels, **settings)
    second = again(first)
    assert opened(first).info == opened(second).info == settings
    before, after = fraccodec.decode(first), fraccodec.decode(second)
    assert (after.dtype, after.tolist()) == (pixels.dtype, before.tolist())
    assert opened(again(first, lambda image: image.crop((0, 0, 9, 9)))).info == settings


def test_the_tuning_is_kept_and_is_not_text():
    second = again(fraccodec.encode(NOISE, tune="visual"), quality=30)
    assert opened(second).info == {"tune": "visual"}
    assert fraccodec.info(second).metadata.text is None
    for options in {"tune": "psnr"}, {"mode": "classic"}, {"lossless": True}:
        assert "visual" not in fraccodec.info(again(second, **options)).tools


@pytest.mark.parametrize(
    ("options", "left"),
    [
        ({"quality": 10}, {"nodata": 7}),
        ({"lossless": False, "effort": 1}, {"nodata": 7}),
        ({"max_error": 2}, {"max_error": 2, "nodata": 7}),
        ({"nodata": None}, {"lossless": True}),
        ({"nodata": 9, "effort": 1, "mode": "hybrid"}, {"lossless": True, "nodata": 9}),
    ],
    ids=str,
)
def test_what_the_caller_gives_comes_first(astronaut, options, left):
    first = fraccodec.encode(astronaut[100:140, 200:240], lossless=True, nodata=7)
    assert opened(again(first, **options)).info == left


def test_what_cannot_be_kept_has_a_notice():
    with pytest.warns(UserWarning, match="lossless is not kept"):
        assert fraccodec.info(again(fraccodec.encode(NOISE, lossless=True), mode="fractal")).tools
    deep = fraccodec.encode(GREY.astype("u2"), lossless=True, nodata=999)
    with pytest.warns(UserWarning, match="no-data value 999 was left out"):
        assert fraccodec.info(again(deep, lambda image: image.convert("L"))).nodata is None


def test_text_that_has_a_settings_name_stays_text():
    text = (("lossless", "yes"), ("nodata", "none"), ("tune", "visual"))
    chunks = [b"tEXt" + "\0".join(pair).encode() for pair in text]
    for options in {"effort": 1}, {"lossless": True}:
        first = saved(opened(png(NOISE, 8, *chunks)), "FRAC", **options)
        for found in map(fraccodec.info, (first, again(first, effort=1))):
            assert sorted(found.metadata.text) == list(text)
            assert ("visual" in found.tools, found.nodata) == (False, None)
            assert (found.max_error == 0) == ("lossless" in options)


def test_indices_and_numbers_of_few_bits_survive(tmp_path):
    (mask := Image.fromarray(GREY)).putpalette(bytes(range(256)) * 3)
    (path := tmp_path / "few.pgm").write_bytes(b"P5 32 24 99\n" + GREY.tobytes())
    few = Image.open(path)
    for image, options in (mask, {}), (few, {"nodata": 99}):
        first = saved(image, "FRAC", lossless=True, **options)
        assert np.array_equal(opened(first).convert("RGB"), image.convert("RGB"))
        assert again(first) == first
    assert np.array_equal(fraccodec.decode(first), GREY)
    assert opened(first).info["nodata"] == 255


def test_a_cropped_mask_keeps_its_palette_and_a_resampled_one_says_that_it_does_not():
    (mask := Image.fromarray(GREY % 3 * 2)).putpalette(bytes(range(0, 240, 8)))
    first = saved(mask, "FRAC", lossless=True)
    part = again(first, lambda image: image.crop((1, 2, 9, 9)))
    indices = fraccodec.info(part).metadata.palette.indices(fraccodec.decode(part))
    assert np.array_equal(indices, np.asarray(mask)[2:9, 1:9])
    with pytest.warns(UserWarning, match="palette and its indices were left out"):
        again(first, lambda image: image.resize((11, 7)))
