"""Iterated function systems with probabilities: their sets, measures and moments."""

import os
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from fraccodec.cached import cached_attribute
from fraccodec.errors import notice
from fraccodec.format.arrays import Float64
from fraccodec.format.limits import whole_number
from fraccodec.ifs import catalogue, chaos, files, raster
from fraccodec.ifs.affine import Maps, joined
from fraccodec.ifs.checks import SUM_TOLERANCE, IFSError, distribution, line_maps, numbers
from fraccodec.ifs.dimensions import Dimension, dimension_of
from fraccodec.ifs.least_squares import convex_fit
from fraccodec.ifs.moments import HIGHEST_ORDER, checked_order, fixed_moments, operators
from fraccodec.ifs.raster import Cloud, Frame, Mask

_MOST_MAPS = 1024  # `dimension` compares every pair
_MOST_STEPS = 1000
_SLOWEST = 1 - 1e-9  # any nearer to 1 is a rotation or a shift, rounded
_LEAST_SHARE = 0.01  # of the largest probability, for a map that flattens the plane
_POINTS_PER_PIXEL = 32


class IFS:
    """An iterated function system: contractions x → matrix·x + offset, each with a probability.

    It has n maps, up to 1,024, of the line (d = 1) or the plane (d = 2). The three arguments are
    also its properties.

    Args:
        matrices: The maps' matrices, of shape (n, d, d). On the line, (n,) is accepted too.
        offsets: The maps' offsets, of shape (n, d). On the line, (n,) is accepted too.
        probabilities: One number for each map, which together sum to 1. By default they are in
            proportion to the area of each map's copy.
    """

    def __init__(
        self, matrices: ArrayLike, offsets: ArrayLike, probabilities: ArrayLike | None = None
    ) -> None:
        self._maps = _checked_maps(numbers("matrices", matrices), numbers("offsets", offsets))
        if probabilities is None:
            areas = self._maps.stretches().prod(axis=1)
            areas = np.maximum(areas, _LEAST_SHARE * areas.max() or 1)
            probabilities = areas / areas.sum()
        self._probabilities = distribution("probabilities", probabilities, len(self), "map")

    @classmethod
    def named(cls, name: str) -> "IFS":
        """Return a built-in system.

        Args:
            name: One of `IFS.names()`, such as "fern".
        """
        if (definition := catalogue.find(str(name))) is None:
            raise IFSError(f"no system is named {name!r}; there are {', '.join(cls.names())}")
        return cls(*definition)

    @staticmethod
    def names() -> list[str]:
        """Return the names of the built-in systems."""
        return list(catalogue.SYSTEMS)

    @classmethod
    def load(cls, path: str | os.PathLike[str], name: str | None = None) -> "IFS":
        """Read a system from a file.

        Args:
            path: A JSON file, or a file in Fractint's .ifs format.
            name: The system to read, if the file holds several. The default is the first.
        """
        try:
            return cls(*files.read(Path(path).read_bytes(), Path(path).suffix, name))
        except IFSError as error:
            raise IFSError(f"{os.fspath(path)}: {error}") from None

    def save(self, path: str | os.PathLike[str], *, force: bool = False) -> None:
        """Write the system to a file.

        Args:
            path: The file's name. Its extension, .json or .ifs, chooses the format.
            force: Replace the file if it exists.
        """
        files.write(Path(path), self._maps, self.probabilities, force)

    @property
    def matrices(self) -> Float64:
        """The maps' matrices, as an array of shape (n, d, d)."""
        return self._maps.matrices

    @property
    def offsets(self) -> Float64:
        """The maps' offsets, as an array of shape (n, d)."""
        return self._maps.offsets

    @property
    def probabilities(self) -> Float64:
        """The maps' probabilities, as an array of shape (n,)."""
        return self._probabilities

    @property
    def contraction(self) -> float:
        """The largest factor by which any of the maps multiplies a distance."""
        return float(self._maps.stretches().max())

    @property
    def extent(self) -> tuple[float, ...]:
        """The area that the pictures cover: (left, right), or (left, right, bottom, top)."""
        frame = Frame.around(self._hull, 1)
        return tuple(np.hstack([frame.low, frame.low + frame.side]).ravel().tolist())

    def points(self, count: int = 100_000, *, seed: int = 0) -> Float64:
        """Play the chaos game, and return an array of shape (count, d) of points of the attractor.

        Args:
            count: The number of points. They are drawn from the invariant measure.
            seed: The seed of the random choices.
        """
        count = whole_number("count", count, 0)
        seed = whole_number("seed", seed, 0)
        points = np.empty((count, self._maps.d))
        done = 0
        for batch in chaos.play(self._maps, self.probabilities, count, seed):
            for column, coordinates in zip(points.T, batch, strict=True):
                column[done : done + len(coordinates)] = coordinates
            done += batch.shape[1]
        return points

    def attractor(
        self, size: int = 512, *, steps: int | None = None, start: ArrayLike | None = None
    ) -> Mask:
        """Return a boolean picture of the attractor, which covers `extent` with y pointing up.

        Args:
            size: The side of the picture, in pixels. Its shape is (size, size), or (size,) on the
                line.
            steps: Apply the maps only this many times to `start`, up to 1,000, and draw that.
            start: The set to start from, as a mask of any size, which is stretched over `extent`.
                The default is the attractor's convex hull.
        """
        frame = Frame.around(self._hull, size)
        if steps is None:
            if start is not None:
                self._start(frame, start)  # only checked, as every start leads to the same limit
            return raster.attractor(self._maps, frame)
        clouds = raster.stages(self._maps, None, self._start(frame, start), frame)
        return raster.picture(_after(clouds, steps), frame) > 0

    def measure(self, size: int = 512, *, steps: int | None = None) -> Float64:
        """Return the mass of the invariant measure in each pixel. The masses sum to 1.

        Args:
            size: The side of the picture, as for `attractor`.
            steps: Apply the Markov operator only this many times, up to 1,000, to mass that is
                spread evenly over the attractor's convex hull.
        """
        frame = Frame.around(self._hull, size)
        if steps is None:
            return raster.invariant_measure(self._maps, self.probabilities, frame)
        clouds = raster.stages(self._maps, self.probabilities, self._start(frame, None), frame)
        return frame.histogram([_after(clouds, steps)])

    def stages(
        self, size: int = 512, *, start: ArrayLike | None = None, measure: bool = False
    ) -> Iterator[Mask | Float64]:
        """Yield the picture after 0, 1, 2 and more steps, without end.

        Args:
            size, start: These are as for `attractor`.
            measure: Yield masses, as `measure` gives them, in place of masks.
        """
        frame = Frame.around(self._hull, size)
        probabilities = self.probabilities if measure else None
        clouds = raster.stages(self._maps, probabilities, self._start(frame, start), frame)
        pictures = (raster.picture(cloud, frame) for cloud in clouds)
        return pictures if measure else (masses > 0 for masses in pictures)

    def moments(self, order: int) -> Float64:
        """Return the moments g[0] to g[order] of the invariant measure of a system of the line.

        This is LV's equation 11.

        Args:
            order: The highest moment to return, up to 200.
        """
        steps = operators(as_pairs(self), checked_order(order))
        operator = np.tensordot(self.probabilities, steps, 1)
        operator[0] = 0  # any mass is invariant, so g[0] is given
        return fixed_moments(operator, np.eye(len(operator))[0])

    def dimension(self) -> float:
        """Return the attractor's Hausdorff dimension, and warn if it is only an upper bound."""
        found = self.dimension_with_doubt()
        if found.doubt:
            notice(f"the dimension {found.value:.6g} is only an upper bound: {found.doubt}")
        return found.value

    def dimension_with_doubt(self) -> Dimension:
        """Return the named tuple (value, doubt), and give no warning.

        `value` is what `dimension` returns. `doubt` says why that is only an upper bound, or is
        None if it is exact.
        """
        return dimension_of(self._maps, self._hull)

    def __len__(self) -> int:
        return len(self.offsets)

    def __repr__(self) -> str:
        arrays = self.matrices, self.offsets, self.probabilities
        return f"IFS({', '.join(str(array.tolist()) for array in arrays)})"

    @cached_attribute
    def _hull(self) -> Float64:
        return self._maps.hull()

    def _start(self, frame: Frame, start: ArrayLike | None) -> Cloud:
        if start is None:
            return frame.finer().filled(self._hull)
        marks = numbers("start", start) != 0
        if marks.ndim != self._maps.d:
            raise IFSError(f"start must be a {self._maps.d}-D mask, not of shape {marks.shape}")
        if not marks.any():
            raise IFSError("start is empty; it must mark at least one pixel")
        return frame.finer().cloud(marks)


