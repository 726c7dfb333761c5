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
    """Arrays of shape (rows, columns, k), best first, with one entry for a domain.

    Where there are fewer than k domains, the rest have `y` and `x` of −1 and infinite error.
    """

    y: Int32  # the domain's top left corner
    x: Int32
    isometry: Int32  # i stands for numpy.rot90(block.T if i >= 4 else block, i % 4)
    contrast: Float64  # sixteenths, up to ±15/16
    error: Float64  # the sum of squares in the image's units, with the range's mean taken as exact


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
    """Find the `k` domains that best fit each `block`×`block` range of a 2-D image.

    Domains are twice the side and start every `step` pixels (even; by default 2·block). `window`
    keeps to those centred within so many pixels of the range's centre, or else the nearest.
    Partial ranges repeat the edge. uint16 images are searched at 8 bits; their errors are exact.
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
