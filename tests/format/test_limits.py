"""A small request costs little, whatever the file declares, and `max_pixels` counts the work."""

import struct
import sys
import zlib

import numpy as np
import pytest
from construct import VarInt
from forgery import SIGNATURE, chunk, forge

import fraccodec
from fraccodec import CorruptFileError, LimitError, Metadata
from fraccodec.container import schema
from fraccodec.container.chunks import FracFile
from fraccodec.container.index import read_index


@pytest.mark.parametrize("tiles", [1, 63, 64, 65, 200])
@pytest.mark.parametrize("has_exact_part", [False, True])
def test_the_index_is_read_as_the_schema_builds_it(tiles, has_exact_part):
    rng = np.random.default_rng(tiles)
    colour, alpha = rng.integers(0, 2**31, (2, tiles)) >> rng.integers(0, 32, (2, tiles))
    alpha, checksums = alpha * has_exact_part, rng.integers(0, 2**32, tiles)
    entries = [
        dict(zip(("colour_size", "exact_size", "checksum"), entry, strict=True))
        for entry in np.transpose([colour, alpha, checksums]).tolist()
    ]
    payload = schema.Index.build({"tiles": entries}, tiles=tiles, has_exact_part=has_exact_part)
    index = read_index(payload, tiles, has_exact_part)
    assert np.array_equal(np.diff(index.starts), colour + alpha)
    assert np.array_equal(index[1:], [colour, checksums])
    for wrong in (payload[:-1], payload + b"\0", b"\x80\0" + payload[1:], b"\xff" * 4 + b"\10"):
        with pytest.raises(CorruptFileError, match="index"):
            read_index(wrong, tiles, has_exact_part)


def with_huge_index(side):
    """A flat picture of side × side tiles, of which only the first four have any content."""
    small = FracFile(data := fraccodec.encode(np.full((512, 512), 77, np.uint8), effort=1))
    small.check_outline()
    tile, header = bytes(small.tile(0).colour), data[7 : 7 + data[6]]
    header = header.replace(VarInt.build(512) * 2, VarInt.build(512 * side) * 2)
    row = (VarInt.build(len(tile)) + struct.pack(">I", zlib.crc32(tile))) * 2 + bytes(
        5 * (side - 2)
    )
    index = row * 2 + bytes(5 * side * (side - 2))
    return SIGNATURE + b"\1" + chunk(b"H", header) + chunk(b"T", index) + tile * 4


def test_a_region_of_a_huge_index_takes_no_python_call_for_each_tile(command, tmp_path):
    (tmp_path / "in.frac").write_bytes(data := with_huge_index(600))
    assert fraccodec.decode(data, region=(0, 0, 1, 1)) == 77
    command("decompress", "in.frac", "first.png", "--region", "0,0,1,1")  # and all is imported
    calls = []
    sys.setprofile(lambda frame, event, _: event == "call" and calls.append(None))
    try:
        command("decompress", "in.frac", "--region", "0,0,1,1", "--threads", 1)
    finally:
        sys.setprofile(None)
    assert 0 < len(calls) < 600**2 / 10


@pytest.mark.parametrize("shape", [(1, 2**14), (2**14, 1)])
@pytest.mark.parametrize(
    "options", [{"effort": 1}, {"lossless": True}, {"mode": "classic", "window": 0}], ids=str
)
def test_padding_counts_against_a_thin_picture(shape, options):
    image = np.zeros(shape, np.uint8)
    with pytest.raises(LimitError, match=r"padding .* max_pixels"):
        fraccodec.encode(image, max_pixels=image.size, **options)
    data = fraccodec.encode(image, max_pixels=16 * image.size, **options)
    with pytest.raises(LimitError, match=r"padding .* max_pixels"):
        fraccodec.decode(data, max_pixels=image.size)
    assert fraccodec.decode(data, max_pixels=16 * image.size).shape == shape


def test_an_enlarged_region_counts_the_tile_that_is_enlarged(camera):
    data = fraccodec.encode(camera[:64, :64], mode="fractal", residual=False, effort=1)
    view = {"scale": 8, "region": (0, 0, 1, 1)}
    with pytest.raises(LimitError, match="512×512"):
        fraccodec.decode(data, max_pixels=64 * 64, **view)
    assert fraccodec.decode(data, max_pixels=512 * 512, **view).shape == (8, 8)


@pytest.mark.parametrize(
    ("extra", "error"),
    [
        (chunk(b"t", zlib.compress(b"key\0")), CorruptFileError),
        (chunk(b"t", zlib.compress(b"key\0text")), CorruptFileError),
        (chunk(b"t", zlib.compress(b"\xff\0\0")), CorruptFileError),
        (chunk(b"t", zlib.compress(bytes(2**17 + 2))), LimitError),
        (chunk(b"p", bytes(3)), CorruptFileError),
    ],
    ids=["no text", "no end", "not UTF-8", "too many", "short"],
)
def test_malformed_text_and_code_points_are_refused(extra, error):
    data = fraccodec.encode(np.zeros((1, 1), np.uint8), metadata=Metadata())
    with pytest.raises(error):
        fraccodec.info(forge(data[7 : 7 + data[6]], [(b"\0",)], extra))
