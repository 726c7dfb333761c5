"""Prediction by weighted least squares, fitted as the group is coded."""

import numpy as np

from fraccodec.format.tables.exact import (
    FADE_BITS,
    FIT_BITS,
    FIT_LIMIT,
    GAIN_BITS,
    OBSERVED_LIMIT,
    RIDGE,
    SPREAD_FLOOR,
    STRETCH,
    TERM_COUNT,
)


class Fit:
    """One plane's weights and moments, for each stretch of columns and a blank one at each end."""

    def __init__(self, width: int) -> None:
        count = -(-width // STRETCH) + 2
        self._moments = np.zeros((count, TERM_COUNT, TERM_COUNT + 1), np.int64)
        self._weights = np.zeros((count, TERM_COUNT), np.int64)
        self._seen: list[list[int]] = []

    def predict(self, x: int, terms: list[int]) -> int:
        """Eight times the weighted sum."""
        stretch = x // STRETCH + 1
        if not self._seen:
            self._refit(stretch)
        return int(self._weights[stretch] @ terms) + (1 << FIT_BITS - 4) >> FIT_BITS - 3

    def observe(self, terms: list[int], target: int, spread: int) -> None:
        """Scaled so that a sample counts for less where errors are large, and fits 16 bits."""
        values = [*terms, target]
        largest = max(1, *map(abs, values))
        gain = min((1 << GAIN_BITS) // (spread + SPREAD_FLOOR), (OBSERVED_LIMIT << 20) // largest)
        self._seen.append([value * gain + (1 << 19) >> 20 for value in values])

    def absorb(self, x: int) -> None:
        """End the stretch that holds this column."""
        if self._seen:
            moments, seen = self._moments[x // STRETCH + 1], np.array(self._seen, np.int64)
            moments += seen[:, :-1].T @ seen - (moments >> FADE_BITS)
            self._seen = []

    def _refit(self, stretch: int) -> None:
        """One sweep of Gauss–Seidel, on the moments of this stretch and of the two beside it."""
        left, own, right = self._moments[stretch - 1 : stretch + 2]
        weights = self._weights[stretch]
        for i, row in enumerate(left + 2 * own + right):
            wanted = int((row[-1] << FIT_BITS) - row[:-1] @ weights - RIDGE * weights[i])
            change = abs(wanted) // int(row[i] + RIDGE) * (1 if wanted > 0 else -1)
            weights[i] = min(max(weights[i] + change, -FIT_LIMIT), FIT_LIMIT)
