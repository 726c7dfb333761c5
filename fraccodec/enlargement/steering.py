"""How far to trust predicted detail, which depends on the way that the edges around it run.

Along a straight row or column all domains are alike, and averaging them removes no error. A trained
filter for each direction weighs their detail against what the nearest samples suggest.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fraccodec.format.arrays import FRACTION_BITS, Float64, Int16, Int32, Int64
from fraccodec.format.geometry import inner, window_sums
from fraccodec.format.tables.trained import WEIGHT_BITS, steering_filters

STEERING_MARGIN = 3
NEARBY = 5  # the side of the square of samples that a filter reads
_STEPS = 4  # from no direction to a perfectly straight edge
DIRECTIONS = (2 * _STEPS + 1) ** 2
_FAINT = 4 * 81 << 2 * FRACTION_BITS  # the energy of a slope of one level; below it, noise decides
_BATCH = 1024  # samples whose filters fit the cache


def steer(plane: Int16, detail: Int32) -> Int32:
    """The detail to add instead. `plane` comes with `STEERING_MARGIN`."""
    (y, x), directions, inputs = steering_inputs(plane, detail)
    filters = steering_filters().astype(np.float64)  # whole numbers far below 2⁵³ stay exact
    sums = np.empty((len(y), 1, 4))
    for batch in (slice(start, start + _BATCH) for start in range(0, len(y), _BATCH)):
        np.matmul(inputs[batch, None], filters[directions[batch]], out=sums[batch])
    steered = detail.copy()
    rounded = sums.astype(np.int64) + (1 << WEIGHT_BITS - 1) >> WEIGHT_BITS
    quads_of(steered)[y, x] = rounded.reshape(-1, 2, 2)
    return steered


def steering_inputs(plane: Int16, detail: Int32) -> tuple[tuple[Int64, Int64], Int64, Float64]:
    """The y and x of each sample that has a direction, its number, and what its filter reads."""
    samples = plane.astype(np.int64)
    across, down = samples[1:-1, 2:] - samples[1:-1, :-2], samples[2:, 1:-1] - samples[:-2, 1:-1]
    # The structure tensor: its trace, and the vector that has twice the gradient's angle.
    tensor = np.stack([across**2 + down**2, across**2 - down**2, 2 * across * down])
    tensor = window_sums(window_sums(tensor, 3), 3)
    y, x = np.nonzero(tensor[0] > _FAINT)
    energy, vector = tensor[0, y, x], tensor[1:, y, x]
    row, column = (2 * _STEPS * vector + energy) // (2 * energy) + _STEPS
    blocks = sliding_window_view(inner(plane, STEERING_MARGIN - NEARBY // 2), (NEARBY, NEARBY))
    nearby = blocks[y, x].reshape(-1, NEARBY**2)
    differences = nearby - nearby[:, NEARBY**2 // 2, None]
    inputs = np.hstack([differences, quads_of(detail)[y, x].reshape(-1, 4)], dtype=np.float64)
    return (y, x), row * (2 * _STEPS + 1) + column, inputs


def quads_of(fine: Int32) -> Int32:
    """A view of a doubled plane as (rows, columns, 2, 2)."""
    return fine.reshape(len(fine) // 2, 2, -1, 2).swapaxes(1, 2)
