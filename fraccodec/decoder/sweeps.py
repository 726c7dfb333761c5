"""An attractor's picture, on its own grid or a finer one."""

import numpy as np

from fraccodec.arrays import Int16
from fraccodec.backends.protocol import Backend
from fraccodec.code import MIDDLE, Attractor, MapField


def iterate(attractor: Attractor, zoom: int, iterations: int | None, backend: Backend) -> Int16:
    """Sweep from flat grey, with every range and domain `zoom` times as large."""
    maps = attractor.maps.copy()
    maps[:, : MapField.ISOMETRY] *= zoom
    if iterations is None:
        # A sweep doubles the finest detail, so each doubling of the grid takes one more.
        iterations = attractor.sweeps + zoom.bit_length() - 1
    height, width = attractor.shape
    return backend.sweep(np.full((height * zoom, width * zoom), MIDDLE, np.int16), maps, iterations)
