"""The table of kernels: every inner loop that the pipelines call.

`reference.py` fills the table in Python. `native.py` replaces entries with the C, and `cuda/`
replaces some of those. Whatever fills an entry, its results are the same.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple, Protocol, TypeVar

import numpy as np
from numpy.typing import DTypeLike

from fraccodec.attractor.fractal import Convergence
from fraccodec.attractor.sweep import Sweep
from fraccodec.exact.canvas import Group
from fraccodec.format.arrays import (
    DeviceArray,
    Int8,
    Int16,
    Int32,
    Int64,
    Numbers,
    Pixels,
    Planes,
    Resident,
)
from fraccodec.format.codings import Quadtree
from fraccodec.format.geometry import Box
from fraccodec.format.header import Layout
from fraccodec.format.tile import ResidentTile, TileCode
from fraccodec.parallel import Workers
from fraccodec.search.query import Search

if TYPE_CHECKING:  # a decode on the CPU imports neither
    from fraccodec.backends.cuda.device import Device
    from fraccodec.rdo.options import HybridInputs, Round, Shortlists, Window

Result = TypeVar("Result")
Strengths = tuple[int, int]  # of the post-filter, for luma and for chroma


class Work(NamedTuple):
    """The size of a job, by which `auto` decides whether the GPU would repay its overheads."""

    amount: int  # of multiply-adds
    calls: int = 1  # how many overheads of a call it has
    is_encoding: bool = False


class Offload(Protocol):
    def __call__(self, work: Work, job: "Callable[[Kernels], Result]", /) -> Result: ...


@dataclass(frozen=True, kw_only=True)
class Kernels:
    """In the entries, `model` is the entropy model: a flat array of logits that learns in place."""

    name: str  # of the back end
    is_compiled: bool  # False if the CPU's entries are all the reference's

    # These take and give NumPy arrays. A GPU runs them whenever it is chosen.

    search: Search
    """(query, workers): each range's best domains."""
    sweep: Sweep
    """(plane, maps, count): the plane after so many sweeps of a table of maps. It serves `classic`
    and maps alone; `fractal`'s sweeps are in `attract`."""

    # These are serial, so they always run on the CPU.

    choose_hybrid: "Callable[[TileCode, HybridInputs, Int32], Int16]"
    """(blank tile, inputs, model): fill it with the cheapest code, and give its decoded planes."""
    reconstruct_hybrid: Callable[[TileCode], Int16 | None]
    """(tile): its planes, or None if a map points at samples that are not yet decoded."""
    write_tile: Callable[[TileCode, Int32, int], bytes]
    """(tile, model, learning rate): its ranges and levels, entropy coded. Any field of a range
    that the coding does not store is reset in place."""
    read_tile: Callable[[memoryview, TileCode, Int32, int], Int64]
    """(stream, blank tile, model, learning rate): fill it, and give each `Account`'s cost."""
    write_group: Callable[[Group, Int32], bytes]
    """(group, model): its samples, through the exact coder."""
    read_group: Callable[[bytes, Group, Int32], None]
    """(stream, group, model): fill its samples."""
    side_info: Callable[[TileCode], Int8]
    """(tile): the side information that the post-filter gets for each 2×2 quad."""

    # A GPU runs the rest only within `offload`, and their arrays then stay on it.

    to_planes: Callable[[Pixels, Layout, tuple[int, int]], Planes]
    """(pixels, layout, shape): their colour as planes, padded to that shape."""
    to_pixels: Callable[[Planes, Layout], Pixels | DeviceArray]
    """(planes, layout): the reverse, of shape (height, width, colours)."""
    shortlists: "Callable[[Planes, int, tuple[Window, ...], int, Workers], Shortlists]"
    """(planes, tree, windows, smallest side, workers): the maps that `revise` will try."""
    revise: "Callable[[ResidentTile, Planes, Round, Resident[np.int32]], ResidentTile]"
    """(tile, its decoded planes, round, model): a `fractal` tile one round of choosing later.
    The old tile may be used up."""
    attract: Callable[[ResidentTile, Planes, int, int, Convergence | None], bool]
    """(tile, planes, tree, sweeps, convergence): decode one tree of a `fractal` tile into the
    planes. It gives False if a domain is outside the tile."""
    gather: Callable[[Sequence[tuple[Box, Planes]], Box], Planes]
    """(planes of several tiles, box): the samples in the box. Beyond the tiles, edges repeat."""
    filter: Callable[[Planes, Int8, Quadtree, Strengths, Box], Planes]
    """(planes with FILTER_MARGIN, side_info, coding, strengths, crop): that crop, post-filtered."""
    change_products: Callable[[Planes, Planes, Planes], Int64]
    """(original, unfiltered, filtered): the sums from which the encoder fits the strengths."""
    pixel_errors: Callable[[Planes, Planes, Planes, Strengths, Layout], Int64]
    """The same, then (strengths, layout): the squared error without the filter, and with it."""

    # These make the arrays that those work on.

    zeros: Callable[[tuple[int, ...], DTypeLike], Numbers | DeviceArray]
    flat_tile: Callable[[Quadtree, tuple[int, ...]], ResidentTile]
    """(coding, shape of its planes): as `TileCode.flat`."""
    upload: Callable[[Numbers], Numbers | DeviceArray] = lambda array: array
    upload_tile: Callable[[TileCode], ResidentTile] = lambda tile: tile

    device: "Device | None" = None  # the GPU that those arrays are on
    to_gpu: Offload | None = None  # None if there is no GPU to go to, or the table is there

    def offload(self, work: Work, job: "Callable[[Kernels], Result]") -> Result:
        """Give the job a table that keeps its arrays on the GPU if that pays, or else this one.

        Should the GPU fail under `auto`, the job runs again from its start, on the CPU.
        """
        return self.to_gpu(work, job) if self.to_gpu else job(self)
