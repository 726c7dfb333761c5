"""How much white noise an image holds."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fraccodec.format.arrays import Float64
from fraccodec.pixels.planes import MATRIX_BITS, TO_PLANES
from fraccodec.similarity.picture import Picture

_SIDE = 8
_MOST_BLOCKS = 2**14
_FLATTEST = 0.05  # the share of blocks that is measured
_FEWEST_BLOCKS = 64


def estimate_noise(image: object) -> float:
    """Return the standard deviation of the white noise in a colour channel, in the image's units.

    Args:
        image: A Pillow image, or an array of uint8 or uint16.
    """
    return math.hypot(*noise_in_planes(Picture.of(image)))


def noise_in_planes(picture: Picture) -> Float64:
    """The deviation in each plane, in the image's units. Their squares add up to a channel's.

    A flat block's matching error is its noise. But blocks that are picked for a small error are
    those with lucky noise, so the low frequencies pick and the high ones, independent, measure.
    """
    height, width = (min(_SIDE, length) for length in picture.colour.shape[:2])
    if height * width == 1:
        return np.zeros(picture.layout.colours)
    stride = max(2, math.ceil(math.sqrt(picture.colour[..., 0].size / _MOST_BLOCKS)))
    views = sliding_window_view(picture.colour, (height, width), (0, 1))
    blocks = views[::stride, ::stride].reshape(-1, picture.layout.colours, height * width)
    # Black and white cut the noise off, so blocks that reach them would look quiet.
    unclipped = ((blocks > 0) & (blocks < picture.peak)).all(axis=(1, 2))
    if unclipped.sum() >= max(_FEWEST_BLOCKS, len(blocks) * _FLATTEST):
        blocks = blocks[unclipped]
    planes = blocks - blocks.mean(axis=2, keepdims=True)
    if picture.layout.colours == 3:
        planes = TO_PLANES / 2**MATRIX_BITS @ planes

    frequencies = np.add.outer(np.arange(height) / height, np.arange(width) / width)
    basis = np.kron(_cosines(height), _cosines(width))[np.argsort(frequencies, None, "stable")]
    energy = (planes.reshape(-1, height * width) @ basis.T).reshape(planes.shape) ** 2
    low, high = np.array_split(energy, [height * width * 2 // 3], axis=2)
    count = max(_FEWEST_BLOCKS, int(len(blocks) * _FLATTEST))
    flattest = np.argsort(low.sum(axis=2), axis=0, kind="stable")[:count]
    deviations: Float64 = np.take_along_axis(high.mean(axis=2), flattest, 0).mean(axis=0) ** 0.5
    return deviations


def _cosines(length: int) -> Float64:
    """The orthonormal DCT, a frequency a row."""
    rows = np.cos(np.outer(np.arange(length), np.arange(length) + 0.5) * np.pi / length)
    basis: Float64 = rows / np.linalg.norm(rows, axis=1, keepdims=True)
    return basis
