"""The base image: any dtype's colour as the unsigned values that the lossy modes code."""

import numpy as np

from fraccodec.format.arrays import Bools, Int32, Numbers, Pixels
from fraccodec.format.geometry import block_sums, strips
from fraccodec.format.values import Values

FLOAT_LEVELS = 2**16 - 1


def to_base_image(colour: Numbers, values: Values, exceptions: Bools | None) -> Pixels:
    """Exceptions are painted over, so that they cost as little as can be."""
    if values.is_unsigned and exceptions is None:
        return colour
    base: Pixels = np.empty(colour.shape, np.uint16 if values.is_deep else np.uint8)
    for rows in strips(colour.shape):
        strip = colour[rows]
        if exceptions is not None:
            strip = np.where(exceptions[rows], colour.dtype.type(values.low), strip)
        base[rows] = np.rint((strip.astype(np.float64) - _origin(values)) / unit_of(values))
    if exceptions is not None:
        for channel in range(base.shape[2]):
            paint_over(base[..., channel], exceptions[..., channel])
    return base


def from_base_image(base: Numbers, values: Values) -> Numbers:
    if values.is_float:
        return as_ordinary(values.low + base * np.float64(unit_of(values)), values)
    return as_ordinary(base + np.int32(_origin(values)), values)


def unit_of(values: Values) -> float:
    """What one of the base image's levels stands for."""
    return values.peak / FLOAT_LEVELS if values.is_float else 1


def as_ordinary(numbers: Numbers, values: Values) -> Numbers:
    """In the image's dtype and range, and never the no-data value."""
    low, high = (numbers.dtype.type(end) for end in (values.low, values.high))
    # Of two zeros, `clip` keeps one or the other by platform, and the format says which.
    clamped = np.where(numbers < low, low, np.where(numbers > high, high, numbers))
    return off_nodata(clamped.astype(values.dtype), values)


def off_nodata(samples: Numbers, values: Values) -> Numbers:
    """In place, the no-data value becomes the next one up, if there is one."""
    if values.nodata is not None:
        nodata = samples.dtype.type(values.nodata)
        if values.is_float:
            with np.errstate(over="ignore"):
                samples[samples == nodata] = np.nextafter(nodata, np.float32(np.inf))
        elif nodata < np.iinfo(values.dtype).max:
            samples[samples == nodata] = nodata + 1
    return samples


def paint_over(plane: Numbers, holes: Bools) -> None:
    """Fill the holes smoothly, in place, from ever coarser means of the other samples."""
    if holes.all() or not holes.any():
        return
    height, width = plane.shape
    padding = (0, height % 2), (0, width % 2)
    sums = block_sums(np.pad(np.where(holes, 0, plane), padding).astype(np.int32), 2)
    counts = block_sums(np.pad(~holes, padding).astype(np.int32), 2)
    coarse = (sums + counts // 2) // np.maximum(counts, 1)
    paint_over(coarse, counts == 0)
    plane[holes] = _doubled(_doubled(coarse).T).T[:height, :width][holes]


def _doubled(rows: Int32) -> Int32:
    edged = np.pad(rows, [(1, 1), (0, 0)], "edge")
    halves = [3 * rows + other + 2 >> 2 for other in (edged[:-2], edged[2:])]
    return np.stack(halves, axis=1).reshape(-1, rows.shape[1])


def _origin(values: Values) -> float:
    return values.low if values.is_float else np.iinfo(values.dtype).min
