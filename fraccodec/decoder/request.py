"""What a caller asks of a file: which part, at what size, and into which array."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from fraccodec.container.source import FileOrBytes
from fraccodec.errors import notice
from fraccodec.format.geometry import Box
from fraccodec.format.limits import whole_number

SCALES = (1 / 8, 1 / 4, 1 / 2, 1, 2, 4, 8)


class Request(NamedTuple):
    """What holds for every file of a call."""

    zoom: int
    reduction: int
    iterations: int | None  # sweeps to run in place of the file's own
    max_pixels: int
    partial: bool

    @classmethod
    def asked(
        cls, scale: float, iterations: object, max_pixels: object, partial: bool
    ) -> "Request":
        if isinstance(scale, bool) or scale not in SCALES:
            raise ValueError(f"scale must be a power of two from 1/8 to 8, not {scale!r}")
        if not isinstance(partial, bool | np.bool_):
            raise ValueError(f"partial must be True or False, not {partial!r}")
        return cls(
            max(int(scale), 1),
            max(int(1 / scale), 1),
            None if iterations is None else whole_number("iterations", iterations, 0),
            whole_number("max_pixels", max_pixels, 1),
            bool(partial),
        )


class Job(NamedTuple):
    """One file of a call."""

    data: FileOrBytes
    region: Sequence[int] | None
    out: Any
    name: str = ""  # its place in a batch, for errors and notices


@dataclass(frozen=True)
class View:
    """A crop of the whole picture at some scale."""

    zoom: int
    reduction: int
    output: Box  # in the scaled picture
    source: Box  # the stored pixels that it covers

    @classmethod
    def of(cls, picture: Box, request: Request, region: Sequence[int] | None) -> "View":
        box = picture if region is None else _checked(region, picture)
        zoom, reduction = request.zoom, request.reduction
        if reduction == 1:
            return cls(zoom, 1, box if zoom == 1 else box.scaled(zoom), box)
        left, top = box.left // reduction, box.top // reduction
        output = Box(left, top, left - (-box.width // reduction), top - (-box.height // reduction))
        return cls(1, reduction, output, output.scaled(reduction).overlap(picture))

    @property
    def is_filtered(self) -> bool:
        """Means of 4×4 pixels hide nearly all that the post-filter does, and it is slow."""
        return self.reduction < 4

    def place(self, source: Box) -> Box:
        """Where a part of `source`, cut on multiples of the reduction, is in the scaled picture."""
        return Box(*(-(-edge * self.zoom // self.reduction) for edge in source))

    def shape(self, channels: int, has_channel_axis: bool) -> tuple[int, ...]:
        return (self.output.height, self.output.width, channels)[: 2 + has_channel_axis]


def _checked(region: Sequence[int], picture: Box) -> Box:
    if np.shape(np.asarray(region, object)) != (4,):
        raise ValueError(f"region must be (left, top, right, bottom), not {region!r}")
    box = Box(*(whole_number("each edge of region", edge, 0) for edge in region))
    if box.width < 1 or box.height < 1 or box.overlap(picture) != box:
        raise ValueError(
            f"region {tuple(box)} must hold at least one pixel and lie within the image, "
            f"which is {picture.width}×{picture.height}"
        )
    return box


def check_out(out: Any, shape: tuple[int, ...], dtype: str) -> None:
    """Nothing is broadcast or converted to make it fit."""
    if out is not None and (out.shape != shape or out.dtype != dtype):
        raise ValueError(
            f"out must have the picture's shape and dtype, {shape} and {dtype}, "
            f"not {out.shape} and {out.dtype}"
        )


def report_damage(lost_tiles: int, tiles: int, stray_bytes: int) -> None:
    """What `partial` has let through."""
    if lost_tiles:
        notice(
            f"the file is cut short or damaged, so {lost_tiles} of the {tiles} tiles "
            "that were needed are left blank"
        )
    if stray_bytes:
        notice(f"{stray_bytes:,} stray bytes follow the last tile, and were ignored")
