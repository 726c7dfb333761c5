"""A sweep equals its reference, at every side."""

import functools

import drawn
import numpy as np
import pytest

from fraccodec import backends
from fraccodec.attractor.fractal import Convergence
from fraccodec.attractor.sweep import sweep
from fraccodec.backends.reference import REFERENCE
from fraccodec.format.arrays import PEAK
from fraccodec.format.geometry import range_corners
from fraccodec.format.maps import map_table
from fraccodec.format.tile import Kind, TileCode


@pytest.mark.parametrize("texture", drawn.TEXTURES)
@pytest.mark.parametrize("side", [1, 2, 4, 8, 16, 32, 64, 256])
def test_sweeps(native, rng, side, texture):
    shape = 3 * side + 9, 4 * side + 15
    y, x = range_corners(shape, side).T
    domain_y, domain_x = (rng.integers(0, length - 2 * side + 1, len(y)) & ~1 for length in shape)
    contrast = rng.choice([-127, -9, 0, 5, 16, 127], len(y))
    isometry, mean = np.arange(len(y)) % 8, rng.integers(0, PEAK + 1, len(y))
    maps = map_table(y, x, side, domain_y, domain_x, isometry, contrast, mean)
    plane = drawn.samples(rng, shape, texture)
    for count in 0, 1, 3:
        swept = backends.select("native").sweep(plane, maps, count)
        np.testing.assert_array_equal(swept, sweep(plane, maps, count))


def attractor(kernels, residual, sweeps):
    rng = np.random.default_rng(4)
    tile = drawn.tile(rng, drawn.FRACTAL, shape=(72, 104), residual=residual)
    original, planes = drawn.samples(rng, (2, *tile.levels.shape))
    convergences = [
        Convergence(original, np.zeros(sweeps, np.int64), np.zeros((18, 26), np.int16))
        for _ in range(2)
    ]
    assert all(kernels.attract(tile, planes, tree, sweeps, convergences[tree]) for tree in range(2))
    return planes, *convergences[0], *convergences[1]


reference = functools.cache(functools.partial(attractor, REFERENCE))


@pytest.mark.parametrize(("residual", "sweeps"), [(0.6, 0), (0.6, 1), (0.6, 4), (0, 5)])
def test_the_sweeps_of_fractal_mode(kernels, residual, sweeps):
    for own, theirs in zip(
        attractor(kernels, residual, sweeps), reference(residual, sweeps), strict=True
    ):
        np.testing.assert_array_equal(own, theirs)


@pytest.mark.parametrize("field", ["dy", "dx"])
@pytest.mark.parametrize("offset", [-1024, -2, 2, 1024])
def test_a_domain_outside_the_tile_is_refused(kernels, field, offset):
    tile = TileCode.flat(drawn.FRACTAL, 1, (16, 16))
    first = tile.ranges[0, :2, :2]
    first["kind"], first["contrast"] = Kind.DOUBLE_SIZE, 1
    for each in kernels, REFERENCE:
        first[field] = 0
        assert each.attract(tile, np.empty_like(tile.levels), 0, 2, None)
        first[field] = offset
        assert not each.attract(tile, np.empty_like(tile.levels), 0, 2, None)
