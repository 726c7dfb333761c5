"""One part of an image from every codec, side by side, out of files of equal size."""

from bisect import bisect_left
from collections.abc import Sequence
from functools import cache

import numpy as np
from matplotlib.figure import Figure
from scipy.ndimage import gaussian_gradient_magnitude, uniform_filter

from fraccodec.bench.codecs import Codec
from fraccodec.bench.measure import Point
from fraccodec.bench.metrics import PEAK, luma, psnr
from fraccodec.format.arrays import UInt8

RATES = (0.15, 0.5, 1.5)  # bits per pixel
TOLERANCE = 0.1  # a file further than this from the rate is marked as unequal
SIDE, ZOOM = 144, 2
CAPTION, GAP = 44, 8  # in pixels of the sheet
DPI = 100


def crop_sheet(
    pixels: UInt8,
    codecs: dict[str, Codec],
    curves: dict[str, list[Point]],
    centre: tuple[int, int] | None = None,
) -> Figure:
    """A row for each rate; a column for the original and for each codec."""
    window, area = crop_window(pixels, centre), pixels.shape[0] * pixels.shape[1]
    across, down = SIDE * ZOOM + GAP, SIDE * ZOOM + CAPTION + GAP
    width, height = (len(codecs) + 1) * across + GAP, len(RATES) * down
    figure = Figure(figsize=(width / DPI, height / DPI), dpi=DPI)

    def place(row: int, column: int, image: UInt8, caption: str, ink: str = "black") -> None:
        # Placed by the pixel, so that nothing is resampled.
        left, top = GAP + column * across, height - row * down - CAPTION
        crop = image[window].repeat(ZOOM, 0).repeat(ZOOM, 1)
        figure.figimage(crop, left, top - len(crop), cmap="gray", vmin=0, vmax=PEAK)
        figure.text(left / width, (top + 4) / height, caption, color=ink, size=10, va="bottom")

    for row, rate in enumerate(RATES):
        place(row, 0, pixels, f"Original\nthis row: files of {rate} bpp")
        for column, (name, codec) in enumerate(codecs.items(), 1):
            data = nearest_file(codec, pixels, rate * area / 8, curves[name])
            decoded, bpp = codec.decode(data, pixels.ndim == 3), 8 * len(data) / area
            caption = f"{codec.label}\n{bpp:.3f} bpp, {psnr(pixels, decoded):.2f} dB"
            if abs(bpp / rate - 1) <= TOLERANCE:
                place(row, column, decoded, caption)
            else:
                place(row, column, decoded, f"{caption} (its nearest size)", "firebrick")
    return figure


def nearest_file(codec: Codec, pixels: UInt8, size: float, curve: Sequence[Point]) -> bytes:
    """The file closest to `size` bytes, by bisection between the points already measured."""
    file = cache(lambda index: codec.encode(pixels, codec.settings[index]))
    measured = {codec.settings.index(point.setting): point.bytes for point in curve}
    high = min((i for i in measured if measured[i] >= size), default=len(codec.settings) - 1)
    low = max((i for i in measured if i < high), default=0)
    above = bisect_left(range(high), size, low, key=lambda index: len(file(index)))
    return min(file(max(above - 1, 0)), file(above), key=lambda data: abs(len(data) - size))


def crop_window(pixels: UInt8, centre: tuple[int, int] | None) -> tuple[slice, slice]:
    """Round the (x, y) given, or else the part with the most edges; always inside the image."""
    if centre is None:
        edges = uniform_filter(gaussian_gradient_magnitude(luma(pixels), 2), SIDE, mode="constant")
        y, x = divmod(int(edges.argmax()), pixels.shape[1])
    else:
        x, y = centre
    top, left = np.subtract((y, x), SIDE // 2).clip(max=np.subtract(pixels.shape[:2], SIDE)).clip(0)
    return slice(top, top + SIDE), slice(left, left + SIDE)
