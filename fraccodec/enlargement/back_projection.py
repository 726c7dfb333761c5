"""Linear enlargement that shrinks to its input, and the correction that keeps it so."""

import numpy as np

from fraccodec.format.arrays import Int32, Integers
from fraccodec.format.geometry import block_sums, inner

# A sample becomes itself minus and plus a slope, so the pair's mean is the sample. These weigh
# the differences across 1, 2 and 3 samples, in 128ths. Both sets keep a ramp straight.
SLOPE = (25, -6, 1)  # close to where back-projecting Lanczos over and over ends up
SHORT_SLOPE = (24, -4)
_SLOPE_BITS = 7
_ROUNDS = 3  # of correcting and clipping


def double(samples: Integers, taps: tuple[int, ...] = SLOPE) -> Int32:
    """Double the last two axes, which first lose len(taps) samples of up to 24 bits at each end."""
    fine, reach = samples.astype(np.int32, copy=False), len(taps)
    for _axis in range(2):
        rows = fine.swapaxes(-1, -2).copy()
        count = rows.shape[-2] - 2 * reach
        near = [rows[..., start : start + count, :] for start in range(2 * reach + 1)]
        sums = sum(tap * (near[reach + i] - near[reach - i]) for i, tap in enumerate(taps, 1))
        slope = sums + (1 << _SLOPE_BITS - 1) >> _SLOPE_BITS
        pairs = np.stack([near[reach] - slope, near[reach] + slope], axis=-2)
        fine = pairs.reshape(*rows.shape[:-2], 2 * count, -1)
    return fine


def interpolate(samples: Integers, zoom: int, margin: int) -> Int32:
    """`double` up to `zoom`. The samples come with a margin, of at least 6, and go without."""
    fine = samples.astype(np.int32, copy=False)
    for _ in range(zoom.bit_length() - 1):
        needed = min(margin, 2 * len(SLOPE))
        fine, margin = double(inner(fine, margin - needed)), 2 * (needed - len(SLOPE))
    return inner(fine, margin)


def back_project(fine: Int32, coarse: Integers, low: int, high: int) -> Int32:
    """Keep `fine` from `low` to `high`, and move each square of it towards its mean in `coarse`."""
    zoom = fine.shape[-1] // coarse.shape[-1]
    # A mean at a limit leaves its square no choice; the rounds would only approach that.
    floor = spread(np.where(coarse >= high, np.int32(high), np.int32(low)), zoom)
    ceiling = spread(np.where(coarse <= low, np.int32(low), np.int32(high)), zoom)
    fine = fine.clip(floor, ceiling)
    for _ in range(_ROUNDS):
        missing = coarse - (block_sums(fine, zoom) + zoom**2 // 2) // zoom**2
        if not missing.any():
            break
        fine = (fine + spread(missing, zoom)).clip(floor, ceiling)
    return fine


def spread(samples: Int32, zoom: int) -> Int32:
    """Each sample as a square."""
    return samples.repeat(zoom, axis=-1).repeat(zoom, axis=-2)
