"""Launches the conversions between planes and pixels."""

import numpy as np
from numpy.typing import DTypeLike

from fraccodec.backends.cuda.device import NULL, CudaArray, Device
from fraccodec.backends.cuda.program import Program
from fraccodec.format.arrays import Pixels, Planes
from fraccodec.format.geometry import Box
from fraccodec.format.header import Layout
from fraccodec.pixels.planes import matrices_of


def program(dtype: DTypeLike) -> Program:
    return Program("pixels.cu", macros=(f"PIXEL={np.dtype(dtype)}_t",))


def colours(layout: Layout) -> tuple[object, ...]:
    """The kernels' `Colours`."""
    return layout.colours, layout.span or (0, 255), *matrices_of(layout)


def to_planes(device: Device, pixels: Pixels, layout: Layout, canvas: tuple[int, int]) -> CudaArray:
    uploaded = device.upload(pixels[..., : layout.colours])
    planes = device.empty((layout.colours, *canvas), np.int16)
    device.for_each(
        program(layout.dtype), "to_planes", canvas[0] * canvas[1],
        uploaded, *pixels.shape[:2], colours(layout), *canvas, planes,
    )  # fmt: skip
    return planes


def to_pixels(device: Device, planes: Planes, layout: Layout) -> CudaArray:
    count, height, width = planes.shape
    pixels, size = device.empty((height, width, count), layout.dtype), height * width
    device.for_each(program(layout.dtype), "to_pixels", size, planes, size, colours(layout), pixels)
    return pixels


def place(
    device: Device,
    part: CudaArray,
    alpha: Pixels | None,
    reduction: int,
    where: Box,
    image: CudaArray,
) -> None:
    device.for_each(
        program(image.dtype), "place", where.width * where.height,
        part, NULL if alpha is None else device.upload(alpha), *part.shape,
        reduction, where.top, where.left, image.shape[1], image,
    )  # fmt: skip
