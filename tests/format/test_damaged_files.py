"""The decoder reads untrusted bytes: it gives a picture or a FracError, within bounds."""

import contextlib
import struct
import tracemalloc
import zlib

import numpy as np
import plain_decoder
import pytest
from construct import VarInt
from forgery import (
    MAX_PIXELS,
    MAX_SEED_BYTES,
    chunk,
    flatten,
    flatten_stack,
    forge,
    forge_stack,
    samples,
    stack_samples,
    unflatten,
    unflatten_stack,
)
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import fraccodec
from fraccodec import CorruptFileError, FracError, LimitError, UnsupportedVersionError
from fraccodec.container.chunks import FracFile
from fraccodec.format.codings import MODES, Exact
from fraccodec.format.values import DTYPES
from fraccodec.format.versions import VERSION_OF
from fraccodec.stacks import decode_stack

SAMPLES = samples()
KINDS = {"classic": 0x00, "fractal": 0x10, "hybrid": 0x20}
CODINGS = {"classic": b"\x08\x10\x00", "fractal": b"\x80\x08\x08", "hybrid": b"\x80\x08"}


def header(mode="hybrid", width=8, height=8, kind=0, tools=1, coding=None):
    sizes = VarInt.build(width) + VarInt.build(height)
    return bytes([tools, KINDS[mode] | kind]) + sizes + (coding or CODINGS[mode])


def with_residual(payload):
    return forge(header("fractal", tools=3, coding=CODINGS["hybrid"]), [(payload,)], version=2)


CONSTANT = bytes(5)  # a group of zeros


def exact(colour=CONSTANT, part=CONSTANT, tools=4, grid=(1, 0), values=(0, 0, 255), extra=b""):
    coding = struct.pack(">ddBffB", *grid, *values, 0)
    return forge(header(kind=0x10, tools=tools, coding=coding), [(colour, part)], extra, version=2)


@pytest.mark.parametrize("backend", ["numpy", "native"])
@pytest.mark.parametrize("mode", KINDS)
def test_every_cut_and_every_changed_byte_is_refused(astronaut, mode, backend):
    image = np.dstack([astronaut[100:108, 200:208], np.eye(8, dtype=np.uint8)])
    options = {} if mode == "classic" else {"quality": 10}
    data = fraccodec.encode(image, mode=mode, metadata=fraccodec.Metadata(xmp=b"x"), **options)
    assert fraccodec.decode(data, backend=backend).shape == image.shape
    for length in range(len(data)):
        with pytest.raises(CorruptFileError):
            fraccodec.decode(data[:length], backend=backend)
    # The checks come before any mode or back end, so one of them tries every value of a byte.
    is_thorough = (mode, backend) == ("hybrid", "native")
    changes = range(1, 256) if is_thorough else [255, *(1 << bit for bit in range(8))]
    for position in range(len(data)):
        for change in changes:
            damaged = data[:position] + bytes([data[position] ^ change]) + data[position + 1 :]
            with pytest.raises(FracError):
                fraccodec.decode(damaged, backend=backend, threads=1)


@settings(
    max_examples=300, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck)
)
@given(
    st.sampled_from([flatten(sample) for sample in SAMPLES]),
    st.lists(
        st.tuples(st.floats(0, 1, exclude_max=True), st.integers(0, 255)), min_size=1, max_size=4
    ),
)
def test_damage_behind_valid_checksums_ends_alike_on_both_back_ends(flat, changes):
    mutated = bytearray(flat)
    for place, value in changes:
        mutated[int(place * len(flat))] = value
    outcomes = []
    for backend in ("native", "numpy"):
        try:
            outcomes.append(
                fraccodec.decode(unflatten(bytes(mutated)), max_pixels=4096, backend=backend)
            )
        except FracError as error:
            outcomes.append(str(error))
    np.testing.assert_equal(*outcomes)


def test_the_forger_rebuilds_true_files():
    for sample in SAMPLES:
        assert unflatten(flatten(sample)) == sample
    for sample in stack_samples():
        assert unflatten_stack(flatten_stack(sample)) == sample


def test_the_fuzzers_seeds_use_every_coding_and_fit_its_limits():
    all_headers = [FracFile(sample).headers for sample in SAMPLES]
    headers = [each.header for each in all_headers]
    assert {(each.coding.mode, each.coding.tools) for each in headers} == {
        *VERSION_OF,
        (Exact.mode, Exact.tools),
    }
    assert {each.coding.mode for each in headers if each.values} == {*MODES, Exact.mode}
    assert {each.dtype for each in headers if each.values} == set(DTYPES)
    for name in vars(fraccodec.Metadata()):
        assert any(getattr(each.metadata, name) for each in all_headers), name
    assert max(map(len, SAMPLES)) <= MAX_SEED_BYTES
    assert max(each.layout.width * each.layout.height for each in headers) <= MAX_PIXELS


