"""Values as multiples of a step.

The grid depends on nothing but the step, so a value that is on it never moves again, however often
it is decoded and encoded.
"""

import math

import numpy as np

from fraccodec.format.arrays import Bools, Int32, Numbers
from fraccodec.format.codings import Exact
from fraccodec.format.values import MAX_STEP, MAX_WHOLE_STEP, Values
from fraccodec.pixels.base_image import as_ordinary, off_nodata

_STEP_BITS = 8  # multiples of so short a step are exact in float32, up to the 65,536th
_LEAST_STEP = 2.0**-149  # every float32 is a multiple of it
_LARGEST_INDEX = 2**31 - 1


def grid_within(max_error: float, values: Values) -> Exact:
    """The coarsest grid that keeps the bound."""
    if not values.is_float:
        return Exact(min(2 * math.floor(max_error) + 1, MAX_WHOLE_STEP), max_error)
    fraction, exponent = math.frexp(min(max(2 * max_error, _LEAST_STEP), MAX_STEP))
    step = math.ldexp(math.floor(fraction * 2**_STEP_BITS), exponent - _STEP_BITS)
    return Exact(step, max_error)


def to_indices(colour: Numbers, coding: Exact, values: Values) -> tuple[Int32, Bools]:
    """The nearest multiples, and where they will not do, so that an exception must be made."""
    if coding.step == 1 and not values.is_float:
        return colour.astype(np.int32), np.zeros(colour.shape, bool)
    with np.errstate(invalid="ignore", over="ignore"):
        exact = colour.astype(np.float64)
        indices = _nearest(exact, coding)
        is_valid = abs(indices) <= _LARGEST_INDEX
        # Not yet clipped to `low` and `high`, which may be wider when it is next encoded.
        points = indices * coding.step
        if not values.is_float:
            points = points.clip(np.iinfo(values.dtype).min, np.iinfo(values.dtype).max)
        points = off_nodata(points.astype(values.dtype), values).astype(np.float64)
        is_valid &= abs(points - exact) <= coding.max_error
        is_valid &= _nearest(points, coding) == indices
    return np.where(is_valid, indices, 0).astype(np.int32), ~is_valid


def from_indices(indices: Int32, coding: Exact, values: Values) -> Numbers:
    is_unit = coding.step == 1 and not values.is_float
    return as_ordinary(indices if is_unit else indices * np.float64(coding.step), values)


def _nearest(numbers: Numbers, coding: Exact) -> Numbers:
    return np.floor(numbers / coding.step + 0.5)
