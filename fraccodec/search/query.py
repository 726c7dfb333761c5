"""What a search is asked, and what it answers."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from fraccodec.format.arrays import Int16, Int32, Int64, UInt8
from fraccodec.format.geometry import Grid, shrink
from fraccodec.format.maps import CLASSIC_CONTRAST_LIMIT, CONTRAST_UNIT
from fraccodec.parallel import Workers


class Contrasts(NamedTuple):
    """The contrasts that a map may have: q / denominator, for whole q with |q| ≤ limit."""

    denominator: int  # at most 64
    limit: int  # at most 127

    def gain_unit(self, side: int) -> int:
        """What `Found.gain` counts for a range's sum of squared errors falling by one."""
        return 16 * self.denominator**2 * side**2


CLASSIC_CONTRASTS = Contrasts(CONTRAST_UNIT, CLASSIC_CONTRAST_LIMIT)


@dataclass(frozen=True)
class Pool:
    """The domains that a search chooses from."""

    plane: UInt8
    grid: Grid
    ranks: Int32 | None = None  # (rows, columns); see Query.limits

    def shrunk(self) -> Int16:
        """The plane at the ranges' scale, times four. Domains start every step/scale of it."""
        return shrink(self.plane) if self.grid.scale == 2 else self.plane.astype(np.int16) * 4


@dataclass(frozen=True)
class Query:
    """Which ranges to match, and to which domains. Ranges may overlap."""

    plane: UInt8
    corners: Int32  # (ranges, 2): y and x; each range lies wholly inside `plane`
    pool: Pool
    windows: Int32  # (ranges, 4): top, left, bottom, right within the pool's grid; may be empty
    contrasts: Contrasts
    k: int = 1
    limits: Int32 | None = None  # (ranges,), with Pool.ranks: only ranks below it may be used

    @property
    def products(self) -> int:
        """The multiply-adds that this search takes, at most."""
        top, left, bottom, right = self.windows.T.astype(np.int64)
        return int((bottom - top) @ (right - left)) * 2 * self.pool.grid.side**2


class Found(NamedTuple):
    """The k best domains of each range, best first, in arrays of shape (ranges, k).

    With n the pixels in a range, V = n·Σd² − (Σd)² over the shrunk domain and C = n·Σrd − Σr·Σd,
    q is 4·denominator·C/V, halves rounded away from zero, clamped, and 0 if V is. The gain is
    8·denominator·q·C − q²·V: the squared error that the map removes, times 16·denominator²·n.
    Ties go to the lowest domain, then the lowest isometry. Places beyond the domains that a
    range may use hold domain −1, isometry 0, contrast 0 and gain −1.
    """

    domain: Int32
    isometry: Int32
    contrast: Int32  # q
    gain: Int64

    @classmethod
    def nothing(cls, ranges: int, k: int) -> "Found":
        isometry, contrast = np.zeros((2, ranges, k), np.int32)
        domain = np.full((ranges, k), -1, np.int32)
        return cls(domain, isometry, contrast, domain.astype(np.int64))

    def of(self, ranges: slice) -> "Found":
        """A view of some of the ranges."""
        return Found(
            self.domain[ranges], self.isometry[ranges], self.contrast[ranges], self.gain[ranges]
        )


# It tries every domain that each range may use, under all eight isometries.
Search: TypeAlias = Callable[[Query, Workers], Found]
