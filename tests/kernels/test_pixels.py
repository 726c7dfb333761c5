"""Planes become the same pixels in C as in the reference."""

import drawn
import numpy as np
import pytest

from fraccodec.format.header import Layout
from fraccodec.pixels.planes import to_pixels, to_planes


@pytest.mark.parametrize("texture", drawn.TEXTURES)
@pytest.mark.parametrize("shape", [(1, 1, 1), (1, 9, 67), (3, 1, 1), (3, 9, 67)])
def test_planes_to_pixels(kernels, rng, shape, texture):
    planes, layout = drawn.samples(rng, shape, texture), Layout(*shape[::-1], True, None)
    np.testing.assert_array_equal(kernels.to_pixels(planes, layout), to_pixels(planes, layout))


@pytest.mark.parametrize("is_visual", [False, True])
def test_bytes_to_planes_and_back(kernels, rng, is_visual):
    pixels, layout = (
        rng.choice(np.uint8([0, 1, 77, 254, 255]), (9, 67, 4)),
        Layout(67, 9, 4, True, None, is_visual),
    )
    planes = kernels.to_planes(pixels[::-1], layout, (9, 67))
    np.testing.assert_array_equal(planes, to_planes(pixels[::-1], layout))
    np.testing.assert_array_equal(kernels.to_pixels(planes, layout), pixels[::-1, :, :3])
