"""Values that seem to mark missing data, where the codec was told of none.

xarray's `_FillValue` is an attribute of the array, and no codec is shown those. A gap differs from
a clipped highlight at its border: the samples there do not draw near to its value.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from fraccodec.format.arrays import Bools, Float64, Numbers
from fraccodec.pixels.survey import colour_of

_LEAST_JUMP = 6  # in steps between the levels in use, so that terraces are not gaps
_ABRUPT = 4  # a jump is abrupt if it is so many times the next one
_LEVEL = 0.9  # in noise, a border is about as far off as the samples behind it
_COMMON = 4  # times a level's mean share
_SIGNIFICANT = 4  # standard errors; a slanting border counts each sample twice
_LONG_BORDER, _LONG_NOISY_BORDER = 16, 48  # in samples; a shorter one may be chance
_CORNER = 8  # the side of the part in which a corner's value is judged
_MOST_AREAS = 3


class Gap(NamedTuple):
    value: float
    is_extreme: bool  # it lies beyond all other values
    is_area: bool  # it is too large to be chance, and what it means is for the user to say


class _Evidence(NamedTuple):
    is_area: bool
    length: int  # of the border
    value: float


def gaps_in(picture: Numbers) -> list[Gap]:
    """The likeliest first, and Zarr's default padding of zeros last."""
    planes = np.ascontiguousarray(np.moveaxis(colour_of(picture), -1, 0), picture.dtype.name)
    inner = _without_padding(planes)
    found: dict[float, bool] = {}
    for is_area, _, value in _candidates(inner, levels := _levels(inner)):
        found.setdefault(value, is_area)
    if inner.shape != planes.shape:
        levels = np.union1d(levels, [0])
        if _standing_out(planes, 0, levels) or 0 in (e.value for e in _flat_gaps(planes, levels)):
            found.setdefault(0.0, False)
    return [Gap(value, value in levels[[0, -1]], is_area) for value, is_area in found.items()]


def _without_padding(planes: Numbers) -> Numbers:
    rows, columns = (np.flatnonzero(planes.any(axis=(0, other))) for other in (2, 1))
    return planes[:, : rows[-1] + 1, : columns[-1] + 1] if len(rows) else planes


def _levels(planes: Numbers) -> Float64:
    """The finite values in use. `np.unique` takes several times as long over whole numbers."""
    ordered = np.sort(planes, axis=None, kind="stable" if planes.itemsize == 1 else None)
    levels = ordered[np.r_[True, ordered[1:] != ordered[:-1]]]
    return np.asarray(levels[np.isfinite(levels)], np.float64)


def _candidates(planes: Numbers, levels: Float64) -> list[_Evidence]:
    if len(levels) < 2:  # a gap may fill the picture
        return [_Evidence(False, 0, value) for value in levels.tolist()]
    low, high = levels[[0, -1]].tolist()
    found = [each for each in _flat_gaps(planes, levels) if low < each.value < high]
    for value in low, high:
        each = _standing_out(planes, value, levels)
        # If it is small and at the edge, the rest of it may lie in the next chunk.
        if each and (each.length >= _LONG_BORDER or _touches_edge(planes, value)):
            found.append(each)
    for down, across in product((1, -1), repeat=2):
        corner = planes[:, ::down, ::across][:, :_CORNER, :_CORNER]
        value = float(corner[0, 0, 0])
        is_square = np.isfinite(value) and (corner[:, :2, :2] == value).all()
        if is_square and (each := _standing_out(corner, value, levels)):
            found.append(each._replace(is_area=False))
    # The only negative value is a gap however near it is to the others, as −1 is among counts.
    negative = [_Evidence(False, 0, low)] if low < 0 <= levels[1] else []
    return negative + sorted(found, reverse=True)


