"""An image as a measure-valued function: the greys that all domains propose for each pixel."""

import math

import numpy as np

from fraccodec.errors import UnsupportedImageError
from fraccodec.format.arrays import Float64
from fraccodec.format.codings import classic_settings
from fraccodec.format.geometry import pad
from fraccodec.format.limits import real_number, whole_number
from fraccodec.ifs.blocks import brightness, canvas_of, cut, domains_of
from fraccodec.ifs.least_squares import normalised


def preimages(
    image: object, row: int, h: float = 0.1, *, block: int = 8, bins: int = 256
) -> Float64:
    """Return, for each pixel of a row, the distribution of the greys that all domains map to it.

    The array has the shape (width, bins). Each domain and isometry, with its best grey map, has the
    weight exp(−(Δ/h)²), where Δ is its RMS error with white as 1 (LV's equations 36 to 39).

    Args:
        image: An image as for `fit_image`. Floats must run from 0 to 1.
        row: The number of the row, from 0 at the top.
        h: A number above 0. The smaller it is, the more the best domains count.
        block: The side of a range, in pixels: 2, 4, 8, 16 or 32.
        bins: The number of grey levels, from black to white.
    """
    block = classic_settings(block, None, None).block
    bins = whole_number("bins", bins, 1, 2**16)
    if (h := real_number("h", h, -math.inf, math.inf)) <= 0:
        raise ValueError(f"h must be above 0, not {h:g}")
    target, white = brightness(image)
    if target.min() < 0 or target.max() > white:
        raise UnsupportedImageError("an image of floats must run from 0 to 1; scale it first")
    band, line = divmod(whole_number("row", row, 0, len(target) - 1), block)
    plane = pad(target / white, canvas_of(target.shape, block))
    domains = domains_of(plane, block, is_sampled=True)[1].reshape(-1, block**2)
    directions = normalised(domains - domains.mean(axis=1, keepdims=True))
    on_row = directions[:, line * block : (line + 1) * block]
    measures = []
    for values in cut(plane[band * block : (band + 1) * block], block):
        along = directions @ values
        excess = ((along**2).max() - along**2) / block**2  # Δ² over the least, so one weight is 1
        with np.errstate(over="ignore"):
            weights = np.exp(-excess / h / h)
        greys = (values.mean() + along[:, None] * on_row) * bins
        for pixel in greys.clip(0, bins - 1).astype(np.intp).T:
            measures.append(np.bincount(pixel, weights, bins) / weights.sum())
    return np.array(measures[: target.shape[1]])
