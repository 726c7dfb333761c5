"""What the optimisation of a tile chooses from, and how hard it tries."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from fraccodec.format.arrays import Int8, Int16, Planes, Resident
from fraccodec.format.codings import Quadtree
from fraccodec.format.tables.fixed import BIT
from fraccodec.format.tables.visual import MAX_MASKING
from fraccodec.format.tile import QUARTERS
from fraccodec.residual.trellis import Quantiser

MAX_KEPT = 16  # the most `predictions` or `rd_candidates`
# In `fractal` mode a map costs its neighbours too: their means, and their own maps, lean on it.
MAP_SURCHARGE = 2 * BIT
MAX_AQ_OFFSET = 4 * MAX_MASKING

SHORTLISTED = np.dtype(
    [
        ("dy", np.int16),
        ("dx", np.int16),
        ("kind", np.int8),
        ("isometry", np.int8),
        ("contrast", np.int8),  # in quarters; 0 for an empty place
    ],
    align=True,
)


Shortlists: TypeAlias = Sequence[Resident[np.void]]  # for each side: (rows, columns, places)

# Adaptive quantisation offsets: the step that suits each node, in sixteenths of an octave above the
# file's. They are (trees, sides, height / UNIT, width / UNIT), and a node's is at its first unit.
AqOffsets: TypeAlias = Int8


class Window(NamedTuple):
    """A pool for each range, and how many of its best domains are shortlisted."""

    reach: int | None  # from the range's centre to a domain's, in pixels; None is the whole tile
    places: int
    step: int = 2  # from one domain to the next


class Estimator(NamedTuple):
    """A quick guess at what a residual costs, by which candidates are ranked."""

    knee: int  # the cost grows with a coefficient's square below this, and its logarithm above
    weight: int  # 64ths of a bit for each doubling of that square


class Costs(NamedTuple):
    """How error is weighed against bits."""

    quantiser: Quantiser
    estimator: Estimator

    @classmethod
    def of(cls, coding: Quadtree) -> "Costs":
        threshold = 62 if coding.is_visual else 72  # the eye misses faint texture
        quantiser = Quantiser(weight=42, threshold=threshold)
        return cls(quantiser, Estimator(knee=coding.qstep * 9 // 256, weight=52))


class HybridPreset(NamedTuple):
    """How hard `hybrid` mode tries on one tree."""

    smallest: int  # side that is tried
    largest: int
    split_floor: int  # a range that costs fewer bits is not tried in quarters
    angle_stride: int  # of the first round of angles
    finest_stride: int  # later rounds halve the stride around the best angle, down to this
    blends: int  # how many variants of template matching
    shortlisted: int  # 0 leaves the search's domains untried
    predictions: int  # how many go on to be tried under each transform
    transforms: int
    rd_candidates: int  # how many go on to the trellis
    margin: int  # unless their estimate is so many 64ths above the best
    split_ceiling: int = 2**16  # a range that is estimated at more bits is tried only in quarters


class FractalPreset(NamedTuple):
    """How hard one round of `fractal` mode tries on one tree."""

    smallest: int  # side that is tried
    largest: int
    split_floor: int  # a range that costs fewer bits is not tried in quarters
    transforms: int = 1  # 2 also tries the residual untransformed
    map_floor: int = 24  # a range that costs fewer bits is not tried with maps
    margin: int = 8  # nor is one whose best map is estimated at so many bits more than none
    refinements: int = 0  # how often the best map's domain is tried one place further each way
    contrast_refinements: int = 0
    rd_candidates: int = 1  # how many maps go on to the trellis
    steepest: int = QUARTERS  # what a full contrast is tried as


@dataclass(frozen=True)
class HybridInputs:
    """What a `hybrid` tile is chosen from."""

    original: Int16  # (planes, height, width)
    shortlists: Shortlists
    costs: Costs
    presets: tuple[HybridPreset, HybridPreset]  # for luma and for chroma
    learning_rate: int  # how fast prices follow the choices made; 0 keeps the trained ones
    aq_offsets: AqOffsets | None = None  # only if tuned for the eye


class Refit(NamedTuple):
    """A round that keeps the partition, and visits only the ranges that have maps."""

    moved: Resident[np.int16]  # see Convergence
    most_moved: int  # a range that moved by more loses its map


@dataclass(frozen=True)
class Round:
    """What one tree of a `fractal` tile is chosen from."""

    original: Planes
    shortlists: Shortlists
    costs: Costs
    preset: FractalPreset
    tree: int
    refit: Refit | None = None
    aq_offsets: Resident[np.int8] | None = None
