"""What callers hand in, as checked arrays."""

import numpy as np

from fraccodec.errors import FracError
from fraccodec.format.arrays import Float64

LARGEST = 1e100  # so that a sum of squares cannot overflow
SUM_TOLERANCE = 1e-5  # lets six decimals stand for a third


class IFSError(FracError, ValueError):
    """A system, a target or a file that holds one is not valid, or there is no attractor."""


def numbers(name: str, value: object) -> Float64:
    """A copy of `value` that is real, finite and read-only."""
    if np.ma.is_masked(value):
        raise IFSError(f"{name} must have no masked entries; fill them in")
    try:
        array = np.asarray(value)
        if array.dtype.kind not in "biufO":  # objects may be fractions
            raise TypeError
        array = array.astype(np.float64)
    except (TypeError, ValueError, OverflowError):
        raise IFSError(f"{name} must be real numbers, in rows of equal length") from None
    if (wrong := ~(np.abs(array) <= LARGEST)).any():
        raise IFSError(f"{name} must be finite and within ±{LARGEST:g}, not {array[wrong][0]}")
    array.flags.writeable = False
    return array


def distribution(name: str, value: object, count: int, of: str) -> Float64:
    """Probabilities for `count` of something."""
    shares = numbers(name, value)
    if shares.shape != (count,):
        raise IFSError(f"{name} must be one number for each {of}: {count}, not {shares.size}")
    if shares.min() < 0:
        raise IFSError(f"{name} cannot be negative, as {shares.min():g} is")
    if abs((total := shares.sum()) - 1) > SUM_TOLERANCE:
        raise IFSError(f"the {name} sum to {total:.6g}, not 1")
    # Dividing again would move the last digits each time a system was saved and loaded.
    return shares if abs(total - 1) < 1e-12 else numbers(name, shares / total)


def line_maps(maps: object) -> Float64:
    """Rows of (s, a), each the map x → s·x + a."""
    rows = numbers("maps", maps)
    if rows.ndim != 2 or rows.shape[1] != 2 or not len(rows):
        raise IFSError(f"maps must be pairs (s, a) for x → s·x + a, not of shape {rows.shape}")
    return rows
