"""A sweep equals its reference, at every side."""

import drawn
import numpy as np
import pytest

from fraccodec.attractor.sweep import sweep
from fraccodec.backends.native import NativeBackend
from fraccodec.format.geometry import range_corners
from fraccodec.format.maps import map_table
from fraccodec.format.samples import PEAK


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
        swept = NativeBackend().sweep(plane, maps, count)
        np.testing.assert_array_equal(swept, sweep(plane, maps, count))
