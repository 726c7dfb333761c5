"""What callers hand in, as a checked array."""

import os
from typing import Any

import numpy as np
from PIL import Image

from fraccodec.errors import UnsupportedImageError
from fraccodec.format.arrays import Numbers, Pixels
from fraccodec.format.limits import check_pixels
from fraccodec.format.metadata import Metadata
from fraccodec.format.values import DTYPES
from fraccodec.images import foreign
from fraccodec.images.picture import Picture
from fraccodec.images.reading import read
from fraccodec.images.tensors import on_host

_CONVERSIONS = {
    "b": "image.astype('uint8') * 255",
    "f": "image.astype('float32')",
    "i": "image.astype('int16') or image.astype('uint16'), once they are shifted or scaled to fit",
    "u": "image.astype('uint16'), once they are scaled to lie from 0 to 65535",
}


def take(image: Any, max_pixels: int) -> tuple[Pixels, Metadata]:
    """The picture as it is shown, for all that needs uint8 or uint16 and stores no metadata."""
    picture = take_stored(image, max_pixels).as_shown()
    return unsigned(picture.pixels), picture.metadata


def unsigned(pixels: Numbers) -> Pixels:
    if pixels.dtype.kind != "u":
        raise UnsupportedImageError(
            f"the pixels are {pixels.dtype.name}, which only compression takes; shift or scale "
            "them to 0 to 65535 and convert them with image.astype('uint16')"
        )
    return pixels


def take_stored(image: Any, max_pixels: int) -> Picture:
    """Its pixels are an array of one of DTYPES, (H, W) or (H, W, 1 to 4).

    The array may be the caller's, with any strides and byte order: it must not be written.
    """
    if isinstance(image, Picture):  # a batch has taken it already
        return image
    if isinstance(image, Image.Image):
        foreign.check_has_pixels(image)
        _check_shape((image.height, image.width), max_pixels)
        return read(image)
    if isinstance(image, str | bytes | os.PathLike):
        raise UnsupportedImageError(
            f"expected pixels, not {type(image).__name__}; open the file with PIL.Image.open"
        )
    if hasattr(image, "shape"):  # before a lazy or device array is brought into memory
        _check_shape(tuple(image.shape), max_pixels)
    image = on_host(image)
    if np.ma.isMaskedArray(image) and image.mask.any():
        raise UnsupportedImageError(
            "a mask cannot be stored; convert with image.filled(value), and give that as nodata"
        )
    try:
        array = np.asarray(image)
    except (RuntimeError, TypeError, ValueError) as error:
        raise UnsupportedImageError(f"convert the image to a NumPy array first: {error}") from None
    if array.dtype.name not in DTYPES:
        way = _CONVERSIONS.get(array.dtype.kind, "numpy.asarray(image, 'uint8')")
        raise UnsupportedImageError(
            f"the pixels are {array.dtype}, not one of {', '.join(DTYPES)}; convert them with {way}"
        )
    _check_shape(array.shape, max_pixels)
    return Picture(array, Metadata())


def _check_shape(shape: tuple[int, ...], max_pixels: int) -> None:
    if 0 in shape:
        raise UnsupportedImageError(f"the shape is {shape}; an image needs at least one pixel")
    if len(shape) != 2 and not (len(shape) == 3 and shape[2] <= 4):
        advice = "reshape it, or encode a stack one picture at a time"
        if len(shape) == 3 and shape[0] <= 4:
            advice = "if channels come first, convert it with numpy.moveaxis(image, 0, -1)"
        raise UnsupportedImageError(f"the shape is {shape}, not (H, W) or (H, W, 1 to 4); {advice}")
    check_pixels(shape[1], shape[0], max_pixels)
