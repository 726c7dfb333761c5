"""libfrac ends as the Python stages do: with the same pixels, or with the same error."""

import os
import warnings
import zlib
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from forgery import chunk, flatten, forge, samples, unflatten

import fraccodec
from fraccodec import CorruptFileError, FracError, _kernels, backends
from fraccodec.container.chunks import FracFile, write_file
from fraccodec.format.geometry import Box

ROUNDS = int(os.environ.get("DAMAGE_ROUNDS", "1"))
seeds = cache(samples)


def outcome(data, **options):
    with warnings.catch_warnings(record=True, action="always") as notices:
        try:
            pixels = fraccodec.decode(data, backend="native", **options)
        except (FracError, ValueError) as error:
            return type(error), str(error)
    return pixels.shape, pixels.dtype, pixels.tobytes(), [str(each.message) for each in notices]


def agreed(data, threads=3, **options):
    """The stages run on the C's kernels here. Other tests set those beside their references."""
    own = outcome(data, threads=threads, **options)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(backends, "library", lambda _: None)
        patch.setattr(_kernels, "decode", None)
        is_same = own == (theirs := outcome(data, threads=1, **options))
    assert is_same, (own[:2], theirs[:2], options, data.hex()[:4000])
    return own


def any_view(rng, width, height):
    left, right = np.sort(rng.choice(width + 1, 2, replace=False))
    top, bottom = np.sort(rng.choice(height + 1, 2, replace=False))
    region = (left, top, right, bottom) if rng.random() < 0.7 else None
    return {"region": region, "scale": 0.5 ** rng.integers(4)}


def test_every_kind_of_file_under_any_view(rng):
    for data in seeds():
        found = fraccodec.info(data)
        for _ in range(3):
            assert len(agreed(data, **any_view(rng, found.width, found.height))) == 4
        agreed(data, iterations=rng.integers(4))


@pytest.mark.parametrize("seed", range(2 * ROUNDS))
def test_damage_behind_valid_checksums(seed):
    rng, endings = np.random.default_rng(seed), set()
    for flat in [flatten(data) for data in seeds()] * 10:
        damaged = bytearray(flat)
        for _ in range(rng.integers(1, 4)):
            place = rng.integers(min(len(damaged), rng.choice([12, 60, 9999])))
            change = rng.choice([1 << rng.integers(8), rng.integers(256)])
            damaged[place : place + 1] = [damaged[place] ^ change] * rng.choice([1] * 8 + [0, 2])
        view = {"scale": rng.choice([1, 1, 1 / 2, 1 / 8]), "max_pixels": 4096}
        ending = agreed(unflatten(bytes(damaged)), **view)
        endings.add(ending[1][:24] if len(ending) == 2 else "pixels")
    assert "pixels" in endings
    assert len(endings) > 12


@pytest.mark.parametrize("partial", [False, True])
def test_damage_to_the_outline(rng, partial):
    for data in seeds()[::2] * 6 * ROUNDS:
        place = rng.integers(min(len(data), 48))
        changed = data[:place] + bytes([rng.integers(256)]) + data[place + 1 :]
        faults = changed, changed, data[: rng.integers(len(data))], data + b"\0"
        agreed(faults[rng.integers(4)], partial=partial)


@cache
def four_tiles(mode):
    """A file of 2 × 2 tiles. They are copies of two, so that it is quick to make."""
    from skimage import data

    picture = np.dstack([data.camera()[:384, :384], np.tri(384, dtype=np.uint8) * 255])
    first, second = {
        "exact": [{"max_error": 20}] * 2,
        "half filtered": [{}, {"fast_decode": True}],
    }.get(mode, [{"mode": mode}] * 2)
    files = [
        FracFile(fraccodec.encode(each, effort=1, **options))
        for each, options in ((picture, first), (picture[::-1, ::-1], second))
    ]
    for file in files:
        file.check_outline()
    header = files[0].headers.header
    header = replace(header, layout=replace(header.layout, width=768, height=768))
    return write_file(header, fraccodec.Metadata(), [files[i].tile(0) for i in (0, 1, 1, 0)])


