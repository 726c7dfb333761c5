"""A block transform of grey images, with grey maps that may depend on place."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from fraccodec.format.arrays import Float64, Int32, Integers
from fraccodec.format.geometry import ISOMETRIES, apply_isometry, pad
from fraccodec.ifs.blocks import canvas_of, cut, halved, plane_basis
from fraccodec.ifs.checks import IFSError, numbers
from fraccodec.ifs.iteration import Limit, affine_limit

_TOLERANCE = 1e-6  # a fifteenth of a 16-bit level
_MOST_SWEEPS = 2000


@dataclass(frozen=True, eq=False, repr=False)
class ImageTransform:
    """A transform of grey images, as `fit_image` finds it (FV's equations 95 and 114).

    It makes each range Σ alpha·(its domain, shrunk, under an isometry) + beta. Ranges are numbered
    row by row, over the image padded with its edges to whole domains.

    Args:
        shape: The height and width of the images.
        block: The side of a range, in pixels.
        corners: The y and x of each range's domain, of shape (ranges, 2).
        isometries: The isometry of each map, of shape (ranges, maps), numbered as in
            `fraccodec.Matches`.
        alpha: Each map's factor, of shape (ranges, maps, 3). The last axis holds the coefficients
            of 1, x and y, where x and y run from −1 to 1 across a range.
        beta: Each range's offset, of shape (ranges, 3), with the same three coefficients.
    """

    shape: tuple[int, int]
    block: int
    corners: Int32
    isometries: Integers
    alpha: Float64
    beta: Float64

    def apply(self, u: ArrayLike) -> Float64:
        """Apply the transform once, and return the new image.

        Args:
            u: An image of the transform's `shape`.
        """
        image = numbers("u", u)
        if image.shape != self.shape:
            raise IFSError(f"u must have the transform's shape, {self.shape}, not {image.shape}")
        return self.operator()(image)

    def operator(self) -> Callable[[Float64], Float64]:
        """Return a function that does what `apply` does, prepared once for many calls."""
        canvas = canvas_of(self.shape, self.block)
        basis = plane_basis(self.block)
        pixels = np.arange(canvas[0] * canvas[1]).reshape(canvas)
        targets = cut(pixels, self.block)
        width = canvas[1] // 2
        # Indices into the shrunk image: of a domain's pixels from its corner, in each isometry.
        within = np.add.outer(np.arange(self.block) * width, np.arange(self.block))
        turned = np.array(
            [apply_isometry(within, isometry).ravel() for isometry in range(ISOMETRIES)]
        )
        ranges, maps = np.nonzero(self.alpha.any(axis=2))
        starts = (self.corners[ranges] // 2) @ [width, 1]
        sources = starts[:, None] + turned[self.isometries[ranges, maps]]
        entries = (self.alpha[ranges, maps] @ basis).ravel()
        matrix = csr_array(
            (entries, (targets[ranges].ravel(), sources.ravel())), (pixels.size, pixels.size // 4)
        )
        constant = np.empty(pixels.size)
        constant[targets] = self.beta @ basis

        def sweep(u: Float64) -> Float64:
            result: Float64 = matrix @ halved(pad(u, canvas)).ravel() + constant
            return result.reshape(canvas)[: self.shape[0], : self.shape[1]]

        return sweep

    def attractor(self) -> Float64:
        """Return the image that the transform leaves unchanged, or raise `IFSError`."""
        return self.limit().attractor()

    def limit(self) -> Limit:
        """Iterate the transform, and return (last, failure), as `IFSM.limit` does."""
        return affine_limit(self.operator(), self.shape, _TOLERANCE, _MOST_SWEEPS)

    @property
    def contraction(self) -> float:
        """The most that a sweep can multiply the largest difference between two images by.

        Most fits converge although it is above 1.
        """
        return float(steepness(self.alpha, self.block).max())

    def __len__(self) -> int:
        """The number of maps that have a use, and at least one for each range."""
        return int(np.maximum(self.alpha.any(axis=2).sum(axis=1), 1).sum())

    def __repr__(self) -> str:
        return f"<ImageTransform of {len(self):,} maps, shape={self.shape}, block={self.block}>"


def steepness(alpha: Float64, block: int) -> Float64:
    """Each range's largest Σ|alpha| at any pixel. That is convex, so it peaks at a corner."""
    at_corners = alpha @ plane_basis(block)[:, [0, block - 1, -block, -1]]
    largest: Float64 = np.abs(at_corners).sum(axis=1).max(axis=1)
    return largest
