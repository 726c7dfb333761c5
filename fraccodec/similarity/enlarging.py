"""Enlargement of a caller's image, at its own depth and with its alpha."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from fraccodec import backends
from fraccodec.backends.placement import on_device_of_image
from fraccodec.enlargement.back_projection import back_project, interpolate, spread
from fraccodec.enlargement.cross_scale import CROSS_SCALE_MARGIN, enlarge_across_scales
from fraccodec.format.arrays import FRACTION_BITS, Int32, Pixels
from fraccodec.format.geometry import Box, inner, window_sums
from fraccodec.format.header import Layout
from fraccodec.format.limits import MAX_PIXELS, check_pixels
from fraccodec.images.intake import take
from fraccodec.parallel import Workers
from fraccodec.pixels.planes import MATRIX_BITS, TO_RGB, layout_of, to_planes
from fraccodec.search.query import Search

_SCALES = (2, 4, 8)
_TILE = 128  # pixels of the input each way; a thread holds a few copies of one, enlarged
_COVER = 6  # pixels that visible colour is carried under alpha 0: as far as interpolation reads


@on_device_of_image
def enlarge(
    image: object,
    scale: int = 2,
    *,
    max_pixels: int = MAX_PIXELS,
    backend: str = "auto",
    threads: int | None = None,
) -> Pixels:
    """Return a larger image, with fine detail borrowed from the image's own larger features.

    Each pixel becomes a square that has the pixel as its mean, unless black or white cuts it off.

    Args:
        image: A Pillow image, or an array of uint8 or uint16.
        scale: How many times as wide and as high the result is: 2, 4 or 8.
        max_pixels: Raise `LimitError` if the result would have more pixels than this.
        backend, threads: These are as for `fraccodec.encode`, and do not change the result.
    """
    zoom = checked_scale(scale)
    workers, search = Workers.asked(threads), backends.select(backend).search
    pixels, _ = take(image, max_pixels)
    check_pixels(pixels.shape[1] * zoom, len(pixels) * zoom, max_pixels)
    layout, pixels = layout_of(pixels), np.atleast_3d(pixels)
    enlarged = np.empty((layout.height * zoom, layout.width * zoom, layout.channels), layout.dtype)
    enlarge_box = _with_alpha if layout.has_alpha else _without_alpha

    def enlarge_tile(box: Box) -> None:
        channels = enlarge_box(pixels, box, layout, zoom, search)
        enlarged[box.scaled(zoom).slices] = channels.transpose(1, 2, 0)

    workers.map(enlarge_tile, layout.box.parts(_TILE))
    return enlarged if layout.channel_axis else enlarged[..., 0]


def checked_scale(scale: object) -> int:
    if not isinstance(scale, int | float | np.number) or scale not in _SCALES:
        raise ValueError(f"scale must be 2, 4 or 8, not {scale!r}")
    return int(scale)


def _without_alpha(pixels: Pixels, box: Box, layout: Layout, zoom: int, search: Search) -> Int32:
    return _colour(_channels_in(pixels, box.grown(CROSS_SCALE_MARGIN)), layout, zoom, search)


def _with_alpha(pixels: Pixels, box: Box, layout: Layout, zoom: int, search: Search) -> Int32:
    margin = CROSS_SCALE_MARGIN + _COVER
    channels = _channels_in(pixels, box.grown(margin))
    colour, alpha = channels[:-1], channels[-1:]
    shown = _colour(_covered(colour, alpha > 0, _limits(layout)[0]), layout, zoom, search)
    # Alpha 0 becomes a whole square of alpha 0, so its colour can come back unseen.
    shown = np.where(spread(inner(alpha, margin), zoom), shown, spread(inner(colour, margin), zoom))
    return np.vstack([shown, _alpha(inner(alpha, _COVER), layout, zoom, search)])


def _channels_in(pixels: Pixels, box: Box) -> Int32:
    """(channels, height, width). Beyond the image, its edges repeat."""
    y = np.arange(box.top, box.bottom).clip(0, len(pixels) - 1)
    x = np.arange(box.left, box.right).clip(0, pixels.shape[1] - 1)
    return np.ascontiguousarray(pixels[y[:, None], x].transpose(2, 0, 1), np.int32)


def _covered(colour: Int32, visible: NDArray[np.bool_], black: int) -> Int32:
    """Hidden colour replaced by visible neighbours, or else black; less a margin of `_COVER`."""
    known = visible.astype(np.int32)
    colour = colour * known
    for _ in range(_COVER):
        counts = window_sums(known, 3)
        means = window_sums(colour, 3) // np.maximum(counts, 1)
        colour, known = np.where(inner(known, 1), inner(colour, 1), means), np.minimum(counts, 1)
    return np.where(known, colour, np.int32(black))


def _colour(channels: Int32, layout: Layout, zoom: int, search: Search) -> Int32:
    fine = _unrounded(channels, layout, zoom, search)
    # Beside black and white the correction leaves steps, which show in squares above 2×2.
    return _rounded(_corrected(fine, channels, layout) if zoom == 2 else fine, layout)


def _alpha(alpha: Int32, layout: Layout, zoom: int, search: Search) -> Int32:
    """Always corrected, so that clear stays clear and opaque stays opaque."""
    grey = replace(layout, channels=1, span=(0, 2**16 - 1) if layout.span else None)
    return _rounded(_corrected(_unrounded(alpha, grey, zoom, search), alpha, grey), grey)


def _unrounded(channels: Int32, layout: Layout, zoom: int, search: Search) -> Int32:
    """In sixteenths. Planes hold only 12 bits, so only what the maps change comes from them."""
    low, high = _limits(layout)
    planes = to_planes(channels.transpose(1, 2, 0).astype(layout.dtype), layout)
    plain = interpolate(planes, zoom, CROSS_SCALE_MARGIN)
    changes: Int32 = enlarge_across_scales(planes, zoom, search) - plain
    if layout.colours == 3:
        changes = np.einsum("cp,pyx->cyx", TO_RGB, changes) + (1 << MATRIX_BITS - 1) >> MATRIX_BITS
    fine = interpolate(channels << FRACTION_BITS, zoom, CROSS_SCALE_MARGIN)
    fine += (changes * (high - low) + 255 // 2) // 255  # fits int32: 2¹⁵ · 2¹⁶
    return fine


def _corrected(fine: Int32, channels: Int32, layout: Layout) -> Int32:
    low, high = (limit << FRACTION_BITS for limit in _limits(layout))
    return back_project(fine, inner(channels, CROSS_SCALE_MARGIN) << FRACTION_BITS, low, high)


def _rounded(fine: Int32, layout: Layout) -> Int32:
    rounded: Int32 = fine + (1 << FRACTION_BITS - 1) >> FRACTION_BITS
    return rounded.clip(*_limits(layout))


def _limits(layout: Layout) -> tuple[int, int]:
    return layout.span or (0, 255)
