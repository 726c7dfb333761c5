"""A tile of a quadtree coding: what the encoder chooses and the entropy coder stores."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from enum import IntEnum
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from fraccodec.format.arrays import PEAK, DeviceArray, Int16, Int64, Integers
from fraccodec.format.codings import Fractal, MapsAlone, Quadtree
from fraccodec.format.header import CANVAS_MULTIPLE, QSTEP_BITS, UNIT
from fraccodec.format.tables.visual import qstep_of

FULL_STRENGTH = 8  # of the post-filter
NEAR = 8  # maps alone: a domain from −8 to 7 pairs of samples off centre has a short address
MAPS_ALONE_CONTRAST_UNIT, MAPS_ALONE_CONTRAST_LIMIT = 8, 10
QUARTERS = 4  # the unit of other contrasts, and in `fractal` mode their limit


class Kind(IntEnum):
    """Where a range's prediction comes from. From TEMPLATE on, it is a map.

    The syntax and the contexts depend on these numbers and their order, so the list is fixed. A new
    prediction is a flag or a `variant` under one of these kinds.
    """

    ANGULAR = 0  # intra: the edges, extended along one of 64 angles
    PLANAR = 1  # intra: the edges, interpolated
    DC = 2  # intra: the edges' mean; in `fractal` mode, a stored mean
    TEMPLATE = 3  # the earlier blocks whose surroundings are most like this one's
    BLOCK_COPY = 4  # a domain of the range's size, as it is
    SAME_SIZE = 5  # a domain of the range's size, with a contrast
    DOUBLE_SIZE = 6


class Account(IntEnum):
    """What a tile's bits are spent on."""

    PARTITION = 0
    INTRA_PREDICTION = 1
    MAPS = 2
    MEANS = 3
    RESIDUAL = 4
    CHROMA_FROM_LUMA = 5  # in `hybrid` mode, it counts with the prediction
    STEPS = 6


RANGE = np.dtype(
    [
        ("dy", np.int16),  # from the range's corner to its domain's
        ("dx", np.int16),
        ("mean", np.int16, 2),  # not in `hybrid`; in steps of `mean_step`
        ("masking", np.int16),  # quarter octaves by which its superblock's step is above the file's
        ("side", np.int8),
        ("kind", np.int8),
        ("variant", np.int8),  # the angle, or how template matches are blended
        ("isometry", np.int8),
        ("contrast", np.int8),
        ("transform", np.int8),
        ("cfl", np.int8, 2),  # chroma from luma: an index of CFL_ALPHAS for each chroma plane
        ("activity", np.int8, 2),  # how much residual each plane has, from 0 for none to 7
    ]
)


@dataclass(frozen=True)
class TileCode:
    """A tile, with one tree for luma and one for chroma, as in VVC's dual tree.

    A tree is a quadtree in each superblock. The two chroma planes are the components of tree 1,
    except with maps alone, where each plane has a tree of its own.
    """

    coding: Quadtree
    ranges: NDArray[np.void]  # (trees, height / UNIT, width / UNIT): each unit holds its RANGE
    levels: Int16  # (planes, height, width): each range holds its quantised coefficients
    sweeps: int = 1
    chroma_sweeps: int = 1  # in `fractal` mode, chroma settles after luma
    strengths: tuple[int, int] = (FULL_STRENGTH, FULL_STRENGTH)  # post-filter: luma, chroma

    @classmethod
    def blank(cls, coding: Quadtree, planes: int, shape: tuple[int, int]) -> "TileCode":
        trees = planes if isinstance(coding, MapsAlone) else min(planes, 2)
        ranges = np.zeros((trees, shape[0] // UNIT, shape[1] // UNIT), RANGE)
        return cls(coding, ranges, np.zeros((planes, *shape), np.int16))

    @classmethod
    def flat(cls, coding: Quadtree, planes: int, shape: tuple[int, int]) -> "TileCode":
        """The simplest valid `fractal` tile, from which the optimisation starts."""
        tile = cls.blank(coding, planes, shape)
        tile.ranges["side"], tile.ranges["kind"] = CANVAS_MULTIPLE, Kind.DC
        return tile

    def on_cpu(self) -> "TileCode":
        return self

    def corners(self, tree: int) -> tuple[Int64, Int64, NDArray[np.void]]:
        """The y, x and RANGE of each range of a tree, once."""
        y, x = np.multiply(np.indices(self.ranges.shape[1:]), UNIT)
        first = (y | x) % self.ranges[tree]["side"] == 0
        return y[first], x[first], self.ranges[tree][first]


@dataclass(frozen=True)
class DeviceTile(ABC):
    """The same on a GPU."""

    coding: Quadtree
    ranges: DeviceArray
    levels: DeviceArray

    @abstractmethod
    def on_cpu(self) -> TileCode: ...


ResidentTile: TypeAlias = TileCode | DeviceTile


def mean_step(coding: Quadtree, side: Integers | int, masking: int = 0) -> Int64:
    """The step of a stored mean, in sixteenths of a sample: finer for larger ranges."""
    quarters = 7 if isinstance(coding, Fractal) else 8
    steps: Int64 = np.maximum(quarters * qstep_of(coding, masking) // 4 // side, 16, dtype=np.int64)
    return steps


def mean_of(
    coding: Quadtree, side: Integers | int, stored: Integers | int, masking: int = 0
) -> Int64:
    """The sample that a stored mean stands for."""
    means: Int64 = np.minimum(stored * mean_step(coding, side, masking) + 8 >> QSTEP_BITS, PEAK)
    return means
