"""Which samples are exceptions: no-data, NaN, the infinities, far-off fills and hot pixels.

Left among the others, they would stretch the range that the quantiser has to cover.
"""

import math
from contextlib import suppress
from numbers import Real
from typing import NamedTuple

import numpy as np

from fraccodec.format.arrays import Bools, Float64, Int64, Numbers
from fraccodec.format.geometry import strips
from fraccodec.format.values import Values

_NARROWEST = 255  # whole values are never scaled from a narrower range, so it costs nothing
_MOST_PEELS = 4
_CLUSTER = 20  # far-off values of several kinds are at most one in so many
_RARE = 500  # one value in so many, at each end, may be a hot pixel wherever it lies
_FILL_SAMPLES, _FILL_LEVELS = 16, 16  # a fill is this common, beside data this varied
_FILLS = 4  # so few far-off values may have any share, as -9999 beside -8888 can
_MARKERS = {"uint16": (0, 65535), "int16": (-32768, -32767, 32767)}
_APART = 16


class Survey(NamedTuple):
    values: Values
    exceptions: Bools | None  # (height, width, colours); None if there are none


def colour_of(pixels: Numbers) -> Numbers:
    """(height, width, 1 or 3), without alpha."""
    pixels = np.atleast_3d(pixels)
    return pixels[..., : 1 if pixels.shape[2] < 3 else 3]


def survey(pixels: Numbers, nodata: float | None) -> Survey:
    """`nodata` is as `stored_nodata` gives it."""
    colour, dtype = colour_of(pixels), pixels.dtype.name
    if pixels.itemsize == 1 and nodata is None:
        return Survey(Values(dtype, int(colour.min()), int(colour.max())), None)
    levels, counts = _census(colour)
    is_valid = np.isfinite(levels) & (levels != nodata)
    levels, counts = levels[is_valid], counts[is_valid]
    if not len(levels):
        blank = float(nodata == 0)
        return Survey(Values(dtype, blank, blank, nodata), np.ones(colour.shape, bool))
    kept = _ordinary(colour, levels, counts) if pixels.itemsize > 1 else slice(0, len(levels))
    low, high = levels[kept][[0, -1]].tolist()
    exceptions = None
    if counts[kept].sum() < colour.size:
        exceptions = ~((colour >= colour.dtype.type(low)) & (colour <= colour.dtype.type(high)))
        if nodata is not None:
            exceptions |= colour == colour.dtype.type(nodata)
    counts[kept] = 0
    if nodata is None and counts.max() >= _FILL_SAMPLES and len(levels[kept]) >= _FILL_LEVELS:
        fill = float(levels[counts.argmax()])
        return Survey(Values(dtype, low, high, fill, is_nodata_guessed=True), exceptions)
    return Survey(Values(dtype, low, high, nodata), exceptions)


def check_nodata(nodata: object) -> float | None:
    if nodata is None:
        return None
    if isinstance(nodata, Real) and not isinstance(nodata, bool):
        with suppress(OverflowError):
            return float(nodata)
    raise ValueError(f"nodata must be a number, not {nodata!r}")


def stored_nodata(nodata: float, dtype: str) -> float:
    """As the dtype holds it."""
    if dtype == "float32":
        with np.errstate(over="ignore"):
            stored = float(np.float32(nodata))
        if math.isfinite(stored) == math.isfinite(nodata):
            return stored
    elif np.iinfo(dtype).min <= nodata <= np.iinfo(dtype).max and nodata % 1 == 0:
        return float(nodata)
    raise ValueError(f"nodata must be a value that {dtype} can hold, not {nodata:g}")


def _census(colour: Numbers) -> tuple[Float64, Int64]:
    """The values in use, in order, and how often each occurs."""
    if colour.dtype.kind == "f":
        levels, counts = np.unique(colour[np.isfinite(colour)], return_counts=True)
        return levels.astype(np.float64) + 0.0, counts  # which makes −0.0 into 0.0
    least, counts = np.iinfo(colour.dtype).min, np.zeros(256**colour.itemsize, np.int64)
    for rows in strips(colour.shape):
        strip = np.subtract(colour[rows], least, dtype=np.intp)
        counts += np.bincount(strip.ravel(), minlength=len(counts))
    used = np.flatnonzero(counts)
    return (used + least).astype(np.float64), counts[used]


def _ordinary(colour: Numbers, levels: Float64, counts: Int64) -> slice:
    """The run of levels that is left when the far-off ones are peeled from its ends."""
    narrowest = 0 if colour.dtype.kind == "f" else _NARROWEST
    start, stop = 0, len(levels)
    for _ in range(_MOST_PEELS):
        run, weights = levels[start:stop], counts[start:stop]
        if peeled := _far_above(run, weights, narrowest):
            stop -= peeled
        elif peeled := _far_above(-run[::-1], weights[::-1], narrowest):
            start += peeled
        elif _is_marker(colour, run[::-1]):
            stop -= 1
        elif _is_marker(colour, run):
            start += 1
        else:
            break
    run, totals = levels[start:stop], counts[start:stop].cumsum()
    rare = totals[-1] // _RARE
    low, high = run[np.searchsorted(totals, [rare + 1, totals[-1] - rare])]
    width = max(high - low, narrowest)
    if run[-1] > high + width / 2:
        stop = start + int(np.searchsorted(run, high + width / 8, "right"))
    if run[0] < low - width / 2:
        start += int(np.searchsorted(run, low - width / 8))
    return slice(start, stop)


def _far_above(levels: Float64, counts: Int64, narrowest: int) -> int:
    """How many of the highest levels lie beyond a wide gap: a few of any share, or rare ones."""
    gaps, widths = np.diff(levels), np.maximum(levels[:-1] - levels[0], narrowest)
    if not len(gaps):
        return 0
    above = counts[:0:-1].cumsum()[::-1]
    are_few = np.arange(len(gaps)) >= max(len(gaps) - _FILLS, _FILL_LEVELS)
    (clusters,) = np.nonzero((gaps > widths) & (are_few | (_CLUSTER * above <= counts.sum())))
    if len(clusters):
        return len(gaps) - int(clusters[-1])
    return int(4 * gaps[-1] > widths[-1])


def _is_marker(colour: Numbers, levels: Float64) -> bool:
    """Whether the first level is at the dtype's limit to mark missing data, rather than clipped."""
    level, reach = int(levels[0]), abs(levels[-1] - levels[0])
    if colour.dtype.kind == "f" or level not in _MARKERS[colour.dtype.name] or reach <= _NARROWEST:
        return False
    # Shadows clip to 0 in any photograph, but then the levels next to it are in use too.
    if level == 0 and abs(levels[1]) < _APART * np.median(abs(np.diff(levels))):
        return False
    # A clipped area is reached gradually, so some of its neighbours are close to it.
    jumps = np.sort(abs(_beside(colour, level).astype(np.int32) - level))
    return bool(len(jumps) and _APART * jumps[len(jumps) // 10] > reach)


def _beside(colour: Numbers, level: int) -> Numbers:
    """The other samples that border on those of a level, once for each border."""
    found: list[Numbers] = []
    for samples in colour, colour.swapaxes(0, 1):
        is_level = samples == level
        found += (
            samples[1:][is_level[:-1] & ~is_level[1:]],
            samples[:-1][is_level[1:] & ~is_level[:-1]],
        )
    return np.concatenate(found)