@contextlib.contextmanager
def memory_cap(megabytes):
    """It sees only Python's and NumPy's memory. tests/library/check.py caps libfrac's."""
    tracemalloc.start()
    try:
        yield
        assert tracemalloc.get_traced_memory()[1] < megabytes * 1e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("mode", KINDS)
@pytest.mark.parametrize("options", [{}, {"scale": 1 / 8}, {"region": (0, 0, 8, 8)}])
def test_a_tiny_file_that_declares_a_huge_picture_is_refused_at_once(mode, options):
    data = forge(header(mode, 100_000, 100_000), [(b"\0\0",)])
    is_small_job = "region" in options and mode != "classic"
    error, words = (CorruptFileError, "index") if is_small_job else (LimitError, "max_pixels")
    with memory_cap(5), pytest.raises(error, match=words):
        fraccodec.decode(data, **options)


def test_a_thin_picture_cannot_hide_a_huge_canvas():
    data = forge(header("classic", 2**28, 1, coding=b"\x20\x40\x00"), [(b"\0",)])
    with memory_cap(5), pytest.raises(LimitError, match="max_pixels"):
        fraccodec.decode(data)


def test_compressed_parts_cannot_inflate_beyond_their_limits():
    bomb = zlib.compress(bytes(2**27), 1)
    with memory_cap(60), pytest.raises(LimitError, match="icc_profile"):
        fraccodec.info(forge(header(), [(b"\0",)], chunk(b"c", bomb)))
    with memory_cap(10), pytest.raises(CorruptFileError, match="alpha"):
        fraccodec.decode(
            forge(header(kind=0x06, tools=0), [(b"\0", b"\0" + bomb)]), backend="numpy"
        )


