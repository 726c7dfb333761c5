"""The detail that a plane would have at twice its size, predicted from its own domains.

Every 4×4 block is a range. A domain that shrinks to something like the range shows what the range
may look like when doubled, so what interpolation misses of the domain predicts the range's detail.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from fraccodec.enlargement.back_projection import SHORT_SLOPE, double
from fraccodec.format.arrays import MIDDLE, PEAK, Int16, Int32, Int64, Integers, UInt8
from fraccodec.format.geometry import Grid, inner, pad, shrink, window_sums
from fraccodec.parallel import Workers
from fraccodec.pixels.planes import search_depth
from fraccodec.search.isometries import BlockIsometries
from fraccodec.search.query import Contrasts, Found, Pool, Query, Search

_SIDE = 4
_CONTRASTS = Contrasts(8, 16)
_PHASES = tuple(product(range(2), repeat=2))  # the row and column at which shrinking can start
_FRINGE = 2 * len(SHORT_SLOPE)  # what interpolating a shrunk domain reads beyond it
_BLUR_SHARE = 10  # in sixteenths: how much of the blurred plane the search does not see
_VARIANCE_UNIT = _CONTRASTS.gain_unit(_SIDE) * _SIDE**2  # a mean squared error of 1, as a gain
_FLAT = 4 * _VARIANCE_UNIT  # a range that varies no more than this gets no detail
_CLOSE = 2 * _VARIANCE_UNIT  # errors below this are much alike
_ZERO_PRIOR = 2  # the weights count so many domains without detail for each real one
_SCORE_UNIT = 16
_WEIGHT_BITS = 8
_TAPER = (1, 2, 2, 1)  # across a range, for averaging where ranges overlap
_BATCH = 512  # ranges whose domains fit the cache


@dataclass(frozen=True)
class SearchScope:
    """Which domains predict a range's detail."""

    reach: int  # from its centre to theirs; at least 1
    k: int  # of each phase; at most reach², which is the fewest that a phase has

    @property
    def margin(self) -> int:
        """From a sample to the far side of its ranges, then of their domains, then the fringe."""
        return (_SIDE - 1) + (self.reach + _SIDE // 2) + _FRINGE


def predicted_detail(plane: Int16, scope: SearchScope, search: Search) -> Int32:
    """What to add to the doubled plane, which comes with `scope.margin` and goes without.

    Its 2×2 means are zero, but for rounding.
    """
    guide = _sharpened(inner(plane, scope.margin - _SIDE))
    flat_errors = _flat_errors(guide)
    y, x = np.nonzero(flat_errors > _FLAT)
    estimates = np.zeros((*flat_errors.shape, (2 * _SIDE) ** 2), np.int32)
    if len(y):
        corners = np.stack([y, x], axis=1).astype(np.int32)
        found, details = _find_domains(plane, guide, corners, scope, search)
        weights = _weights(found, flat_errors[y, x, None]).astype(np.float32)[:, None]
        for batch in (slice(start, start + _BATCH) for start in range(0, len(y), _BATCH)):
            blocks = details.at(found.domain[batch], found.isometry[batch]).astype(np.float32)
            # Whole numbers, exact in any order: details below 2¹⁴ · weights below 2¹⁰ in all.
            estimates[y[batch], x[batch]] = (weights[batch] @ blocks)[:, 0]
    return _averaged(estimates)


def _find_domains(
    plane: Int16, guide: UInt8, corners: Int32, scope: SearchScope, search: Search
) -> tuple[Found, BlockIsometries[np.int16]]:
    """Each range's best domains of every phase, and the detail of every domain."""
    height, width = (length & ~1 for length in plane.shape)
    padded = pad(plane, (height + 1, width + 1))  # no window reaches what this adds
    answers: list[Found] = []
    details = []
    for top, left in _PHASES:
        part = padded[top : top + height, left : left + width]
        shrunk = (shrink(part) + 2 >> 2).astype(np.int16)
        details.append(inner(part, _FRINGE) - double(shrunk, SHORT_SLOPE))
        pool = inner(_sharpened(shrunk), _FRINGE // 2 - 1)
        grid = Grid((len(pool), pool.shape[1]), _SIDE, 1, 1)
        # The margin puts a range's first domain at the range's own corner, before shrinking.
        first = corners - np.array([top, left], np.int32)
        windows = np.hstack([first + 1 >> 1, (first >> 1) + scope.reach + 1], dtype=np.int32)
        query = Query(guide, corners, Pool(pool, grid), windows, _CONTRASTS, scope.k)
        found = search(query, Workers())
        # The phases' details will lie one above another.
        answers.append(
            found._replace(domain=found.domain + len(answers) * len(pool) * grid.columns)
        )
    found = Found._make(np.hstack(field) for field in zip(*answers, strict=True))
    return found, BlockIsometries(np.vstack(details).astype(np.int16), 2 * _SIDE, step=2)


def _sharpened(plane: Int16) -> UInt8:
    """What the search sees, less a margin of 1. Slopes say little about detail, so they fade."""
    blurred = window_sums(window_sums(plane.astype(np.int32) - MIDDLE, 2), 2)  # times 16
    return search_depth((inner(plane, 1) - (_BLUR_SHARE * blurred >> 8)).clip(0, PEAK))


def _flat_errors(guide: UInt8) -> Int64:
    """What each range's mean alone misses, in the units of `Found.gain`."""
    samples = guide.astype(np.int64)
    spreads = _SIDE**2 * window_sums(samples**2, _SIDE) - window_sums(samples, _SIDE) ** 2
    return spreads * (_VARIANCE_UNIT // _SIDE**4)


def _weights(found: Found, flat_errors: Int64) -> Integers:
    """What each domain is multiplied by: its contrast, times a share inverse to its error."""
    worst = flat_errors + _CLOSE
    scores = _SCORE_UNIT * worst // (worst - found.gain)
    totals = scores.sum(axis=1, keepdims=True) + _SCORE_UNIT * _ZERO_PRIOR * scores.shape[1]
    units = totals * _CONTRASTS.denominator
    weights: Integers = ((scores * found.contrast << _WEIGHT_BITS) + units // 2) // units
    return weights


def _averaged(estimates: Int32) -> Int32:
    """One plane from (rows, columns, 64), where sixteen ranges cover each sample."""
    height, width = (length - _SIDE + 1 for length in estimates.shape[:2])
    blocks = estimates.reshape(*estimates.shape[:2], _SIDE, 2, _SIDE, 2)
    rows = np.zeros((height, width + _SIDE - 1, 2, _SIDE, 2), np.int32)
    for i, taper in enumerate(_TAPER):
        rows += taper * blocks[_SIDE - 1 - i :][:height, :, i]
    columns = rows.transpose(3, 2, 4, 0, 1).copy()  # long runs for what follows
    sums = np.zeros((2, 2, height, width), np.int32)
    for i, taper in enumerate(_TAPER):
        sums += taper * columns[i, ..., _SIDE - 1 - i :][..., :width]
    unit = sum(_TAPER) ** 2 << _WEIGHT_BITS
    means: Int32 = (sums + unit // 2) // unit
    return means.transpose(2, 0, 3, 1).reshape(2 * height, 2 * width)
