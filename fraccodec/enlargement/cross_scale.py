"""Enlargement by maps across scales, one doubling at a time.

Whole numbers decide, and a sample depends only on those within `CROSS_SCALE_MARGIN` of it, so a
box comes out as the same crop of the whole would.
"""

from collections.abc import Sequence

import numpy as np

from fraccodec.enlargement.back_projection import SLOPE, back_project, double, interpolate, spread
from fraccodec.enlargement.detail import SearchScope, predicted_detail
from fraccodec.enlargement.steering import STEERING_MARGIN, steer
from fraccodec.format.arrays import FRACTION_BITS, PEAK, Int16, Int32, Int64
from fraccodec.format.geometry import Box, inner, window_sums
from fraccodec.search.query import Search

FIRST_SCOPE = SearchScope(reach=5, k=2)
# For each doubling in turn. The second gains little from a wider search, or the third from maps.
_DOUBLINGS = FIRST_SCOPE, SearchScope(reach=1, k=1), None
_PART_SIDE = 128  # samples each way that are doubled at once
_LEAST_VARIANCE = 10 << 2 * FRACTION_BITS  # of luma; chroma follows less where it is below this
_SLOPE_BITS = 8


def _margin(doublings: Sequence[SearchScope | None]) -> int:
    margin = 0
    for scope in reversed(doublings):
        margin = (scope.margin if scope else len(SLOPE)) + (margin + 1) // 2
    return margin


CROSS_SCALE_MARGIN = _margin(_DOUBLINGS)


def enlarge_across_scales(planes: Int16, zoom: int, search: Search) -> Int16:
    """Enlarge (1 or 3, H, W) planes, luma first, by 2, 4 or 8, on the calling thread.

    They come with `CROSS_SCALE_MARGIN` and go without. Samples run from 0 to `PEAK`, in and out.
    """
    doublings = _DOUBLINGS[: zoom.bit_length() - 1]
    height, width = inner(planes, CROSS_SCALE_MARGIN).shape[1:]
    enlarged = np.empty((len(planes), height * zoom, width * zoom), np.int16)
    _fill(enlarged, inner(planes, CROSS_SCALE_MARGIN - _margin(doublings)), doublings, search)
    return enlarged


def _fill(
    enlarged: Int16, planes: Int16, doublings: Sequence[SearchScope | None], search: Search
) -> None:
    """Each part goes through all its doublings before the next starts, which bounds memory."""
    scope, *later = doublings
    margin, zoom = _margin(doublings), 2 ** len(doublings)
    wanted = Box(0, 0, planes.shape[2], planes.shape[1]).grown(-margin)
    for part in wanted.parts(_PART_SIDE):
        source = planes[:, *part.grown(margin).slices]
        fine = _double_by_maps(source, scope, search) if scope else double(source)
        target = enlarged[:, *part.scaled(zoom).inside(wanted.scaled(zoom))]
        if later:
            # Only clipped: correcting leaves steps beside black and white, which would grow.
            doubled = inner(fine, _margin(later) % 2).clip(0, PEAK).astype(np.int16)
            _fill(target, doubled, later, search)
        else:
            target[:] = back_project(fine, inner(source, margin), 0, PEAK)


def _double_by_maps(planes: Int16, scope: SearchScope, search: Search) -> Int32:
    fine = interpolate(planes, 2, scope.margin)
    detail = predicted_detail(planes[0], scope, search)
    detail = steer(inner(planes[0], scope.margin - STEERING_MARGIN), detail)
    fine[0] += detail
    if len(planes) > 1:
        slopes = spread(_chroma_slopes(inner(planes, scope.margin - 1)), 2)
        fine[1:] += slopes * detail + (1 << _SLOPE_BITS - 1) >> _SLOPE_BITS
    return fine


def _chroma_slopes(planes: Int16) -> Int32:
    """Chroma from luma, by least squares over 3×3 samples. It does as well as maps of its own."""
    samples = planes.astype(np.int64)
    sums = window_sums(samples, 3)
    covariances = 9 * window_sums(samples * samples[0], 3) - sums * sums[0]
    variance = covariances[0] + 9 * 9 * _LEAST_VARIANCE
    slopes: Int64 = ((covariances[1:] << _SLOPE_BITS) + variance // 2) // variance
    return slopes.astype(np.int32)
