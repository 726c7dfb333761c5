"""Launches the conversions between planes and pixels."""

import struct
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from fraccodec.backends.cuda.program import Program
from fraccodec.backends.cuda.queue import CudaArray, Queue
from fraccodec.format.arrays import Numbers, Pixels, Planes
from fraccodec.format.header import Layout
from fraccodec.pixels.planes import matrices_of

PROGRAM = Program("pixels.cu")


@lru_cache(maxsize=16)
def colours(layout: Layout) -> tuple[int, ...]:
    """The kernels' `Colours`."""
    return layout.colours, *(layout.span or (0, 255)), *np.ravel(matrices_of(layout)).tolist()


def to_planes(queue: Queue, pixels: Pixels, layout: Layout, canvas: tuple[int, int]) -> CudaArray:
    uploaded = queue.upload(pixels[..., : layout.colours])
    planes = queue.empty((layout.colours, *canvas), np.int16)
    queue.for_each(
        PROGRAM, "to_planes", canvas[0] * canvas[1],
        uploaded, pixels.itemsize, *pixels.shape[:2], colours(layout), *canvas, planes,
    )  # fmt: skip
    return planes


class Destination(NamedTuple):
    """An array of pixels that kernels write."""

    array: CudaArray
    strides: tuple[int, ...]  # in bytes: of a row, a pixel and a channel

    @classmethod
    def of(cls, cupy_array: Any) -> "Destination":
        array = CudaArray(None, cupy_array.shape, cupy_array.dtype)
        array.block, array.address = cupy_array, cupy_array.data.ptr
        return cls(array, (*cupy_array.strides, 0)[:3])

    @classmethod
    def new(cls, queue: Queue, height: int, width: int, layout: Layout) -> "Destination":
        array = queue.empty((height, width, layout.channels), layout.dtype)
        pixel = layout.channels * array.dtype.itemsize
        return cls(array, (width * pixel, pixel, array.dtype.itemsize))

    def at(self, top: int, left: int) -> tuple[CudaArray, bytes]:
        """The array, and the kernels' `Place` in it."""
        first = top * self.strides[0] + left * self.strides[1]
        return self.array, struct.pack("<5q", first, *self.strides, self.array.dtype.itemsize)


def to_pixels(
    queue: Queue,
    planes: Planes,
    alpha: Pixels | None,
    layout: Layout,
    reduction: int,
    place: tuple[CudaArray, bytes],
) -> None:
    _, rows, columns = planes.shape
    queue.for_each(
        PROGRAM, "to_pixels", -(-rows // reduction) * -(-columns // reduction),
        planes, None if alpha is None else queue.upload(alpha), rows, columns, colours(layout),
        reduction, *place,
    )  # fmt: skip


def copy_pixels(queue: Queue, pixels: Numbers, destination: Destination) -> None:
    rows, columns, channels = np.atleast_3d(pixels).shape
    queue.for_each(
        PROGRAM, "copy_pixels", rows * columns,
        queue.upload(pixels), rows * columns, columns, channels, *destination.at(0, 0),
    )  # fmt: skip
