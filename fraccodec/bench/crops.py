"""One part of an image from every codec, side by side, out of files of equal size."""

import numpy as np
from matplotlib.figure import Figure
from scipy.ndimage import gaussian_gradient_magnitude, uniform_filter

from fraccodec.bench.codecs import Codec
from fraccodec.bench.equal_size import TOLERANCE, Samples
from fraccodec.bench.metrics import PEAK, luma, psnr
from fraccodec.format.arrays import UInt8

SIDE, ZOOM = 144, 2
CAPTION, GAP = 44, 8  # in pixels of the sheet
DPI = 100


def crop_sheet(
    pixels: UInt8,
    codecs: dict[str, Codec],
    samples: Samples,
    centre: tuple[int, int] | None = None,
) -> Figure:
    """A row for each rate; a column for the original and for each codec."""
    window = crop_window(pixels, centre, SIDE)
    across, down = SIDE * ZOOM + GAP, SIDE * ZOOM + CAPTION + GAP
    width, height = (len(codecs) + 1) * across + GAP, len(samples) * down
    figure = Figure(figsize=(width / DPI, height / DPI), dpi=DPI)

    def place(row: int, column: int, image: UInt8, caption: str, ink: str = "black") -> None:
        # Placed by the pixel, so that nothing is resampled.
        left, top = GAP + column * across, height - row * down - CAPTION
        crop = image[window].repeat(ZOOM, 0).repeat(ZOOM, 1)
        figure.figimage(crop, left, top - len(crop), cmap="gray", vmin=0, vmax=PEAK)
        figure.text(left / width, (top + 4) / height, caption, color=ink, size=10, va="bottom")

    for row, rate in enumerate(samples):
        place(row, 0, pixels, f"Original\nthis row: files of {rate} bpp")
        for column, (name, codec) in enumerate(codecs.items(), 1):
            if name not in samples[rate]:
                place(
                    row, column, np.full_like(pixels, PEAK), f"{codec.label}\nfailed", "firebrick"
                )
                continue
            decoded = samples[rate][name].decoded
            bpp = samples[rate][name].bpp
            caption = f"{codec.label}\n{bpp:.3f} bpp, {psnr(pixels, decoded):.2f} dB"
            if abs(bpp / rate - 1) <= TOLERANCE:
                place(row, column, decoded, caption)
            else:
                place(row, column, decoded, f"{caption} (its nearest size)", "firebrick")
    return figure


def crop_window(pixels: UInt8, centre: tuple[int, int] | None, side: int) -> tuple[slice, slice]:
    """Round the (x, y) given, or else the part with the most edges; always inside the image."""
    if centre is None:
        edges = uniform_filter(gaussian_gradient_magnitude(luma(pixels), 2), side, mode="constant")
        y, x = divmod(int(edges.argmax()), pixels.shape[1])
    else:
        x, y = centre
    height, width = pixels.shape[:2]
    top = max(min(y - side // 2, height - side), 0)
    left = max(min(x - side // 2, width - side), 0)
    return slice(top, top + side), slice(left, left + side)
