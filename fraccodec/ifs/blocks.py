"""An image as floats, and its ranges and domains."""

import numpy as np
from numpy.typing import NDArray

from fraccodec.errors import UnsupportedImageError, notice
from fraccodec.format.arrays import Float64, Int32, Sample
from fraccodec.format.geometry import ISOMETRIES, apply_isometry, blocks_at, range_corners, round_up
from fraccodec.ifs.checks import numbers
from fraccodec.similarity.picture import Picture
from fraccodec.similarity.pools import sample

_MOST_DOMAINS = 4096  # beyond 1024×1024 pixels at block 8, a search's time grows as the area does


def brightness(image: object) -> tuple[Float64, float]:
    """And the value of white."""
    if isinstance(image, np.ndarray) and image.dtype.kind == "f":
        if image.ndim != 2 or not image.size:
            raise UnsupportedImageError(
                f"an image of floats must be (H, W), not {image.shape}; make it grey first"
            )
        return numbers("the image", image), 1
    picture = Picture.of(image)
    if (picture.colour != picture.colour[..., :1]).any():
        notice("colour was reduced to brightness, the mean of red, green and blue")
    alpha = picture.pixels[..., picture.layout.colours :]
    if (alpha != np.iinfo(alpha.dtype).max).any():
        notice("transparency was ignored")
    return picture.colour.mean(axis=2), picture.peak


def canvas_of(shape: tuple[int, ...], block: int) -> tuple[int, int]:
    """The shape in whole domains."""
    return round_up(shape[0], 2 * block), round_up(shape[1], 2 * block)


def cut(image: NDArray[Sample], block: int) -> NDArray[Sample]:
    """An image's blocks, row by row, each flattened."""
    return image.reshape(len(image) // block, block, -1, block).swapaxes(1, 2).reshape(-1, block**2)


def halved(image: Float64) -> Float64:
    rows = image[0::2] + image[1::2]
    return (rows[:, 0::2] + rows[:, 1::2]) / 4


def domains_of(plane: Float64, block: int, is_sampled: bool) -> tuple[Int32, Float64]:
    """Their corners, and their pixels, shrunk and turned: (domains, 8, block²)."""
    corners = range_corners(plane.shape, 2 * block)
    corners = sample(corners, _MOST_DOMAINS) if is_sampled else corners
    shrunk = blocks_at(halved(plane), corners[:, 0] // 2, corners[:, 1] // 2, block)
    turned = [
        apply_isometry(shrunk, isometry).reshape(-1, block**2) for isometry in range(ISOMETRIES)
    ]
    return corners, np.stack(turned, axis=1)


def plane_basis(block: int) -> Float64:
    """1, x and y at the pixels of a range: (3, block²)."""
    y, x = (np.indices((block, block)).reshape(2, -1) + 0.5) * (2 / block) - 1
    return np.stack([np.ones(block**2), x, y])
