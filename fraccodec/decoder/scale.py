"""Which part of the picture is wanted and at what size, and reduction in whole numbers."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fraccodec.format.arrays import Integers, Pixels
from fraccodec.format.geometry import Box, pad, round_up
from fraccodec.format.header import Layout
from fraccodec.format.limits import whole_number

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
    shape = round_up(pixels.shape[0], reduction), round_up(pixels.shape[1], reduction)
    planes = pad(pixels.transpose(2, 0, 1), shape)

    def sums(samples: Integers) -> Integers:
        rows = samples.reshape(len(samples), -1, reduction, shape[1]).sum(axis=2, dtype=np.int64)
        return np.add.reduceat(rows, range(0, shape[1], reduction), axis=2)

    means = (sums(planes) + reduction**2 // 2) // reduction**2
    if has_alpha:
        weight = sums(planes[-1:])
        weighted = sums(planes[:-1] * planes[-1].astype(np.int64))
        np.floor_divide(weighted + weight // 2, weight, out=means[:-1], where=weight > 0)
    return means.transpose(1, 2, 0).astype(pixels.dtype)
