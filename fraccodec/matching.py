"""The search on its own: the best maps for every range of an image."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fraccodec import backends
from fraccodec.backends.placement import on_device_of_image
from fraccodec.errors import UnsupportedImageError
from fraccodec.format.arrays import Float64, Int32, Pixels
from fraccodec.format.codings import classic_settings
from fraccodec.format.geometry import (
    Grid,
    apply_isometries,
    blocks_at,
    pad,
    range_corners,
    round_up,
)
from fraccodec.format.limits import MAX_PIXELS, whole_number
from fraccodec.format.maps import CONTRAST_UNIT
from fraccodec.images.intake import take
from fraccodec.parallel import Workers
from fraccodec.pixels.planes import layout_of, search_depth, to_planes
from fraccodec.search.query import CLASSIC_CONTRASTS, Pool, Query


@dataclass(frozen=True, eq=False)
class Matches:
    """The best domains for each range of an image, as `match` returns them.

    Each array has the shape (rows of ranges, columns of ranges, k), with the best domain first. No
    domain is listed twice for a range.

    Args:
        y, x: The top left corner of the domain, or −1 where there are fewer than k domains.
        isometry: How the domain is rotated or mirrored. The number i stands for
            `numpy.rot90(block.T if i >= 4 else block, i % 4)`.
        contrast: What the domain is multiplied by. It is a multiple of 1/16, from −15/16 to 15/16.
        error: The sum of squared errors in the image's units, with the range's mean taken as exact.
            It is infinite where there is no domain.
    """

    y: Int32
    x: Int32
    isometry: Int32
    contrast: Float64
    error: Float64


@on_device_of_image
def match(
    image: object,
    *,
    block: int = 8,
    step: int | None = None,
    window: int | None = None,
    k: int = 1,
    max_pixels: int = MAX_PIXELS,
    backend: str = "auto",
    threads: int | None = None,
) -> Matches:
    """Find the larger blocks of an image that best match each small block, and return `Matches`.

    The image is cut into squares called ranges, and those that stick out repeat its edge. Each
    range is compared with every domain, which is a square of twice the side, shrunk to fit.

    Args:
        image: A grey Pillow image, or a 2-D array of uint8 or uint16. A uint16 image is searched at
            8 bits, but its errors are exact.
        block: The side of a range, in pixels: 2, 4, 8 (the default), 16 or 32.
        step: The distance between domains, in pixels. It must be even, and by default is 2·block.
        window: Try only the domains whose centre is within this many pixels of the range's centre,
            or else the nearest one. So 0 means no search. The default is the whole image.
        k: The number of domains to return for each range.
        max_pixels, backend, threads: These are as for `encode`.
    """
    settings, k = classic_settings(block, step, window), whole_number("k", k, 1)
    workers = Workers.asked(threads)
    pixels, _ = take(image, max_pixels)
    if pixels.ndim != 2:
        raise UnsupportedImageError(
            f"match takes a 2-D image, not shape {pixels.shape}; pass one channel, or make it grey"
        )
    block, layout = settings.block, layout_of(pixels)
    if layout.span is None:
        plane = pixels.astype(np.uint8, copy=False)
    else:
        plane = search_depth(to_planes(pixels[..., None], layout)[0])
    canvas = round_up(layout.height, block), round_up(layout.width, block)
    grid = Grid((layout.height, layout.width), block, settings.step)
    corners = range_corners(canvas, block)
    windows = grid.windows(corners, settings.window)
    query = Query(pad(plane, canvas), corners, Pool(plane, grid), windows, CLASSIC_CONTRASTS, k)
    found = backends.select(backend).search(query, workers)

    y, x = grid.corners(found.domain)
    contrast = found.contrast / CONTRAST_UNIT
    ranges = blocks_at(pad(pixels, canvas), corners[:, 0], corners[:, 1], block)
    error = np.full(y.shape, np.inf)
    if layout.span is None:
        removed = found.gain / CLASSIC_CONTRASTS.gain_unit(block)
        np.subtract(_spread(ranges)[:, None], removed, out=error, where=y >= 0)
    else:
        for place in range(min(k, grid.rows * grid.columns)):
            is_found = y[:, place] >= 0
            at = is_found, place
            domains = blocks_at(pixels, y[at], x[at], 2 * block).reshape(-1, block, 2, block, 2)
            oriented = apply_isometries(domains.mean(axis=(2, 4)), found.isometry[at])
            misses = ranges[is_found] - contrast[at][:, None, None] * oriented
            error[at] = misses.var(axis=(1, 2)) * block**2
    fields: list[NDArray[Any]] = [y, x, found.isometry, contrast, error]
    if layout.span is not None and k > 1:  # near ties at 8 bits may fall the other way
        order = np.argsort(error, axis=1, kind="stable")
        fields = [np.take_along_axis(field, order, axis=1) for field in fields]
    return Matches(*(field.reshape(canvas[0] // block, canvas[1] // block, k) for field in fields))


def _spread(blocks: Pixels) -> Float64:
    """Each 8-bit block's sum of squares about its mean."""
    flat = blocks.reshape(len(blocks), -1).astype(np.int32)
    spread: Float64 = np.einsum("bp,bp->b", flat, flat) - flat.sum(axis=1) ** 2 / flat.shape[1]
    return spread
