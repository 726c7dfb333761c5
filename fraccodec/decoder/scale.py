"""Which part of the picture is wanted and at what size, and reduction in whole numbers."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import DTypeLike

from fraccodec.format.arrays import Integers, Numbers, Pixels
from fraccodec.format.geometry import Box, pad, round_up
from fraccodec.format.header import Layout
from fraccodec.format.limits import whole_number
from fraccodec.format.values import Values
from fraccodec.pixels.base_image import off_nodata
from fraccodec.pixels.survey import colour_of

SCALES = (1 / 8, 1 / 4, 1 / 2, 1, 2, 4, 8)


@dataclass(frozen=True)
class View:
    """A crop of the whole picture at some scale."""

    zoom: int
    reduction: int
    output: Box  # in the scaled picture
    source: Box  # the stored pixels that it covers

    @classmethod
    def asked(cls, layout: Layout, scale: float, region: Sequence[int] | None) -> "View":
        if isinstance(scale, bool) or scale not in SCALES:
            raise ValueError(f"scale must be a power of two from 1/8 to 8, not {scale!r}")
        box = layout.box if region is None else _checked(region, layout)
        if scale >= 1:
            return cls(int(scale), 1, box.scaled(int(scale)), box)
        reduction = int(1 / scale)
        left, top = box.left // reduction, box.top // reduction
        output = Box(left, top, left - (-box.width // reduction), top - (-box.height // reduction))
        return cls(1, reduction, output, output.scaled(reduction).overlap(layout.box))

    @property
    def is_filtered(self) -> bool:
        """Means of 4×4 pixels hide nearly all that the post-filter does, and it is slow."""
        return self.reduction < 4

    def place(self, source: Box) -> Box:
        """Where a part of `source`, cut on multiples of the reduction, is in the scaled picture."""
        return Box(*(-(-edge * self.zoom // self.reduction) for edge in source))


def _checked(region: Sequence[int], layout: Layout) -> Box:
    if np.shape(np.asarray(region, object)) != (4,):
        raise ValueError(f"region must be (left, top, right, bottom), not {region!r}")
    box = Box(*(whole_number("each edge of region", edge, 0) for edge in region))
    if box.width < 1 or box.height < 1 or box.overlap(layout.box) != box:
        raise ValueError(
            f"region {tuple(box)} must hold at least one pixel and lie within the image, "
            f"which is {layout.width}×{layout.height}"
        )
    return box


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
