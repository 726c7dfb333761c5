"""When asked, the intact tiles of a cut or damaged file come back, with a notice."""

import io

import numpy as np
import pytest
from PIL import Image, ImageFile

import fraccodec
import fraccodec.pillow
from fraccodec import CorruptFileError
from fraccodec.container.chunks import FracFile

pytestmark = pytest.mark.filterwarnings("error")
MARGIN = 16  # the filter and enlargement look so far into a neighbour


@pytest.fixture(scope="module")
def strip(camera):
    """Three tiles, without a 0."""
    return np.tile(camera[200:216] // 2 + 60, 3)


def with_middle_damaged(data):
    (file := FracFile(data)).check_outline()
    place = len(data) - sum(map(len, file.tile(2))) - 1
    return data[:place] + bytes([data[place] ^ 1]) + data[place + 1 :]


@pytest.mark.parametrize("scale", [1 / 4, 1, 2])
@pytest.mark.parametrize(
    "options",
    [{}, {"mode": "fractal"}, {"mode": "fractal", "residual": False}, {"lossless": True}],
    ids=str,
)
def test_the_other_tiles_are_as_in_the_whole_file(strip, options, scale):
    data = fraccodec.encode(np.dstack([strip, strip]), effort=1, **options)
    whole = fraccodec.decode(data, scale=scale, partial=True)
    for damaged, first in (with_middle_damaged(data), 512), (data[:-1], 1024):
        with pytest.raises(CorruptFileError, match=f"tile {first // 512 + 1} of 3"):
            fraccodec.decode(damaged, scale=scale)
        with pytest.warns(UserWarning, match="1 of the 3 tiles") as notices:
            pixels = fraccodec.decode(damaged, scale=scale, partial=True)
        assert [notice.filename for notice in notices] == [__file__]
        distance = abs((np.arange(whole.shape[1]) + 0.5) / scale - first - 256) - 256
        assert not pixels[:, distance < 0].any()
        assert np.array_equal(pixels[:, distance > MARGIN], whole[:, distance > MARGIN])
        # No blank leaks into its neighbours.
        assert abs(pixels.astype(int) - whole)[:, distance > 0].max() < 25


@pytest.mark.parametrize("backend", ["native", "numpy"])
@pytest.mark.parametrize(
    ("dtype", "options", "blank"),
    [
        ("f4", {"max_error": 1}, np.nan),
        ("f4", {"nodata": -1.5}, -1.5),
        ("i2", {"lossless": True, "nodata": -999}, -999),
        ("i1", {}, 0),
        ("u2", {"mode": "classic"}, 0),
    ],
)
def test_a_lost_tile_does_not_look_like_data(strip, backend, dtype, options, blank):
    data = fraccodec.encode(strip[:9, :12].astype(dtype), **options)
    with pytest.warns(UserWarning, match="1 of the 1 tiles"):
        pixels = fraccodec.decode(data[:-1], partial=True, backend=backend)
    np.testing.assert_array_equal(pixels, np.full((9, 12), blank, dtype), strict=True)


def test_what_partial_does_not_excuse(strip):
    data = fraccodec.encode(strip, effort=1)
    with pytest.raises(CorruptFileError, match="header"):
        fraccodec.decode(data[:30], partial=True)
    with pytest.raises(ValueError, match="partial must be"):
        fraccodec.decode(data, partial="no")
    with pytest.warns(UserWarning, match="3 stray bytes"):
        assert np.array_equal(fraccodec.decode(data + b"abc", partial=True), fraccodec.decode(data))
    assert fraccodec.decode(data[:-1], partial=True, region=(0, 0, 99, 9)).all()  # and no notice


def test_the_command_and_pillow(strip, command, tmp_path, monkeypatch):
    (tmp_path / "cut.frac").write_bytes(cut := fraccodec.encode(strip, lossless=True)[:-1])
    expected = strip * (np.arange(1536) < 1024)
    assert "ends inside tile 3" in command("decompress", "cut.frac", status=1).stderr
    assert (
        "cut.frac: the file is cut short" in command("decompress", "cut.frac", "--partial").stderr
    )
    with Image.open("cut.png") as written:
        assert np.array_equal(written, expected)

    with pytest.raises(OSError, match="ends inside tile 3"):
        Image.open(io.BytesIO(cut)).load()
    monkeypatch.setattr(ImageFile, "LOAD_TRUNCATED_IMAGES", True)
    with pytest.warns(UserWarning, match="1 of the 3 tiles"):
        assert np.array_equal(Image.open(io.BytesIO(cut)), expected)
