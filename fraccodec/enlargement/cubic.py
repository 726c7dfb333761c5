"""Enlargement in whole numbers."""

import numpy as np

from fraccodec.format.arrays import Int32, Integers

ENLARGING_MARGIN = 4  # samples each way that three doublings reach


def enlarge(planes: Integers, zoom: int) -> Int32:
    """Cubic enlargement of the last two axes, which come with a margin and go without."""
    samples, margin = planes.astype(np.int32), ENLARGING_MARGIN
    for _ in range(zoom.bit_length() - 1):
        for _axis in range(2):
            a, b, c, d = (samples[..., i : samples.shape[-1] - 3 + i] for i in range(4))
            quarters = [111 * b + 29 * c - 9 * a - 3 * d, 29 * b + 111 * c - 3 * a - 9 * d]
            samples = (np.stack(quarters, -1) + 64 >> 7).reshape(*a.shape[:-1], -1).swapaxes(-1, -2)
        margin = 2 * margin - 3
    return samples[..., margin:-margin, margin:-margin]
