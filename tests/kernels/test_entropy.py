"""The entropy coder writes, reads and learns as its reference does."""

import functools

import drawn
import numpy as np
import pytest

from fraccodec.backends.reference import REFERENCE
from fraccodec.format.tables.trained import LEARNING_RATE, fresh_model
from fraccodec.format.tile import TileCode

CASES = [(coding, planes) for coding in drawn.CODINGS for planes in (1, 3)]
SHAPE = 40, 72


def write(kernels, coding, planes):
    tile, model = drawn.tile(np.random.default_rng(1), coding, planes, SHAPE), fresh_model(coding)
    return kernels.write_tile(tile, model, LEARNING_RATE), model, tile


def read(kernels, stream, coding, planes):
    tile, model = TileCode.blank(coding, planes, SHAPE), fresh_model(coding)
    accounts = kernels.read_tile(memoryview(stream), tile, model, LEARNING_RATE)
    return tile.ranges, tile.levels, model, accounts


@functools.cache
def reference(coding, planes):
    kernels, noise = REFERENCE, np.random.default_rng(2).bytes(400)
    stream, model, tile = write(kernels, coding, planes)
    return (
        stream,
        model,
        tile,
        {each: read(kernels, each, coding, planes) for each in (stream, noise, b"")},
    )


@pytest.mark.parametrize("case", CASES, ids=str)
def test_writing(kernels, case):
    stream, model, *_ = reference(*case)
    own_stream, own_model, _ = write(kernels, *case)
    assert own_stream == stream
    np.testing.assert_array_equal(own_model, model)


@pytest.mark.parametrize("case", CASES, ids=str)
def test_reading_a_true_stream_or_any_other(kernels, case):
    true_stream, _, tile, readings = reference(*case)
    np.testing.assert_array_equal(readings[true_stream][0], tile.ranges)
    np.testing.assert_array_equal(readings[true_stream][1], tile.levels)
    for stream, expected in readings.items():
        for own, theirs in zip(read(kernels, stream, *case), expected, strict=True):
            np.testing.assert_array_equal(own, theirs)
