"""The post-filter's marks and network equal their references."""

import drawn
import numpy as np
import pytest

from fraccodec.format.header import MAX_QSTEP, MIN_QSTEP
from fraccodec.format.tables.trained import network
from fraccodec.postfilter.marks import MARKS, marks_of
from fraccodec.postfilter.network import apply_network


@pytest.mark.parametrize("planes", [1, 3])
@pytest.mark.parametrize("coding", drawn.CODINGS, ids=str)
def test_the_marks(host, rng, coding, planes):
    tile = drawn.tile(rng, coding, planes)
    np.testing.assert_array_equal(host.marks(tile), marks_of(tile))


# Widths that end on, before and after the edge of a vector.
@pytest.mark.parametrize(("planes", "width"), [(1, 22), (3, 52), (3, 54), (1, 86), (3, 150)])
@pytest.mark.parametrize(
    ("texture", "qstep"), [("extremes", MIN_QSTEP), ("smooth", 900), ("noise", MAX_QSTEP)]
)
@pytest.mark.parametrize("coding", drawn.CODINGS, ids=str)
def test_the_network(host, rng, coding, texture, qstep, planes, width):
    height = 24 + 2 * (width % 4 == 2)  # rows are filtered two at a time
    marks = rng.integers(0, 15, (MARKS, height // 2, width // 2), np.int8)
    arguments = (
        drawn.samples(rng, (planes, height, width), texture),
        marks,
        network(coding),
        qstep,
        (15, 5),
    )
    np.testing.assert_array_equal(host.filter(*arguments), apply_network(*arguments))
