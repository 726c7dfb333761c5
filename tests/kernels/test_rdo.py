"""The optimisation chooses the same code in C as in the reference."""

import functools

import drawn
import numpy as np
import pytest

from fraccodec.backends.engine import Engine
from fraccodec.encoder.hybrid import HybridEncoder
from fraccodec.parallel import Workers


def choose_hybrid(backend, effort, texture, qstep):
    planes = np.tile(drawn.samples(np.random.default_rng(3), (3, 16, 24), texture), (1, 2, 2))
    engine, encoder = Engine.start(backend, Workers()), HybridEncoder(effort, has_maps=True)
    tile, decoded = encoder.choose(planes, encoder.search(planes, engine), qstep, engine)
    return tile.ranges, tile.levels, decoded


reference = functools.cache(lambda choose, case: choose("numpy", *case))


@pytest.mark.parametrize(
    "case", [(1, "extremes", 9000), (3, "noise", 20000), (6, "smooth", 900)], ids=str
)
def test_hybrid(native, case):
    for own, theirs in zip(
        choose_hybrid(native, *case), reference(choose_hybrid, case), strict=True
    ):
        np.testing.assert_array_equal(own, theirs)