def _standing_out(planes: Numbers, value: float, levels: Float64) -> _Evidence | None:
    """None if the samples at the value's border are near to it, or draw near."""
    near, behind = _border(planes, value) - value
    length = len(near)
    if not length or np.median(abs(near)) < _least_jump(planes, levels[levels != value]):
        return None
    has_behind = np.isfinite(behind) & (behind != 0)
    near, behind = near[has_behind], behind[has_behind]
    if 3 * np.count_nonzero(abs(near) >= _ABRUPT * abs(behind - near)) >= 2 * len(near):
        return _Evidence(len(near) >= _LONG_BORDER, length, value)
    # In noise every value passes the tests below, so this one must be commoner than chance.
    marks = planes == value
    if not (_has_square(marks) or marks.mean() * len(levels) >= _COMMON):
        return None
    near, behind = abs(near), abs(behind)
    if len(near) >= _LONG_NOISY_BORDER and _LEVEL <= near.sum() / behind.sum() <= 1 / _LEVEL:
        return _Evidence(True, length, value)
    approach = behind - near
    may_be_chance = approach.sum() <= _SIGNIFICANT * approach.std() * np.sqrt(len(near))
    return _Evidence(False, length, value) if may_be_chance and _has_square(marks) else None


def _border(planes: Numbers, value: float) -> Float64:
    """Two rows: the finite samples beside a value's, and the next behind each, or NaN."""
    near: list[Numbers] = []
    behind: list[Numbers] = []
    for marks, samples in zip(_four_ways(planes == value), _four_ways(planes), strict=True):
        ends = marks[:, :-1] & ~marks[:, 1:]
        near += samples[:, 1:-1][ends[:, :-1]], samples[:, 1:][:, -1:][ends[:, -1:]]
        behind += samples[:, 2:][ends[:, :-1]], np.full(len(near[-1]), np.nan)
    pairs: Float64 = np.stack([np.concatenate(near), np.concatenate(behind)])
    return pairs[:, np.isfinite(pairs[0])]


def _flat_gaps(planes: Numbers, levels: Float64) -> list[_Evidence]:
    """A value amid the others occurs by chance too, so only its flat areas' borders count."""
    if not (is_flat := _in_flat_square(planes)).any():
        return []
    borders = []
    for flat, samples in zip(_four_ways(is_flat), _four_ways(planes), strict=True):
        parts = samples[:, :-2], samples[:, 1:-1], samples[:, 2:]
        ends = flat[:, :-2] & (parts[0] != parts[1])
        borders.append([part[ends] for part in parts])
    trios = np.concatenate(borders, axis=1).astype(np.float64)
    inside, near, behind = trios[:, np.isfinite(trios).all(axis=0)]
    values, which, lengths = np.unique(inside, return_inverse=True, return_counts=True)
    is_far = abs(near - inside) >= _least_jump(planes, levels)
    is_abrupt = is_far & (abs(near - inside) >= _ABRUPT * abs(behind - near))
    far, abrupt = (np.bincount(which[each], minlength=len(values)) for each in (is_far, is_abrupt))
    is_sharp = 3 * abrupt >= lengths
    found = [
        _Evidence(bool(is_sharp[i] and abrupt[i] >= _LONG_BORDER), int(far[i]), float(values[i]))
        for i in np.flatnonzero(is_sharp | (3 * far >= 2 * lengths))
    ]
    return sorted(found, reverse=True)[:_MOST_AREAS]


def _in_flat_square(planes: Numbers) -> Bools:
    """The samples that lie in a 3×3 square of one value."""
    middles = planes[..., 1:-1]
    rows = (planes[..., :-2] == middles) & (middles == planes[..., 2:])
    squares = rows[:, :-2] & rows[:, 1:-1] & rows[:, 2:]
    squares &= (middles[:, :-2] == middles[:, 1:-1]) & (middles[:, 1:-1] == middles[:, 2:])
    is_flat, (_, height, width) = np.zeros(planes.shape, bool), squares.shape
    for y, x in np.ndindex(3, 3):
        is_flat[:, y : y + height, x : x + width] |= squares
    return is_flat


def _has_square(marks: Bools) -> bool:
    """Whether they fill 2×2 samples anywhere."""
    pairs = marks[:, 1:] & marks[:, :-1]
    return bool((pairs[..., 1:] & pairs[..., :-1]).any())


def _least_jump(planes: Numbers, levels: Float64) -> float:
    finest = 0 if planes.dtype.kind == "f" else 1
    return _LEAST_JUMP * float(np.median(np.diff(levels)) if len(levels) > 2 else finest)


def _touches_edge(planes: Numbers, value: float) -> bool:
    return any((samples[:, 0] == value).any() for samples in _four_ways(planes))


def _four_ways(planes: Numbers) -> list[Numbers]:
    """Views whose second axis runs down, up, right and left."""
    across = planes.swapaxes(1, 2)
    return [planes, planes[:, ::-1], across, across[:, ::-1]]
