"""The domains that a search found, as their ranges see them."""

from typing import Generic

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from fraccodec.format.arrays import Integers, Sample
from fraccodec.format.geometry import ISOMETRIES, apply_isometry


class BlockIsometries(Generic[Sample]):
    """Every block of a plane under every isometry. It is cheaper to orient the whole plane.

    Blocks start every `step` samples; the plane's sides, less `side`, are multiples of that.
    """

    def __init__(self, plane: NDArray[Sample], side: int, step: int = 1) -> None:
        rows, columns = ((length - side) // step + 1 for length in plane.shape)
        numbers = np.arange(rows * columns).reshape(rows, columns)
        self._starts = np.empty((ISOMETRIES, rows * columns), np.intp)
        strips, size = [], 0
        # In a strip one block wide, a block is a single run of memory. Its rows move as one item.
        row = np.dtype((np.void, side * plane.itemsize))
        for isometry in range(ISOMETRIES):
            oriented, landed = (
                np.ascontiguousarray(apply_isometry(plane, isometry)),
                apply_isometry(numbers, isometry),
            )
            strips.append(
                sliding_window_view(oriented, side, axis=1)[:, ::step].view(row).T.ravel()
            )
            y, x = np.arange(len(landed))[:, None], np.arange(landed.shape[1])
            self._starts[isometry, landed] = size + x * len(oriented) + y * step
            size += len(strips[-1])
        samples = np.concatenate(strips).view(plane.dtype)
        self._runs: NDArray[Sample] = sliding_window_view(samples, side * side)[::side]

    def at(self, numbers: Integers, isometries: Integers) -> NDArray[Sample]:
        """Blocks, numbered row by row, each flat on a new last axis."""
        return self._runs[self._starts[isometries, numbers]]
