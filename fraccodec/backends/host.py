"""The kernels that run on the CPU whichever back end searches, and the values they take."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from fraccodec.arrays import Int8, Int16, Int32, Int64, Pixels
from fraccodec.code import Layout, TileCode
from fraccodec.tables.trained import Network

FILTER_MARGIN = 10  # samples that the network uses up on each side
MARKS = 8
ACCOUNTS = ("partition", "border prediction", "maps", "means", "residual")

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


class Sieves(NamedTuple):
    """How hard the ordered pass tries on one layer."""

    smallest: int  # side that is tried
    largest: int
    split_floor: int  # a range that costs fewer bits is not tried in quarters
    angle_stride: int  # of the first round of angles
    finest_stride: int  # later rounds halve the stride around the best angle, down to this
    blends: int  # how many variants of the implied map
    shortlisted: int  # 0 leaves the search's domains untried
    predictions: int  # how many go on to be tried under each transform
    transforms: int
    finalists: int  # how many go on to the trellis
    margin: int  # unless their estimate is so many 64ths above the best


@dataclass(frozen=True)
class Choice:
    """What the ordered pass chooses from, and how it weighs its options."""

    original: Int16  # (planes, height, width)
    shortlists: list[NDArray[np.void]]  # for each side: (rows, columns, places) of SHORTLISTED
    sieves: tuple[Sieves, Sieves]  # for luma and for chroma
    weight: int  # λ⁻¹: an error of one step, squared, is worth weight/16 bits
    threshold: int  # the trellis ends at the last coefficient of so many 64ths of a step
    knee: int  # the estimate's cost grows with a coefficient's square below this, its log above
    estimate_weight: int  # 64ths of a bit for each doubling of that square
    rate: int  # how fast prices follow the choices made; 0 keeps the trained ones


class Host(Protocol):
    """`model` is the entropy model's flat array of logits; it learns in place at `rate`."""

    def choose(self, tile: TileCode, choice: Choice, model: Int32) -> Int16:
        """Fill a blank `hybrid` tile by the ordered pass, and return its decoded planes."""

    def rebuild(self, tile: TileCode) -> Int16 | None:
        """A `hybrid` tile's planes, or None if a map points at samples not yet decoded."""

    def write(self, tile: TileCode, model: Int32, rate: int) -> bytes:
        """Entropy code a tile's ranges and levels."""

    def read(self, stream: memoryview, tile: TileCode, model: Int32, rate: int) -> Int64:
        """Fill a blank tile, and return the 256ths of a bit that each of ACCOUNTS took."""

    def marks(self, tile: TileCode) -> Int8:
        """For each 2×2 quad, what the post-filter is told: where ranges meet and how they were
        coded. (MARKS, height / 2, width / 2)."""

    def filter(
        self, planes: Int16, marks: Int8, network: Network, step: int, strengths: tuple[int, int]
    ) -> Int16:
        """The planes, less FILTER_MARGIN all round, with the network's changes added."""

    def to_pixels(self, planes: Int16, layout: Layout) -> Pixels:
        """As `pixels.planes.to_pixels`."""
