"""What the optimisation of a tile chooses from, and how hard it tries."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from fraccodec.format.arrays import Int8, Int16, Int64, Planes, Resident
from fraccodec.format.codings import Quadtree
from fraccodec.format.tables.fixed import BIT
from fraccodec.format.tables.visual import MAX_MASKING
from fraccodec.format.tile import QUARTERS
from fraccodec.residual.trellis import Quantiser

MAX_KEPT = 16  # the most `predictions` or `rd_candidates`
WIDEST_MARGIN = 1024  # on a forecast, which then rules nothing out
# In `fractal` mode a map costs its neighbours too: their means, and their own maps, lean on it.
MAP_SURCHARGE = 2 * BIT
# What the lookahead takes a range to cost beside its residual: for each plane, and for an angle.
RANGE_PRICE, ANGLE_PRICE = 5 * BIT, 2 * BIT
RATE_GAIN = 10  # the change in the weight of error, for each share of a budget that is in arrears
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
    def of(cls, coding: Quadtree, threshold_rise: int = 0) -> "Costs":
        threshold = 62 if coding.is_visual else 72  # the eye misses faint texture
        quantiser = Quantiser(weight=42, threshold=threshold + threshold_rise)
        return cls(quantiser, Estimator(knee=coding.qstep * 9 // 256, weight=52))


class HybridPreset(NamedTuple):
    """How hard `hybrid` mode tries on one tree.

    A margin on a forecast or an estimate of n bits is in units of √n/4 bits.
    """

    smallest: int = 4  # side that is tried
    largest: int = 32
    split_floor: int = 48  # a range that is forecast at fewer bits is not tried in quarters
    whole_margin: int = 5  # a node is not tried whole if its quarters are forecast to save more
    split_margin: int = 8  # nor in quarters if they are forecast to lose more
    guesses: int = 3  # 1 tries planar alone, 2 adds the forecast's angle, and 3 all that follows
    angles: int = 0  # evenly spaced, beside the parent's and the neighbours'
    widest_stride: int = 4  # then those so far from the best angle, and half as far, and so on
    finest_stride: int = 1
    blends: int = 1  # how many variants of template matching
    shortlisted: int = 1  # 0 leaves the search's domains untried
    predictions: int = 1  # how many go on to be tried under each transform
    prediction_margin: int = WIDEST_MARGIN  # unless their estimate is further above the best
    transforms: int = 5
    rd_candidates: int = 1  # how many go on to the trellis
    margin: int = 4  # likewise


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
    aq_offsets: AqOffsets | None = None  # only if tuned for the eye
    budget: Int64 | None = None  # for rate control: the cost by the end of each superblock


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