def mixture(
    systems: Sequence[IFS], weights: ArrayLike, size: int = 512, *, seed: int = 0
) -> Float64:
    """Draw a mixture of several systems, and return the share of visits that each pixel gets.

    Each step of a chaos game picks a system, and then one of that system's maps. The result shades
    the projection of Demers's multifunction attractor.

    Args:
        systems: A list of `IFS`, all of the line or all of the plane.
        weights: The probability of picking each system. They must sum to 1.
        size: The side of the picture, in pixels.
        seed: The seed of the random choices.
    """
    if not len(systems) or not all(isinstance(system, IFS) for system in systems):
        raise IFSError("systems must be one or more IFS, such as IFS.named('koch')")
    if len({system._maps.d for system in systems}) > 1:
        raise IFSError("systems of the line cannot be mixed with systems of the plane")
    shares = distribution("weights", weights, len(systems), "system")
    used = [(system, share) for system, share in zip(systems, shares, strict=True) if share > 0]
    maps = joined([system._maps for system, _ in used])
    probabilities = np.concatenate([share * system.probabilities for system, share in used])
    frame = Frame.around(maps.hull(), size)
    count = _POINTS_PER_PIXEL * max(frame.size**maps.d, 2**15)
    batches = chaos.play(maps, probabilities, count, whole_number("seed", seed, 0))
    return frame.histogram(Cloud(batch, np.full(batch.shape[1], 1 / count)) for batch in batches)


