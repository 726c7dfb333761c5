"""Decoded tiles, and samples gathered from across their borders."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fraccodec.format.arrays import Int8, Int16, Pixels
from fraccodec.format.geometry import Box, Sample
from fraccodec.format.tile import TileCode


@dataclass(frozen=True)
class DecodedTile:
    box: Box
    code: TileCode
    planes: Int16  # the whole canvas, before the post-filter
    marks: Int8  # see Host.marks
    alpha: Pixels | None = None  # (1, height, width)

    @property
    def canvas(self) -> Box:
        _, height, width = self.planes.shape
        return Box(self.box.left, self.box.top, self.box.left + width, self.box.top + height)


def gather(pieces: Iterable[tuple[Box, NDArray[Sample]]], box: Box) -> NDArray[Sample]:
    """The samples in `box`, from planes that tile a rectangle. Beyond it, its edges repeat."""
    parts = [(box.overlap(where), where, planes) for where, planes in pieces]
    parts = [part for part in parts if part[0].width > 0 and part[0].height > 0]
    samples = np.empty((len(parts[0][2]), box.height, box.width), parts[0][2].dtype)
    for part, where, planes in parts:
        samples[:, *part.inside(box)] = planes[:, *part.inside(where)]
    lefts, tops, rights, bottoms = zip(*(part[0] for part in parts), strict=True)
    rows, columns = Box(min(lefts), min(tops), max(rights), max(bottoms)).inside(box)
    samples[:, rows, : columns.start] = samples[:, rows, columns.start, None]
    samples[:, rows, columns.stop :] = samples[:, rows, columns.stop - 1, None]
    samples[:, : rows.start] = samples[:, None, rows.start]
    samples[:, rows.stop :] = samples[:, None, rows.stop - 1]
    return samples
