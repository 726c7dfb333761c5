"""The inverse problem for functions on [0, 1] (FV, sections 3.2, 4 and 5.1)."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from fraccodec.format.arrays import Float64
from fraccodec.format.limits import whole_number
from fraccodec.ifs import least_squares
from fraccodec.ifs.cells import midpoints, pieces_of, resampled
from fraccodec.ifs.checks import IFSError, numbers
from fraccodec.ifs.fit import Fit, judged
from fraccodec.ifs.ifsm import IFSM

_HIGHEST_DEGREE = 5
_MOST_LEVELS = 12
_MOST_UNKNOWNS = 2048  # of overlapping maps, which are solved for together in cubic time
_NEGLIGIBLE = 1e-10  # a coefficient, with the target within ±½


def fit_function(
    values: ArrayLike,
    levels: int = 3,
    *,
    parents: int | None = None,
    degree: int = 0,
    nonnegative: bool = True,
) -> Fit[IFSM]:
    """Find the `IFSM` with the least collage error for a function on [0, 1], and return a `Fit`.

    Args:
        values: The function's values at the middles of equal intervals.
        levels: The depth of the fit, from 1 to 12. The maps are all (x + j) / 2ⁱ for i up to
            `levels`. Their copies are summed, and maps of no use are left out.
        parents: Fit local maps instead. Each of 2^levels equal ranges takes the best of this many
            equal domains, flipped or not. There must be fewer domains than ranges.
        degree: Make alpha and beta polynomials of the place, of this degree, from 0 to 5.
        nonnegative: Keep alpha and beta at 0 or above, and refuse negative values. Without
            `parents`, it also keeps the collage's mean at or below the target's.
    """
    target = numbers("values", values)
    if target.ndim != 1 or len(target) < 2:
        raise IFSError(f"values must be a list of two or more samples, not of shape {target.shape}")
    levels = whole_number("levels", levels, 1, _MOST_LEVELS)
    degree = whole_number("degree", degree, 0, _HIGHEST_DEGREE)
    if 2**levels > len(target):
        raise ValueError(
            f"{levels} levels make {2**levels} ranges, more than the {len(target)} samples; "
            f"use at most {len(target).bit_length() - 1}"
        )
    if nonnegative and target.min() < 0:
        raise IFSError(
            f"the values go down to {target.min():g}, where maps that are not negative cannot "
            "follow; shift them up, or pass nonnegative=False (--signed)"
        )
    unit = least_squares.unit(target)
    if parents is None:
        maps, domains, alpha, beta = _overlapping(target / unit, levels, degree, nonnegative)
    else:
        count = whole_number("parents", parents, 1, 2**levels - 1)
        maps, domains, alpha, beta = _local(target / unit, 2**levels, count, degree, nonnegative)
    alpha, beta = (part @ _bernstein(degree) if degree else part[:, 0] for part in (alpha, beta))
    transform = IFSM(maps, alpha, beta * unit, parents=domains)
    advice = "try other levels or parents, or a lower degree"
    return judged(transform, target, transform.limit(len(target)), advice)


def _bernstein(degree: int) -> Float64:
    """Bernstein's polynomials as rows of coefficients. None is negative on [0, 1]."""
    powers = range(degree + 1)
    rows = [
        [(-1) ** (n + k) * math.comb(degree, n) * math.comb(n, k) for n in powers] for k in powers
    ]
    return np.array(rows, np.float64)


def _basis(places: Float64, degree: int) -> Float64:
    """Their values: (degree + 1, places)."""
    return _bernstein(degree) @ places ** np.arange(degree + 1)[:, None]


def _overlapping(
    target: Float64, levels: int, degree: int, nonnegative: bool
) -> tuple[Float64, Float64, Float64, Float64]:
    """Maps, domains, alpha and beta from FV's quadratic programme, equation 80."""
    maps = np.array([(1 / 2**i, j / 2**i) for i in range(1, levels + 1) for j in range(2**i)])
    domains = np.tile([0.0, 1.0], (len(maps), 1))
    width = 2 * (degree + 1)
    if len(maps) * width > _MOST_UNKNOWNS:
        raise ValueError(
            f"{levels} levels of degree {degree} have {len(maps) * width:,} unknowns, over the "
            f"limit of {_MOST_UNKNOWNS:,}; use fewer levels, or parents"
        )
    pieces = pieces_of(maps, domains, len(target))
    basis = _basis(pieces.place, degree) * pieces.share
    design = csr_array((len(target), len(maps) * width))
    for column, entries in enumerate([*(basis * target[pieces.source]), *basis]):
        design += csr_array((entries, (pieces.target, pieces.map * width + column)), design.shape)

    # The same problem with a row for each unknown at most. A level's constants add up to the next
    # coarser level's, so the Gram matrix is singular and has no Cholesky factor.
    sizes, directions = np.linalg.eigh((design.T @ design).toarray())
    real = sizes > 1e-13 * sizes[-1]
    roots = np.sqrt(sizes[real])
    directions = directions[:, real].T
    columns = roots[:, None] * directions
    goal = directions @ (design.T @ target) / roots
    if not nonnegative:
        found = directions.T @ (goal / roots)
    else:
        found = least_squares.nonnegative_fit(columns, goal)[0]
        masses = design.sum(axis=0)
        mass = target.sum()
        if masses @ found > mass * (1 + _NEGLIGIBLE):  # then the best collage has just that mass
            alone = np.divide(mass, masses, out=np.zeros_like(masses), where=masses > 0)
            found = alone * least_squares.convex_fit(columns * alone, goal)
    found = np.where(np.abs(found) > _NEGLIGIBLE, found, 0).reshape(len(maps), width)
    used = found.any(axis=1) if found.any() else slice(1)
    return maps[used], domains[used], found[used, : degree + 1], found[used, degree + 1 :]


def _local(
    target: Float64, count: int, parents: int, degree: int, nonnegative: bool
) -> tuple[Float64, Float64, Float64, Float64]:
    """Maps, domains, alpha and beta for `count` ranges, each fitted alone (FV, section 4.2)."""
    length = -(-len(target) // count)  # of a range, in samples
    ranges = resampled(target, count * length).reshape(count, length)
    places = midpoints(len(target)) * parents % 1
    shrunk = [resampled(row, parents * length) for row in _basis(places, degree) * target]
    terms = np.reshape(shrunk, (degree + 1, parents, length)).swapaxes(0, 1)
    # Reversing place also reverses the order of Bernstein's polynomials.
    terms = np.concatenate([terms, terms[:, ::-1, ::-1]])
    basis = _basis(midpoints(length), degree)
    if nonnegative:
        found = least_squares.best_nonnegative_maps(terms, basis, ranges, tries=len(terms))
    else:
        best = least_squares.best_domains(terms, basis, ranges)
        found = least_squares.free_maps(terms, basis, ranges, best)
    flipped, parent = np.divmod(found.domain, parents)
    domains = np.stack([parent, parent + 1], axis=1) / parents
    scales = (1 - 2 * flipped) * parents / count
    shifts = (np.arange(count) + flipped) / count - scales * domains[:, 0]
    alpha, beta = (np.where(flipped[:, None], part[:, ::-1], part) for part in found[1:])
    return np.stack([scales, shifts], axis=1), domains, alpha, beta
