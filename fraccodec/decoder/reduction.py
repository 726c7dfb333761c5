"""Reduction: the means of squares of pixels."""

import numpy as np
from numpy.typing import DTypeLike

from fraccodec.format.arrays import Integers, Numbers, Pixels
from fraccodec.format.geometry import pad, round_up
from fraccodec.format.values import Values
from fraccodec.pixels.base_image import off_nodata
from fraccodec.pixels.survey import colour_of


def reduce(pixels: Pixels, reduction: int, has_alpha: bool) -> Pixels:
    """The means of squares of pixels. Colour counts as much as it shows."""
    extra = [(0, -length % reduction) for length in pixels.shape[:2]]
    whole = np.pad(pixels, [*extra, (0, 0)], "edge") if np.any(extra) else pixels

    def sums(samples: Integers, dtype: DTypeLike) -> Integers:
        rows = samples.reshape(-1, reduction, *samples.shape[1:]).sum(axis=1, dtype=dtype)
        return np.asarray(sum(rows[:, i::reduction] for i in range(reduction)))

    means = (sums(whole, f"u{2 * pixels.itemsize}") + reduction**2 // 2) // reduction**2
    if has_alpha:
        alpha = whole[..., -1:].astype(np.int64)
        weight, weighted = sums(alpha, np.int64), sums(whole[..., :-1] * alpha, np.int64)
        means[..., :-1] = np.where(
            weight, (weighted + weight // 2) // weight.clip(1), means[..., :-1]
        )
    return means.astype(pixels.dtype)


def reduce_measured(pixels: Numbers, reduction: int, values: Values) -> Numbers:
    """The means of the valid samples of each square. One that is mostly void stays void."""
    shape = round_up(pixels.shape[0], reduction), round_up(pixels.shape[1], reduction)
    planes = pad(pixels.transpose(2, 0, 1), shape)
    squares = planes.reshape(len(planes), -1, reduction, shape[1] // reduction, reduction)
    squares = squares.transpose(1, 3, 0, 2, 4).reshape(*squares.shape[1::2], len(planes), -1)
    colours, is_void = np.s_[:, :, : colour_of(pixels).shape[2]], ~np.isfinite(squares)
    if values.nodata is not None:
        is_void[colours] |= squares[colours] == pixels.dtype.type(values.nodata)
    counts = (~is_void).sum(axis=3)
    # A running sum adds in the same order everywhere.
    sums = np.where(is_void, 0, squares).cumsum(axis=3, dtype=np.float64)[..., -1]
    means = sums / np.maximum(counts, 1)
    means = (means if values.is_float else np.floor(means + 0.5)).astype(pixels.dtype)
    off_nodata(means[colours], values)
    voids = np.take_along_axis(squares, is_void.argmax(axis=3, keepdims=True), axis=3)[..., 0]
    return np.where(2 * counts < reduction**2, voids, means)
