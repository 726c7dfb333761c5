"""The exact coder in C against its reference."""

from functools import cache

import drawn
import numpy as np
import pytest

from fraccodec.exact.group import read_group, write_group
from fraccodec.format.tables.exact import GROUP_SIDE, SAMPLE_BITS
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
    group, model = (
        drawn.group(np.random.default_rng(0), shape, top, has_repeats),
        fresh_exact_model(),
    )
    return group, write_group(group, model), model


@cache
def misread(shape, top, has_repeats):
    group, noise = blank(written(shape, top, has_repeats)[0]), np.random.default_rng(1).bytes(900)
    read_group(noise, group, fresh_exact_model())
    return group, noise


def blank(group):
    return group._replace(samples=np.full_like(group.samples, -1))


@each_case
@with_and_without_repeats
def test_the_c_writes_and_learns_as_the_reference_does(kernels, shape, top, has_repeats):
    group, stream, learnt = written(shape, top, has_repeats)
    assert kernels.write_group(group, model := fresh_exact_model()) == stream
    assert np.array_equal(model, learnt)
    kernels.read_group(stream, read := blank(group), fresh_exact_model())
    assert (read.samples == group.samples)[:, ~group.skipped].all()


@each_case
@with_and_without_repeats
def test_any_bytes_give_the_same_samples_within_range(kernels, shape, top, has_repeats):
    expected, noise = misread(shape, top, has_repeats)
    kernels.read_group(noise, read := blank(expected), fresh_exact_model())
    assert np.array_equal(read.samples, expected.samples)
    assert 0 <= read.samples.min() <= read.samples.max() <= top


@with_and_without_repeats
@pytest.mark.parametrize("stream", [b"", b"\xff" * 4000], ids=["zeros", "ones"])
def test_the_most_lopsided_streams_stay_within_range(kernels, rng, stream, has_repeats):
    group = blank(drawn.group(rng, (3, 40, GROUP_SIDE), LARGEST, has_repeats))
    kernels.read_group(stream, group, fresh_exact_model())
    assert 0 <= group.samples.min() <= group.samples.max() <= LARGEST


@pytest.mark.parametrize("shape", [(4, 2, 2), (0, 2, 2), (1, 0, 2), (1, 1, GROUP_SIDE + 1)])
def test_a_group_of_an_impossible_shape_is_refused(kernels, rng, shape):
    with pytest.raises(ValueError, match="shape"):
        kernels.read_group(b"", drawn.group(rng, shape, 9, False), fresh_exact_model())


@pytest.mark.parametrize("sample", [-1, 10])
def test_a_sample_out_of_range_is_refused(kernels, rng, sample):
    group = drawn.group(rng, (1, 4, 4), 9, False)
    group.samples[0, 3, 3] = sample
    with pytest.raises(ValueError, match="sample"):
        kernels.write_group(group, fresh_exact_model())
