"""Iterated function systems with grey maps, on functions of [0, 1]."""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from fraccodec.format.arrays import Float64
from fraccodec.format.limits import real_number, whole_number
from fraccodec.ifs.cells import MOST_PIECES, Function, Pieces, midpoints, pieces_of, sampled
from fraccodec.ifs.checks import IFSError, numbers
from fraccodec.ifs.iteration import Limit, affine_limit, iterate
from fraccodec.ifs.moments import checked_order, fixed_moments, operators
from fraccodec.ifs.system import IFS, as_pairs

_TOUCHING = 1e-9  # intervals that overlap, or stick out of [0, 1], by no more than rounding
_MOMENT_SAMPLES = 2**14


class IFSM:
    """An iterated function system with grey maps, which transforms functions on [0, 1].

    The transform is (Tu)(x) = Σ alpha·u(w⁻¹(x)) + beta, summed over the maps w that reach x (FV,
    section 2.3). An array of samples stands for a function by its means over equal intervals.

    Args:
        maps: Pairs (s, a) for the maps w(x) = s·x + a, or an `IFS` of the line.
        alpha, beta: The factor and the offset of the grey maps. Each is one number for all maps, a
            number for each map, or a row for each map. A row is a polynomial, lowest power first,
            of the place in the map's parent, which runs from 0 to 1.
        parents: For each map, the interval (low, high) that it copies. The default is all [0, 1].
        condensation: A fixed term that is added at each step: a number, samples, or a function of
            x.
        combine: "sum" adds the terms. "max" takes the largest, as is done for fuzzy sets.
    """

    def __init__(
        self,
        maps: IFS | ArrayLike,
        alpha: ArrayLike,
        beta: ArrayLike,
        *,
        parents: ArrayLike | None = None,
        condensation: Function | None = None,
        combine: str = "sum",
    ) -> None:
        if combine not in ("sum", "max"):
            raise ValueError(f"combine must be 'sum' or 'max', not {combine!r}")
        self.maps = as_pairs(maps)
        count = len(self.maps)
        self.alpha, self.beta = _grey("alpha", alpha, count), _grey("beta", beta, count)
        self.parents = numbers("parents", [(0, 1)] * count if parents is None else parents)
        self.condensation = condensation
        self.combine = combine
        if condensation is not None and not callable(condensation):
            self.condensation = numbers("condensation", condensation)
        self._check_intervals()

    def apply(self, u: ArrayLike) -> Float64:
        """Apply the transform once, and return as many samples as were given.

        Args:
            u: The samples of a function.
        """
        values = numbers("u", u)
        if values.ndim != 1 or not values.size:
            raise IFSError(f"u must be a list of samples, not of shape {values.shape}")
        return self.operator(len(values))(values)

    def operator(self, samples: int) -> Callable[[Float64], Float64]:
        """Return a function that does what `apply` does, prepared once for many calls.

        Args:
            samples: The length of the arrays that it will be given.
        """
        pieces, alpha, beta = self._pieces(samples)
        extra = self._condensed(pieces.samples)
        if self.combine == "sum":
            return partial(_affine, pieces.matrix(alpha), pieces.total(beta) + extra)
        floor = np.full(pieces.samples, -np.inf) if self.condensation is None else extra

        def largest(u: Float64) -> Float64:
            result = floor.copy()
            np.maximum.at(result, pieces.target, alpha * u[pieces.source] + beta)
            return np.nan_to_num(result, neginf=0)

        return largest

    def attractor(self, samples: int = 4096) -> Float64:
        """Return the function that the transform leaves unchanged, or raise `IFSError`.

        With `combine="max"` the iteration starts from 1, so that a fuzzy set stays normal.

        Args:
            samples: The number of samples to return.
        """
        return self.limit(samples).attractor()

    def limit(self, samples: int) -> Limit:
        """Iterate the transform, and return the named tuple (last, failure).

        `last` is the last iterate. `failure` says why that is not an attractor, or is None if it
        is.

        Args:
            samples: The number of samples in each iterate.
        """
        step = self.operator(samples)
        if self.combine == "max":
            return iterate(step, np.ones(samples))
        return affine_limit(step, samples)

    def contraction(self, p: float = 2) -> float:
        """Return a bound on ‖Tu − Tv‖ / ‖u − v‖. Above 1, there may still be an attractor.

        It is FV's equation 31, or 23 where the copies do not overlap. With `parents`, only maps
        whose parents share a point add up.

        Args:
            p: The norm is that of Lᵖ, for p from 1 to `math.inf`.
        """
        if (p := real_number("p", p, -math.inf, math.inf)) < 1:
            raise ValueError(f"p must be at least 1, not {p:g}")
        slopes = np.array([_largest_magnitude(row) for row in _rows(self.alpha)])
        ranges = self._ranges()
        scales = np.abs(self.maps[:, 0])
        if p == math.inf:
            return _deepest(ranges, slopes) if self.combine == "sum" else float(slopes.max())
        if p > 1 and _deepest(ranges, np.ones(len(ranges))) > 1:
            return float(scales ** (1 / p) @ slopes)
        steepest = float(slopes.max()) or 1  # a large p must not overflow
        return steepest * math.pow(_deepest(self.parents, scales * (slopes / steepest) ** p), 1 / p)

    def moments(self, order: int) -> Float64:
        """Return the moments g[n] = ∫xⁿ·u(x) dx of the attractor u, from g[0] on.

        They are exact for plain sums (FV's equation 125), and otherwise integrated over 2¹⁴
        samples.

        Args:
            order: The highest moment to return, up to 200.
        """
        powers = np.arange(checked_order(order) + 1) + 1
        is_plain = self.combine == "sum" and self.condensation is None
        is_plain &= self.alpha.ndim == self.beta.ndim == 1 and (self.parents == (0, 1)).all()
        if is_plain and self.contraction(1) < 1:
            copies = operators(self.maps, len(powers) - 1) * np.abs(self.maps[:, :1, None])
            constant = np.tensordot(self.beta, copies, 1) @ (1 / powers)
            return fixed_moments(np.tensordot(self.alpha, copies, 1), constant)
        integrals = np.linspace(0, 1, _MOMENT_SAMPLES + 1) ** powers[:, None] / powers[:, None]
        moments: Float64 = np.diff(integrals) @ self.attractor(_MOMENT_SAMPLES)
        return moments

    def intervals(
        self,
        low: Function,
        high: Function,
        samples: int = 4096,
        *,
        probabilities: Sequence[Function] | None = None,
    ) -> tuple[Float64, Float64]:
        """Return the lower and upper ends of an attractor that has an interval at each x.

        It is the multifunction F = [low, high] + Σ p·(alpha·F∘w⁻¹ + beta) of LV's equation 19.

        Args:
            low, high: The ends of the interval that is added at each step. Each is a number,
                samples, or a function of x.
            samples: The number of samples to return for each end.
            probabilities: The weight p of each map, in any of the same forms. The default is 1.
        """
        if self.combine != "sum":
            raise IFSError("intervals are added, so they need combine='sum'")
        pieces, alpha, beta = self._pieces(samples)
        lower, upper = sampled("low", low, samples), sampled("high", high, samples)
        if (lower > upper).any():
            raise IFSError(f"low is above high at x = {midpoints(samples)[lower > upper][0]:.4g}")
        weights = self._weights(pieces, probabilities)
        # A negative alpha swaps an interval's ends, so its middle and its radius are what iterate.
        shift = pieces.total(weights * beta) + self._condensed(samples) + (lower + upper) / 2
        middle = _fixed_point(pieces.matrix(weights * alpha), shift)
        radius = _fixed_point(pieces.matrix(weights * abs(alpha)), (upper - lower) / 2)
        return middle - radius, middle + radius

    def measures(
        self,
        samples: int = 512,
        bins: int = 256,
        *,
        span: tuple[float, float] = (0, 1),
        probabilities: Sequence[Function] | None = None,
    ) -> Float64:
        """Return an attractor that has a distribution of grey at each x (LV's equation 29).

        The array has the shape (samples, bins), and each row is one distribution.

        Args:
            samples: The number of places x.
            bins: The number of grey levels in each distribution.
            span: The lowest and the highest grey that the bins cover.
            probabilities: For each map, a number, samples, or a function of x. The maps that reach
                an x share its mass in proportion to these, and by default equally.
        """
        if self.combine != "sum" or self.condensation is not None:
            raise IFSError("measures are mixed, so they need combine='sum' and no condensation")
        pieces, alpha, beta = self._pieces(samples)
        bins = whole_number("bins", bins, 2, max(2, MOST_PIECES // len(alpha)))
        ends = numbers("span", span)
        if ends.shape != (2,) or ends[0] >= ends[1]:
            raise ValueError(f"span must be the lowest and the highest grey, not {span!r}")
        beta = (alpha * ends[0] + beta - ends[0]) / (ends[1] - ends[0])  # on a span of 0 to 1
        reach = np.maximum(np.abs(beta - 0.5), np.abs(alpha + beta - 0.5))  # from middle grey
        if (outside := reach > 0.5 + _TOUCHING).any():
            raise IFSError(f"map {pieces.map[outside][0] + 1} takes grey out of {span}; widen span")
        weights = self._weights(pieces, probabilities)
        if not (totals := pieces.total(weights)).all():
            gap = midpoints(samples)[totals == 0][0]
            raise IFSError(f"no map with a probability above 0 reaches x = {gap:.4g}")
        markov = _markov(pieces, pieces.share * weights / totals[pieces.target], alpha, beta, bins)
        start = np.full(samples * bins, 1 / bins)
        return iterate(markov.dot, start, tolerance=1e-9).attractor().reshape(samples, bins)

    def __len__(self) -> int:
        return len(self.maps)

    def __repr__(self) -> str:
        return f"<IFSM of {len(self):,} maps, combine={self.combine!r}>"

    def _ranges(self) -> Float64:
        return np.sort(self.maps[:, :1] * self.parents + self.maps[:, 1:])

    def _check_intervals(self) -> None:
        if self.parents.shape != self.maps.shape:
            raise IFSError(f"parents must be a pair (low, high) for each of {len(self)} maps")
        for number, (scale, parent, (low, high)) in enumerate(
            zip(self.maps[:, 0], self.parents, self._ranges(), strict=True), 1
        ):
            if not 0 <= parent[0] < parent[1] - _TOUCHING or parent[1] > 1:
                raise IFSError(f"parent {number} is {parent.tolist()}, not an interval in [0, 1]")
            if abs(scale) >= 1:
                raise IFSError(f"map {number} does not contract: its s is {scale:g}")
            if scale == 0:
                raise IFSError(f"map {number} has an s of 0, so it has no inverse")
            if low < -_TOUCHING or high > 1 + _TOUCHING:
                raise IFSError(f"map {number} copies to [{low:.12g}, {high:.12g}], outside [0, 1]")

    def _pieces(self, samples: int) -> tuple[Pieces, Float64, Float64]:
        """With each piece's alpha and beta."""
        samples = whole_number("samples", samples, 1, MOST_PIECES)
        pieces = pieces_of(self.maps, self.parents, samples)
        return pieces, pieces.polynomial(_rows(self.alpha)), pieces.polynomial(_rows(self.beta))

    def _condensed(self, samples: int) -> Float64:
        term = 0 if self.condensation is None else self.condensation
        return sampled("condensation", term, samples)

    def _weights(self, pieces: Pieces, probabilities: Sequence[Function] | None) -> Float64:
        """Each piece's probability, which depends on where it lands."""
        if probabilities is None:
            return np.ones(len(pieces.map))
        if not hasattr(probabilities, "__len__") or len(probabilities) != len(self):
            raise IFSError(f"probabilities must have an entry for each of {len(self)} maps")
        table = np.array([sampled("probabilities", p, pieces.samples) for p in probabilities])
        weights: Float64 = table[pieces.map, pieces.target]
        if weights.min() < 0:
            raise IFSError(f"probabilities cannot be negative, as {weights.min():g} is")
        return weights


def _grey(name: str, value: ArrayLike, count: int) -> Float64:
    array = numbers(name, value)
    if not array.ndim:
        return np.broadcast_to(array, count)
    if array.ndim > 2 or len(array) != count or not array.size:
        raise IFSError(
            f"{name} must have a number or a row for each of {count} maps, not shape {array.shape}"
        )
    return array


def _rows(coefficients: Float64) -> Float64:
    return coefficients.reshape(len(coefficients), -1)


def _affine(matrix: csr_array, constant: Float64, u: Float64) -> Float64:
    result: Float64 = matrix @ u + constant
    return result


def _fixed_point(matrix: csr_array, constant: Float64) -> Float64:
    return affine_limit(partial(_affine, matrix, constant), len(constant)).attractor()


def _largest_magnitude(coefficients: Float64) -> float:
    """Of a polynomial on [0, 1]."""
    polynomial = Polynomial(coefficients)
    turns = np.real(polynomial.deriv().roots()).clip(0, 1)
    return float(np.abs(polynomial(np.r_[0, 1, turns])).max())


def _deepest(intervals: Float64, weights: Float64) -> float:
    """The most weight that the intervals pile on any point, not counting their ends."""
    order = np.argsort(np.r_[intervals[:, 0] + _TOUCHING, intervals[:, 1]])
    return float(np.cumsum(np.r_[weights, -weights][order]).max())


def _markov(
    pieces: Pieces, weights: Float64, alpha: Float64, beta: Float64, bins: int
) -> csr_array:
    """One step on flattened (samples, bins). Mass that lands between two bins' centres is split
    between them, which keeps its mean."""
    lands = ((alpha[:, None] * midpoints(bins) + beta[:, None]) * bins - 0.5).clip(0, bins - 1)
    below = np.minimum(lands.astype(np.int64), bins - 2)
    shares = np.array([1 - (lands - below), lands - below]) * weights[:, None]
    rows = np.array([below, below + 1]) + pieces.target[:, None] * bins
    columns = np.broadcast_to(pieces.source[:, None] * bins + np.arange(bins), rows.shape)
    size = pieces.samples * bins
    return csr_array((shares.ravel(), (rows.ravel(), columns.ravel())), (size, size))