each_fault = pytest.mark.parametrize(
    ("data", "error", "words"),
    [
        (b"", CorruptFileError, "empty"),
        (b"\x89PNG\r\n\x1a\n", CorruptFileError, "not a .frac file"),
        (SAMPLES[0][:-1], CorruptFileError, "ends inside tile 1 of 1"),
        (SAMPLES[0] + b"\0", CorruptFileError, "stray bytes"),
        (b"\x89FRC\x03" + SAMPLES[0][5:], UnsupportedVersionError, "version 3.*upgrade"),
        (b"\x89FRC\x02" + SAMPLES[0][5:], CorruptFileError, "for its version"),
        (forge(header(tools=3), [(b"\0",)], version=2), CorruptFileError, "set of tools"),
        (forge(header(tools=65), [(b"\0",)], version=2), UnsupportedVersionError, "upgrade"),
        (with_residual(b"\0\1"), CorruptFileError, "too short"),
        (with_residual(b"\0\1\x41"), LimitError, "65 iterations"),
        (with_residual(b"\0\1\1"), CorruptFileError, "outside its tile"),
        (forge(header(tools=65), [(b"\0",)]), UnsupportedVersionError, "upgrade"),
        (b"\x89FRC\x01" + with_residual(b"\0\1\1")[5:], CorruptFileError, "for its version"),
        (forge(header(kind=0x40), [(b"\0",)]), UnsupportedVersionError, "upgrade"),
        (forge(header(), [(b"\0",)], chunk(b"Z", b"")), UnsupportedVersionError, "upgrade"),
        (forge(header(), [(b"\0",)], chunk(b"z", b"") * 255), LimitError, "256 chunks"),
        (forge(header(), [(b"\0",)], chunk(b"H", header())), CorruptFileError, "repeated"),
        (forge(header(), [(b"\0",)], chunk(b"d", bytes(16))), CorruptFileError, "dpi"),
        (forge(header(width=0), [(b"\0",)]), CorruptFileError, "size"),
        (forge(header(coding=b"\x3f"), [(b"\0",)]), CorruptFileError, "step"),
        (forge(header(coding=b"\xc0\x00"), [(b"\0",)]), CorruptFileError, "malformed"),
        (forge(header(coding=b"\xff" * 10**5), [(b"\0",)]), CorruptFileError, "malformed"),
        (forge(header(), [(b"",)]), CorruptFileError, "too short"),
        (forge(header(), [(b"\0",)]), CorruptFileError, "not decoded before"),
        (forge(header("fractal"), [(b"\0\1",)]), CorruptFileError, "outside its tile"),
        (forge(header("fractal"), [(b"\0\x41",)]), LimitError, "65 iterations"),
        (forge(header("classic"), [(b"\1\0",)]), CorruptFileError, "cut short"),
        (forge(header("classic"), [(b"\1" + b"\x10" * 8,)]), CorruptFileError, "contrast"),
        (forge(header(), [(b"\0",)], chunk(b"p", bytes(5))), CorruptFileError, "cicp"),
        (forge(header(), [(b"\0",)], chunk(b"g", b"no stream")), CorruptFileError, "tiff_tags"),
        (exact(extra=chunk(b"t", zlib.compress(b"keyword\0"))), CorruptFileError, "text"),
        (exact(extra=chunk(b"t", zlib.compress(b"\xff\0\0"))), CorruptFileError, "text"),
        (exact(extra=chunk(b"w", bytes(2))), CorruptFileError, "white"),
        (exact(extra=chunk(b"w", bytes(3))), CorruptFileError, "white"),
        (exact(extra=chunk(b"n", b"\0")), CorruptFileError, "malformed"),
        (exact(extra=chunk(b"l", zlib.compress(b"\1" + bytes(5)))), CorruptFileError, "palette"),
        (exact(extra=chunk(b"l", zlib.compress(bytes(6) + b"\1"))), CorruptFileError, "palette"),
        (exact(extra=chunk(b"l", zlib.compress(bytes(9999)))), CorruptFileError, "palette"),
        (exact(tools=12), CorruptFileError, "set of tools"),
        (exact(tools=5), CorruptFileError, "set of tools"),
        (b"\x89FRC\x01" + exact()[5:], CorruptFileError, "for its version"),
        (exact(grid=(0, 0)), CorruptFileError, "grid"),
        (exact(grid=(1.5, 0)), CorruptFileError, "grid"),
        (exact(grid=(1, np.nan)), CorruptFileError, "grid"),
        (exact(values=(4, 0, 1)), CorruptFileError, "dtype"),
        (exact(values=(5, 0, 1)), CorruptFileError, "dtype"),
        (exact(values=(0, 0, 256)), CorruptFileError, "range of values"),
        (exact(values=(0, np.nan, 9)), CorruptFileError, "range of values"),
        (exact(part=b""), CorruptFileError, "cut short"),
        (exact(CONSTANT + b"\0"), CorruptFileError, "stray bytes"),
        (exact(bytes(4) + b"\x09\0\0\x7f"), CorruptFileError, "cut short"),
        (exact(bytes(4) + b"\x80\x80\x80\1\0\0\0"), CorruptFileError, "impossible range"),
        (exact(bytes(4) + b"\x40\1"), CorruptFileError, "palette"),
        (exact((bytes(4) + b"\x09\1") * 2), CorruptFileError, "palette"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)


@each_fault
def test_the_error_names_the_cause(backend, data, error, words):
    with pytest.raises(error, match=words):
        fraccodec.decode(data, backend=backend)


@each_fault
def test_the_specification_refuses_the_same_files(data, error, words):
    with pytest.raises(plain_decoder.RefusedError):
        plain_decoder.decode(data)


ZEROS = forge(
    header(kind=0x12, tools=4, coding=struct.pack(">ddBffB", 1, 0, 0, 0, 255, 0)),
    [(CONSTANT, CONSTANT)],
    version=2,
)  # 8×8×1 of uint8
STACK = forge_stack((8, 8), [ZEROS])


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (STACK[:-1], "whole"),
        (STACK[:4] + b"\2" + STACK[5:], "version 2.*upgrade"),
        (STACK + b"\0", "whole"),
        (STACK[:6] + b"\1" + STACK[7:], "whole"),
        (forge_stack((8, 0), [ZEROS]), "shape"),
        (forge_stack((1,) * 31 + (8, 8), [ZEROS]), "shape"),
        (forge_stack((8, 8), [ZEROS], channel_axis=2), "shape"),
        (forge_stack((2**15, 2**14), [ZEROS]), "must hold"),
        (forge_stack((2, 8, 8), [ZEROS]), "number of pictures"),
        (forge_stack((8, 9), [ZEROS]), "does not fit"),
        (forge_stack((63,), [ZEROS]), "does not fit"),
        (forge_stack((8, 8), [ZEROS], byte_order=1), "does not fit"),
        (forge_stack((8, 8), [ZEROS], byte_order=3), "whole"),
        (forge_stack((8, 8), []), "number of pictures"),
        (forge_stack((8, 8), [exact()]), "does not fit"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_both_decoders_refuse_a_damaged_zarr_chunk(data, words):
    assert decode_stack(STACK).shape == plain_decoder.decode_stack(STACK).shape == (8, 8)
    with pytest.raises(FracError, match=words):
        decode_stack(data)
    with pytest.raises(plain_decoder.RefusedError):
        plain_decoder.decode_stack(data)


def test_an_unknown_optional_chunk_is_skipped():
    data = SAMPLES[0]
    end = 7 + data[6] + 4
    extended = data[:end] + chunk(b"q", b"from the future") + data[end:]
    np.testing.assert_array_equal(fraccodec.decode(extended), fraccodec.decode(data))
