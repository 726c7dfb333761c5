"""The post-filter's side information and network equal their references."""

from dataclasses import replace

import drawn
import numpy as np
import pytest

from fraccodec.format.geometry import Box
from fraccodec.format.header import MAX_QSTEP, MIN_QSTEP
from fraccodec.format.tables.trained import network
from fraccodec.postfilter.network import SIDE_INFO_CHANNELS, apply_network, side_info_of


@pytest.mark.parametrize("planes", [1, 3])
@pytest.mark.parametrize("coding", drawn.CODINGS, ids=str)
def test_the_side_information(kernels, rng, coding, planes):
    tile = drawn.tile(rng, coding, planes)
    np.testing.assert_array_equal(kernels.side_info(tile), side_info_of(tile))


# Widths that end on, before and after the edge of a vector.
@pytest.mark.parametrize(("planes", "width"), [(1, 22), (3, 52), (3, 54), (1, 86), (3, 150)])
@pytest.mark.parametrize(
    ("texture", "qstep"), [("extremes", MIN_QSTEP), ("smooth", 900), ("noise", MAX_QSTEP)]
)
@pytest.mark.parametrize("coding", drawn.CODINGS, ids=str)
def test_the_network(kernels, rng, coding, texture, qstep, planes, width):
    height = 24 + 2 * (width % 4 == 2)  # rows are filtered two at a time
    side_info = rng.integers(0, 15, (SIDE_INFO_CHANNELS, height // 2, width // 2), np.int8)
    samples = drawn.samples(rng, (planes, height, width), texture)
    expected = apply_network(samples, side_info, network(coding), qstep, (15, 5))
    whole = Box(0, 0, width, height)
    filtered = kernels.filter(samples, side_info, replace(coding, qstep=qstep), (15, 5), whole)
    np.testing.assert_array_equal(filtered, expected)
