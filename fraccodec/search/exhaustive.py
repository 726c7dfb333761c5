"""The exhaustive search as matrix products. Every value is a whole number below 2⁵³."""

from dataclasses import replace

import numpy as np

from fraccodec.format.arrays import Float64, Int16, Int64, Integers
from fraccodec.format.geometry import ISOMETRIES, apply_isometry, blocks_at
from fraccodec.parallel import Workers
from fraccodec.search.query import Contrasts, Found, Query

# One block of scores is this many ranges by this many domains, whatever the image's size.
_RANGES = 128
_DOMAINS = 512


def search(query: Query, workers: Workers) -> Found:
    found = Found.nothing(len(query.corners), query.k)
    shrunk = query.pool.shrunk()
    chunks = [slice(start, start + _RANGES) for start in range(0, len(query.corners), _RANGES)]

    def search_chunk(chunk: slice) -> None:
        y, x = query.corners[chunk].T
        ranges, best = blocks_at(query.plane, y, x, query.pool.grid.side), found.of(chunk)
        _find_domains(query, chunk, ranges, shrunk, best)
        _find_isometries(query, ranges, shrunk, best)

    replace(workers, threads=1).map(search_chunk, chunks)  # BLAS brings its own threads
    return found


def _find_domains(query: Query, chunk: slice, ranges: Integers, shrunk: Int16, best: Found) -> None:
    grid = query.pool.grid
    top, left, bottom, right = query.windows[chunk].T[..., None]
    first_column, width = int(left.min()), int(right.max() - left.min())
    first_row, height = int(top.min()), int(bottom.max() - top.min())
    area, count = grid.side**2, max(width, 0) * max(height, 0)
    orientations = [_fold(ranges), _fold(ranges.swapaxes(1, 2))]
    range_sums = ranges.sum(axis=(1, 2), dtype=np.float64)

    for start in range(0, count, _DOMAINS):
        row, column = np.divmod(np.arange(start, min(start + _DOMAINS, count)), width)
        row, column = row + first_row, column + first_column
        allowed = (top <= row) & (row < bottom) & (left <= column) & (column < right)
        if query.pool.ranks is not None and query.limits is not None:
            allowed &= query.pool.ranks[row, column] < query.limits[chunk, None]
        if not allowed.any():
            continue
        numbers = row * grid.columns + column
        domains = _domains(query, shrunk, numbers)
        parts = _fold(domains).swapaxes(1, 2) * (area / 4)
        mean_term = np.outer(range_sums, domains.sum(axis=(1, 2)))
        covariance = np.zeros(allowed.shape)
        for folded in orientations:
            a0, a1, a2, a3 = folded @ parts
            a0 -= mean_term
            # The largest magnitude of the four mirror images, a0 ± a1 ± a2 ± a3.
            np.maximum(covariance, abs(a0 + a3) + abs(a1 + a2), out=covariance)
            np.maximum(covariance, abs(a0 - a3) + abs(a1 - a2), out=covariance)
        _, gain = _fit(covariance, _variance(domains), query.contrasts)
        _keep_best(best, numbers, np.where(allowed, gain, -1))


def _find_isometries(query: Query, ranges: Integers, shrunk: Int16, best: Found) -> None:
    area = query.pool.grid.side**2
    centred = area * ranges.astype(np.float64) - ranges.sum(axis=(1, 2), keepdims=True)
    for place in range(query.k):
        (rows,) = np.nonzero(best.domain[:, place] >= 0)
        if not len(rows):
            return
        domains = _domains(query, shrunk, best.domain[rows, place])
        covariances = np.array(
            [
                (centred[rows] * apply_isometry(domains, i)).sum(axis=(1, 2))
                for i in range(ISOMETRIES)
            ]
        )
        magnitudes, gains = _fit(abs(covariances), _variance(domains), query.contrasts)
        best.isometry[rows, place] = isometry = gains.argmax(axis=0)
        contrasts = np.copysign(magnitudes, covariances)
        best.contrast[rows, place] = contrasts[isometry, np.arange(len(rows))]


def _domains(query: Query, shrunk: Int16, numbers: Integers) -> Float64:
    grid = query.pool.grid
    y, x = grid.corners(numbers)
    return blocks_at(shrunk, y // grid.scale, x // grid.scale, grid.side).astype(np.float64)


def _fold(blocks: Integers | Float64) -> Float64:
    """The parts that are even, odd in x, odd in y and odd in both: (4, blocks, pixels / 4)."""
    half = blocks.shape[1] // 2
    upper, lower = blocks[:, :half].astype(np.float64), blocks[:, : half - 1 : -1]
    parts = [
        rows[:, :, :half] + sign * rows[:, :, : half - 1 : -1]
        for rows in (upper + lower, upper - lower)
        for sign in (1, -1)
    ]
    return np.reshape(parts, (4, len(blocks), half * half))


def _variance(domains: Float64) -> Float64:
    area = domains.shape[1] ** 2
    variance: Float64 = area * (domains**2).sum(axis=(1, 2)) - domains.sum(axis=(1, 2)) ** 2
    return variance


def _fit(covariance: Float64, variance: Float64, contrasts: Contrasts) -> tuple[Float64, Float64]:
    """The q and gain of `Found`, for covariances that are not negative."""
    scaled = 8 * contrasts.denominator * covariance
    q = np.minimum(np.floor((scaled + variance) / np.maximum(2 * variance, 1)), contrasts.limit)
    return q, q * (scaled - q * variance)


def _keep_best(best: Found, numbers: Int64, gains: Float64) -> None:
    """Merge new domains into `best`. They come after the old ones, so they lose ties."""
    (rows,) = np.nonzero(gains.max(axis=1) > best.gain[:, -1])
    gains = np.hstack([best.gain[rows], gains[rows]])
    domains = np.hstack([best.domain[rows], np.broadcast_to(numbers, (len(rows), len(numbers)))])
    order = np.argsort(-gains, axis=1, kind="stable")[:, : best.gain.shape[1]]
    best.gain[rows] = np.take_along_axis(gains, order, axis=1)
    best.domain[rows] = np.take_along_axis(domains, order, axis=1)
