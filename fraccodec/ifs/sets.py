"""Measurements of sets that are given as pixels or points."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from fraccodec.format.arrays import Float64
from fraccodec.ifs.checks import IFSError, numbers

_FEWEST_BOXES = 8  # across; coarser grids measure the outline more than the set
_SMALLEST_SIDE = 4 * _FEWEST_BOXES  # gives two scales, with boxes of four and two pixels


def box_dimension(mask: ArrayLike) -> float:
    """Estimate the dimension of a set by counting the boxes that it meets.

    The result is the slope of log(boxes that the set meets) against log(boxes across it). The boxes
    run from two pixels to an eighth of the set's size.

    Args:
        mask: A 1-D or 2-D array, 32 or more pixels long. The set is where it is not zero.
    """
    marks = numbers("the mask", mask)
    if marks.ndim not in (1, 2) or max(marks.shape) < _SMALLEST_SIDE:
        raise IFSError(
            f"the mask must be 1-D or 2-D and {_SMALLEST_SIDE} or more pixels long, "
            f"not of shape {marks.shape}"
        )
    if not marks.any():
        raise IFSError("the mask is empty, so it has no dimension")
    pixels = np.argwhere(marks)
    pixels -= pixels.min(axis=0)
    side = max(int(pixels.max()) + 1, _SMALLEST_SIDE)
    grids = [side >> shift for shift in range(1, (side // _FEWEST_BOXES).bit_length())]
    counts = []
    for across in grids:
        met = np.zeros((across,) * marks.ndim, bool)
        met[tuple(pixels.T * across // side)] = True
        counts.append(met.sum())
    return float(np.polyfit(np.log(grids), np.log(counts), 1)[0])


def hausdorff(a: ArrayLike, b: ArrayLike) -> float:
    """Return the Hausdorff distance: the farthest that a point of either set lies from the other.

    Args:
        a, b: Two boolean masks of one shape, whose distance is in pixels. Or two arrays of points,
            of shape (count,) or (count, d), with d up to 3.
    """
    masks = [np.shape(given) for given in (a, b) if np.asarray(given).dtype == bool]
    if masks and masks != [masks[0]] * 2:
        raise IFSError("a mask can only be compared with a boolean mask of the same shape")
    first, second = (_points(np.argwhere(given) if masks else given) for given in (a, b))
    if first.shape[1] != second.shape[1]:
        raise IFSError(f"the points have {first.shape[1]} and {second.shape[1]} coordinates")
    return float(max(KDTree(x).query(y)[0].max() for x, y in [(first, second), (second, first)]))


def _points(given: ArrayLike) -> Float64:
    points = numbers("the points", given)
    if not points.size:
        raise IFSError("a set is empty, so there is no distance to it")
    if points.ndim not in (1, 2) or points[0].size > 3:
        raise IFSError(
            f"points must have up to three coordinates, not the shape {points.shape}; "
            "if this is a picture, pass a mask such as picture > 0"
        )
    return points.reshape(len(points), -1)
