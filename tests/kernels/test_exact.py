"""The exact coder in C against its reference."""

from functools import cache

import drawn
import numpy as np
import pytest

from fraccodec.exact.piece import read_piece, write_piece
from fraccodec.format.tables.exact import PIECE_SIDE, SAMPLE_BITS
from fraccodec.format.tables.trained import fresh_exact_model

LARGEST = 2**SAMPLE_BITS - 1
each_case = pytest.mark.parametrize(
    ("shape", "top"),
    [((1, 1, 1), 1), ((3, 9, 1), 255), ((2, 1, 40), 9), ((1, 30, 35), 1), ((3, 22, 33), 255),
     ((1, 24, 48), 65535), ((3, 22, 33), LARGEST)],
)  # fmt: skip
with_and_without_repeats = pytest.mark.parametrize("has_repeats", [False, True])


@cache
def written(shape, top, has_repeats):
    piece, model = (
        drawn.piece(np.random.default_rng(0), shape, top, has_repeats),
        fresh_exact_model(),
    )
    return piece, write_piece(piece, model), model


@cache
def misread(shape, top, has_repeats):
    piece, noise = blank(written(shape, top, has_repeats)[0]), np.random.default_rng(1).bytes(900)
    read_piece(noise, piece, fresh_exact_model())
    return piece, noise


def blank(piece):
    return piece._replace(samples=np.full_like(piece.samples, -1))


@each_case
@with_and_without_repeats
def test_the_c_writes_and_learns_as_the_reference_does(kernels, shape, top, has_repeats):
    piece, stream, learnt = written(shape, top, has_repeats)
    assert kernels.write_piece(piece, model := fresh_exact_model()) == stream
    assert np.array_equal(model, learnt)
    kernels.read_piece(stream, read := blank(piece), fresh_exact_model())
    assert (read.samples == piece.samples)[:, ~piece.skipped].all()


@each_case
@with_and_without_repeats
def test_any_bytes_give_the_same_samples_within_range(kernels, shape, top, has_repeats):
    expected, noise = misread(shape, top, has_repeats)
    kernels.read_piece(noise, read := blank(expected), fresh_exact_model())
    assert np.array_equal(read.samples, expected.samples)
    assert 0 <= read.samples.min() <= read.samples.max() <= top


@with_and_without_repeats
@pytest.mark.parametrize("stream", [b"", b"\xff" * 4000], ids=["zeros", "ones"])
def test_the_most_lopsided_streams_stay_within_range(kernels, rng, stream, has_repeats):
    piece = blank(drawn.piece(rng, (3, 40, PIECE_SIDE), LARGEST, has_repeats))
    kernels.read_piece(stream, piece, fresh_exact_model())
    assert 0 <= piece.samples.min() <= piece.samples.max() <= LARGEST


@pytest.mark.parametrize("shape", [(4, 2, 2), (0, 2, 2), (1, 0, 2), (1, 1, PIECE_SIDE + 1)])
def test_a_piece_of_an_impossible_shape_is_refused(kernels, rng, shape):
    with pytest.raises(ValueError, match="shape"):
        kernels.read_piece(b"", drawn.piece(rng, shape, 9, False), fresh_exact_model())


@pytest.mark.parametrize("sample", [-1, 10])
def test_a_sample_out_of_range_is_refused(kernels, rng, sample):
    piece = drawn.piece(rng, (1, 4, 4), 9, False)
    piece.samples[0, 3, 3] = sample
    with pytest.raises(ValueError, match="sample"):
        kernels.write_piece(piece, fresh_exact_model())