def fit_moments(moments: ArrayLike, maps: "IFS | ArrayLike") -> IFS:
    """Return the `IFS` with given maps whose probabilities best fit the moments of a measure.

    It minimises the collage distance Σ (h[n] − g[n])² / n², where h holds the moments after one
    step (LV's equations 8 to 10).

    Args:
        moments: The moments g[0], g[1] and so on, up to g[200]. g[0] must be 1.
        maps: Pairs (s, a) for the maps x → s·x + a, or an `IFS` of the line.
    """
    target = numbers("moments", moments)
    pairs = as_pairs(maps)
    if target.ndim != 1 or not 2 <= len(target) <= HIGHEST_ORDER + 1:
        raise IFSError(f"moments must be a list of g[0], g[1] and so on, up to g[{HIGHEST_ORDER}]")
    if abs(target[0] - 1) > SUM_TOLERANCE:
        raise IFSError(f"moments must start with g[0] = 1, the total mass, not {target[0]:g}")
    IFS(*pairs.T)  # maps that do not contract get their own error
    orders = np.arange(1, len(target))
    stepped = operators(pairs, len(orders)) @ target
    probabilities = convex_fit((stepped[:, 1:] / orders).T, target[1:] / orders)
    return IFS(pairs[:, 0], pairs[:, 1], probabilities)


def as_pairs(maps: "IFS | ArrayLike") -> Float64:
    """Maps of the line as rows (s, a)."""
    if not isinstance(maps, IFS):
        return line_maps(maps)
    if maps.offsets.shape[1] != 1:
        raise IFSError("this needs a system of the line, not of the plane")
    return line_maps(np.hstack([maps.matrices[:, 0], maps.offsets]))


def _after(clouds: Iterator[Cloud], steps: object) -> Cloud:
    return next(islice(clouds, whole_number("steps", steps, 0, _MOST_STEPS), None))


def _checked_maps(matrices: Float64, offsets: Float64) -> Maps:
    given = f"{matrices.shape} and {offsets.shape}"
    if not matrices.size:
        raise IFSError("a system needs at least one map")
    maps = Maps(
        matrices[:, None, None] if matrices.ndim == 1 else matrices,
        offsets[:, None] if offsets.ndim == 1 else offsets,
    )
    shape = maps.offsets.shape
    if shape[1:] not in [(1,), (2,)] or maps.matrices.shape != (*shape, shape[1]):
        raise IFSError(
            f"matrices and offsets must have the shapes (n, d, d) and (n, d), with d of 1 or 2, "
            f"not {given}"
        )
    if shape[0] > _MOST_MAPS:
        raise IFSError(f"{shape[0]:,} maps are more than the limit of {_MOST_MAPS:,}")
    if (factors := maps.stretches()[:, 0]).max() > _SLOWEST:
        raise IFSError(
            f"map {factors.argmax() + 1} does not contract: it multiplies some distances by "
            f"{factors.max():.6g}, and that must be below 1"
        )
    return maps
