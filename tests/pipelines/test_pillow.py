"""The format as Pillow, imageio and scikit-image see it."""

import io
import pickle

import imageio.v3 as iio
import numpy as np
import pytest
import skimage.io
from PIL import Image

import fraccodec
import fraccodec.pillow


@pytest.fixture(scope="module")
def photo(astronaut):
    return astronaut[60:161, 180:311]


def saved(image, **options):
    image.save(buffer := io.BytesIO(), format="FRAC", **options)
    return buffer


@pytest.mark.parametrize("mode", ["L", "LA", "RGB", "RGBA", "I;16"])
def test_save_and_open_are_encode_and_decode(photo, mode):
    image = Image.fromarray(photo).convert("L" if mode == "I;16" else mode).convert(mode)
    file = saved(image, quality=40)
    assert file.getvalue() == fraccodec.encode(np.asarray(image), quality=40)
    opened = Image.open(file)
    assert (opened.format, opened.mode, opened.size) == ("FRAC", mode, image.size)
    assert np.array_equal(opened, fraccodec.decode(file.getvalue()))
    assert np.array_equal(pickle.loads(pickle.dumps(opened)), opened)


def test_deep_colour_opens_at_eight_bits_with_a_warning(photo):
    data = fraccodec.encode(photo.astype(np.uint16) * 257, quality=100)
    with pytest.warns(UserWarning, match="16-bit"):
        pixels = np.asarray(Image.open(io.BytesIO(data)))
    assert np.abs(pixels.astype(int) - photo).max() <= 5


def test_opening_reads_only_the_header(photo):
    file = saved(Image.fromarray(photo))
    Image.open(file)
    assert file.tell() < 64 < len(file.getvalue()) / 10


def test_thumbnail_decodes_at_a_reduced_scale(photo):
    file = saved(Image.fromarray(photo))
    drafted, small = Image.open(file), Image.open(file)
    assert drafted.draft(None, (30, 20)) == ("RGB", (0, 0, 131 / 4, 101 / 4))
    assert np.array_equal(drafted, fraccodec.decode(file.getvalue(), scale=1 / 4))
    assert drafted.draft(None, (1, 1)) is None
    expected = Image.fromarray(photo)
    for image in (small, expected):
        image.thumbnail((16, 16))
    assert np.abs(np.asarray(small, int) - expected).mean() < 3


def test_metadata_is_kept_replaced_and_dropped(photo):
    exif = Image.Exif()
    exif[274] = 6
    items = {"icc_profile": b"profile", "xmp": b"<x/>", "dpi": (72, 96)}
    first = Image.open(saved(Image.fromarray(photo), exif=exif, **items))
    assert first.info == items | {"exif": exif.tobytes()}
    assert first.getexif()[274] == 6
    second = Image.open(saved(first, exif=b"", xmp="<y/>"))
    assert second.info == items | {"xmp": b"<y/>"}


def test_errors_are_the_ones_that_callers_of_pillow_catch(photo, monkeypatch):
    image = Image.fromarray(photo)
    data = saved(image).getvalue()
    with pytest.raises(OSError, match="header"):
        Image.open(io.BytesIO(data[:10]))
    cut = Image.open(io.BytesIO(data[:-1]))
    for _ in range(2):  # a second try must not pass off a blank picture
        with pytest.raises(OSError, match="ends inside tile"):
            cut.load()
    with pytest.raises(OSError, match="floating"):
        saved(image.convert("F"))
    with pytest.raises(ValueError, match="quality"):
        saved(image, quality=200)
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", 1000)
    with pytest.raises(Image.DecompressionBombError):
        Image.open(io.BytesIO(data))


@pytest.mark.parametrize(
    ("write", "read"), [(iio.imwrite, iio.imread), (skimage.io.imsave, skimage.io.imread)]
)
@pytest.mark.parametrize("kind", ["colour", "grey", "deep"])
def test_imageio_and_scikit_image_write_and_read(tmp_path, photo, write, read, kind):
    pixels = {"colour": photo, "grey": photo[..., 1], "deep": photo[..., 1] * np.uint16(257)}[kind]
    write(path := tmp_path / "photo.frac", pixels)
    assert path.read_bytes() == fraccodec.encode(pixels)
    assert np.array_equal(read(path), fraccodec.decode(path.read_bytes()))
