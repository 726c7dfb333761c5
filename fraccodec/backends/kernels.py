"""The table of kernels: every inner loop that the pipelines call.

`reference.py` fills the table in Python. `native.py` replaces entries with the C, and `cuda/`
replaces some of those. Whatever fills an entry, its results are the same.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple, Protocol

import numpy as np
from numpy.typing import DTypeLike

from fraccodec.attractor.fractal import Convergence
from fraccodec.attractor.sweep import Sweep
from fraccodec.exact.canvas import Group
from fraccodec.format.arrays import (
    DeviceArray,
    Int16,
    Int32,
    Int64,
    Numbers,
    Pixels,
    Planes,
    Resident,
    Sample,
)
from fraccodec.format.codings import Quadtree
from fraccodec.format.geometry import Box
from fraccodec.format.header import Layout
from fraccodec.format.tile import ResidentTile, TileCode
from fraccodec.parallel import Workers
from fraccodec.search.query import Search

if TYPE_CHECKING:  # a decoder does not import it
    from fraccodec.rdo.options import HybridInputs, Round, Shortlists, Window

Strengths = tuple[int, int]  # of the post-filter, for luma and for chroma


class TileJob(NamedTuple):
    """One tile to be encoded in `fractal` mode."""

    pixels: int
    colours: int
    run: "Callable[[Kernels], bytes]"


class Gather(Protocol):
    def __call__(
        self, parts: Sequence[tuple[Box, Resident[Sample]]], box: Box, /
    ) -> Resident[Sample]: ...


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

    # These run on the CPU. decoder/gpu.py has its own ways to read tiles and to make pixels.

    choose_hybrid: "Callable[[TileCode, HybridInputs, Int32, int], tuple[Int16, bytes]]"
    """(blank tile, inputs, model, rate): fill it, and give its decoded planes and its stream."""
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
    to_pixels: Callable[[Planes, Layout], Pixels]
    """(planes, layout): their pixels, of shape (height, width, colours)."""

    # A GPU runs the rest only for a batch of tiles, and their arrays then stay on it.

    to_planes: Callable[[Pixels, Layout, tuple[int, int]], Planes]
    """(pixels, layout, shape): their colour as planes, padded to that shape."""
    shortlists: "Callable[[Planes, int, tuple[Window, ...], int, Workers], Shortlists]"
    """(planes, tree, windows, smallest side, workers): the maps that `revise` will try."""
    revise: "Callable[[ResidentTile, Planes, Round, Resident[np.int32]], ResidentTile]"
    """(tile, its decoded planes, round, model): a `fractal` tile one round of choosing later.
    The old tile may be used up."""
    attract: Callable[[ResidentTile, Planes, int, int, Convergence | None], bool | None]
    """(tile, planes, tree, sweeps, convergence): decode one tree of a `fractal` tile into the
    planes. It gives False if a domain is outside the tile. A GPU, which would have to wait,
    gives None."""
    side_info: Callable[[ResidentTile], Resident[np.int8]]
    """(tile): the side information that the post-filter gets for each 2×2 quad."""
    gather: Gather
    """(arrays of several tiles, box): the values in the box. Beyond the tiles, edges repeat."""
    filter: Callable[[Planes, Resident[np.int8], Quadtree, Strengths, Box], Planes]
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
    start: Callable[[], None] = lambda: None
    """Set a GPU to work on the calls so far, because the CPU has something else to do."""

    is_resident: bool = False  # whether those arrays are on a GPU
    to_gpu: Callable[[Sequence[TileJob], Workers], list[bytes]] | None = None

    def offload(self, jobs: Sequence[TileJob], workers: Workers) -> list[bytes]:
        """Run them all at once on the GPU, if there is one, or else on the threads.

        Should the GPU fail under `auto`, they run again from their start, on the CPU.
        """
        if self.to_gpu:
            return self.to_gpu(jobs, workers)
        return workers.map(lambda job: job.run(self), jobs)
