"""What callers hand in, as a checked array."""

import numpy as np
from PIL import Image

from fraccodec.arrays import Pixels
from fraccodec.errors import UnsupportedImageError
from fraccodec.limits import check_pixels
from fraccodec.metadata import Metadata


def take(image: object, max_pixels: int) -> tuple[Pixels, Metadata]:
    """A uint8 or uint16 array, (H, W) or (H, W, 1 to 4), and the image's own metadata.

    The array may be the caller's, with any strides and byte order: it must not be written.
    """
    if isinstance(image, Image.Image):
        check_pixels(*image.size, max_pixels)
        if image.mode not in ("L", "LA", "RGB", "RGBA", "I;16"):
            raise UnsupportedImageError(f"mode {image.mode} cannot be encoded; convert it to RGB")
    array = np.asarray(image)
    if array.dtype.kind != "u" or array.dtype.itemsize > 2:
        raise UnsupportedImageError(f"pixels are {array.dtype}; convert them to uint8 or uint16")
    if array.ndim not in (2, 3) or not array.size or np.atleast_3d(array).shape[2] > 4:
        raise UnsupportedImageError(f"the shape is {array.shape}, not (H, W) or (H, W, 1 to 4)")
    check_pixels(array.shape[1], array.shape[0], max_pixels)
    return array, Metadata()