@pytest.mark.parametrize(
    ("mode", "lost"), [("half filtered", None), ("hybrid", 1), ("fractal", 2), ("exact", 0)]
)
def test_where_four_tiles_meet(mode, lost):
    (file := FracFile(four_tiles(mode))).check_outline()
    data = bytearray(four_tiles(mode))
    if lost is not None:
        data[-sum(sum(map(len, file.tile(number))) for number in range(lost, 4))] ^= 1
    for scale, margin in (1, 384), (1 / 2, 35), (1 / 4, 70):
        region = Box(384, 384, 384, 384).grown(margin)
        assert len(agreed(bytes(data), partial=True, scale=scale, region=region, threads=5)) == 4


@pytest.mark.parametrize("gap", [10, 11])
def test_a_neighbour_is_needed_only_within_the_filters_reach(gap):
    cut = four_tiles("hybrid")[:-1]
    *_, notices = agreed(cut, region=(370, 370, 384 - gap, 384 - gap), partial=True)
    assert bool(notices) == (gap == 10)


def test_inflate_agrees_with_zlib(rng):
    data = fraccodec.encode(np.zeros((1, 1), np.uint8), effort=1)
    (file := FracFile(data)).check_outline()
    header, tile = data[7 : 7 + data[6]], (bytes(file.tile(0).colour),)

    def is_accepted(stream):
        try:
            return fraccodec.decode(forge(header, [tile], chunk(b"x", stream))).size == 1
        except CorruptFileError:
            return False

    def is_whole(stream):
        inflater = zlib.decompressobj()
        try:
            inflater.decompress(stream)
        except zlib.error:
            return False
        return inflater.eof and not inflater.unused_data

    # The stream's own checksum shows that the content came out right.
    skewed = np.minimum(rng.geometric(0.4, 40_000), 255).astype(np.uint8).tobytes()
    contents = b"", b"a", bytes(70_000), rng.bytes(300) * 9, skewed[:200], skewed + skewed[9000:]
    for content in contents:
        for level, strategy in (0, 0), (1, 0), (9, 0), (6, zlib.Z_FIXED), (6, zlib.Z_HUFFMAN_ONLY):
            packer = zlib.compressobj(level, strategy=strategy)
            stream = packer.compress(content) + packer.flush(zlib.Z_SYNC_FLUSH) + packer.flush()
            assert is_accepted(stream)
            assert not is_accepted(stream[:-1])
            assert not is_accepted(stream + b"\0")
            for bit in rng.integers(8 * min(len(stream), 80), size=30 * ROUNDS):
                damaged = bytearray(stream)
                damaged[bit // 8] ^= 1 << bit % 8
                assert is_accepted(bytes(damaged)) == is_whole(damaged)


@pytest.mark.parametrize(
    "text",
    [
        "é€😀\U0010ffff\ud7ff\ue000".encode(),
        b"\x80", b"\xc1\xbf", b"\xe0\x9f\xbf", b"\xed\xa0\x80",
        b"\xf0\x8f\xbf\xbf", b"\xf4\x90\x80\x80", b"\xf8\x88\x80\x80", b"\xe2\x82", b"\xc3a",
    ],
)  # fmt: skip
def test_text_must_be_utf8(text):
    data = seeds()[0]
    end = 7 + data[6] + 4
    ending = agreed(data[:end] + chunk(b"t", zlib.compress(b"key\0" + text + b"\0")) + data[end:])
    assert (len(ending) == 4) == (text.decode(errors="ignore").encode() == text)


def test_the_binding_refuses_what_does_not_fit(extension):
    data = seeds()[0]
    *_, file, width, height, channels, _, _ = extension.open_file(data, len(data))
    request, fitting = (
        (file, (0, 0, 0, 0), 1, 0, False, -1),
        np.empty((height, width, channels), "u1"),
    )
    assert extension.decode((request,), (fitting,), 1)[0][0] == 0
    assert "not prepared" in extension.decode((request,), (fitting[1:],), 1)[0][1]
    for array in (
        fitting[::-1],
        fitting[:, ::-1],
        fitting[..., 1:],
        fitting.astype("u2"),
        fitting[0],
    ):
        with pytest.raises(ValueError, match="wrong type, shape or strides"):
            extension.decode((request,), (array,), 1)
    with pytest.raises(ValueError, match="short"):
        extension.open_file(lambda offset, count: b"", len(data))
    extension.close_file(file)
    with pytest.raises(ValueError, match="closed"):
        extension.prepare(request)
