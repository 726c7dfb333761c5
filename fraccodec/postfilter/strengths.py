"""The sums from which the encoder sets the post-filter's strengths.

`plain` is a tile's planes before the filter, and `full` is the same after it at FULL_STRENGTH.
"""

from collections.abc import Callable

import numpy as np

from fraccodec.format.arrays import PEAK, Int16, Int64, Pixels
from fraccodec.format.tile import FULL_STRENGTH
from fraccodec.pixels.fidelity import squared_error


def change_products(original: Int16, plain: Int16, full: Int16) -> Int64:
    """For luma and for chroma: the change times what was wanted, and times itself."""
    change, wanted = full - plain, original - plain
    return np.array(
        [
            [
                np.einsum("pyx,pyx", change[part], other[part], dtype=np.int64)
                for other in (wanted, change)
            ]
            for part in (slice(1), slice(1, 3))
        ]
    )


def pixel_errors(
    original: Int16,
    plain: Int16,
    full: Int16,
    strengths: tuple[int, int],
    to_pixels: Callable[[Int16], Pixels],
) -> Int64:
    """The pixels' squared error without the filter, and with its change scaled to `strengths`."""
    scales = np.array([strengths[0], strengths[1], strengths[1]], np.int32)[
        : len(plain), None, None
    ]
    filtered = plain + ((full - plain) * scales + FULL_STRENGTH // 2) // FULL_STRENGTH
    wanted, *others = map(to_pixels, (original, plain, filtered.clip(0, PEAK).astype(np.int16)))
    return np.array([squared_error(wanted, other) for other in others], np.int64)
