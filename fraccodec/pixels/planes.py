"""Pixels to 12-bit planes and back.

Colour becomes (R+G+B)/3, (R−B)/√6 and (R−2G+B)/√18. The three axes are orthogonal and equally
long, so one quantiser step suits them all, and their squared errors add up to the RGB error.

For the eye it becomes (4R+11G+B)/16, (R−G)/4 and 3(B−G)/8.
"""

import numpy as np

from fraccodec.format.arrays import FRACTION_BITS, MIDDLE, PEAK, Int16, Int32, Pixels, UInt8
from fraccodec.format.geometry import strips
from fraccodec.format.header import Layout
from fraccodec.pixels.survey import colour_of

MATRIX_BITS = 14
TO_PLANES = np.array([[5461, 5462, 5461], [6689, 0, -6689], [3862, -7724, 3862]], np.int32)
TO_RGB = np.array([[16384, 20066, 11585], [16384, 0, -23170], [16384, -20066, 11585]], np.int32)
_VISUAL = (
    np.array([[4096, 11264, 1024], [4096, -4096, 0], [0, -6144, 6144]], np.int32),
    np.array([[16384, 49152, -2731], [16384, -16384, -2731], [16384, -16384, 40960]], np.int32),
)
_OFFSETS = np.array([0, MIDDLE, MIDDLE], np.int32)[:, None, None]


def layout_of(image: Pixels) -> Layout:
    channels = image.shape[2] if image.ndim == 3 else 1
    span = None
    if image.dtype.itemsize == 2:
        colour = colour_of(image)
        # A narrower span than 8 bits would spend bytes on fractions of a level.
        high = max(int(colour.max()), 255)
        span = min(int(colour.min()), high - 255), high
    return Layout(image.shape[1], image.shape[0], channels, image.ndim == 3, span)


def matrices_of(layout: Layout) -> tuple[Int32, Int32]:
    """To the planes, and back to RGB."""
    return _VISUAL if layout.is_visual else (TO_PLANES, TO_RGB)


def to_planes(pixels: Pixels, layout: Layout) -> Int16:
    """From (height, width, channels) to (colours, height, width), without alpha."""
    planes = np.empty((layout.colours, *pixels.shape[:2]), np.int16)
    for rows in strips(pixels.shape):
        samples = pixels[rows, :, : layout.colours].transpose(2, 0, 1).astype(np.int32, order="C")
        if layout.span is None:
            samples <<= FRACTION_BITS
        else:
            low, high = layout.span
            samples = ((samples - low) * PEAK + (high - low) // 2) // (high - low)
        if layout.colours == 3:
            mixed = np.einsum("pc,cyx->pyx", matrices_of(layout)[0], samples)
            samples = (mixed + (1 << MATRIX_BITS - 1) >> MATRIX_BITS) + _OFFSETS
        planes[:, rows] = samples
    return planes


def to_pixels(planes: Int16, layout: Layout) -> Pixels:
    """From (colours, height, width) to (height, width, colours)."""
    pixels = np.empty((*planes.shape[1:], layout.colours), layout.dtype)
    low, high = layout.span or (0, 255)
    for rows in strips(pixels.shape):
        samples = planes[:, rows].astype(np.int32)
        if layout.colours == 3:
            mixed = np.einsum("cp,pyx->cyx", matrices_of(layout)[1], samples - _OFFSETS)
            samples = np.clip(mixed + (1 << MATRIX_BITS - 1) >> MATRIX_BITS, 0, PEAK)
        pixels[rows] = (low + (samples * (high - low) + PEAK // 2) // PEAK).transpose(1, 2, 0)
    return pixels


def search_depth(plane: Int16) -> UInt8:
    """The plane at the 8 bits that the search works with."""
    return (plane + (1 << FRACTION_BITS - 1) >> FRACTION_BITS).astype(np.uint8)
