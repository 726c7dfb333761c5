"""Launches the kernels that take a whole `fractal` tile: reading it, its attractor, and a round of
choosing."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from fraccodec.attractor.fractal import Convergence
from fraccodec.backends.cuda.device import WATCHDOG_WORK
from fraccodec.backends.cuda.program import Program
from fraccodec.backends.cuda.queue import CudaArray, Queue
from fraccodec.format.arrays import Planes, Resident
from fraccodec.format.codings import Quadtree
from fraccodec.format.header import MAX_SIDE, SIDES, SUPERBLOCK, UNIT
from fraccodec.format.tables.packed import packed_tables
from fraccodec.format.tables.trained import fresh_model, tables_name
from fraccodec.format.tile import RANGE, DeviceTile, ResidentTile, TileCode
from fraccodec.rdo.options import Round

ENTROPY, REVISE = Program("entropy.cu", 32), Program("revise.cu", 32)
CONDENSATION, ATTRACTOR = Program("condensation.cu", 32), Program("attractor.cu", 512)
# Generous bounds on instructions, for the watchdog: of a pixel in a sweep, and in a node's trial.
_SWEEP_WORK, _TRIAL_WORK = 2**7, 2**12
_TRIAL_OVERHEAD = 48  # in pixels


@dataclass(frozen=True)
class CudaTile(DeviceTile):
    ranges: CudaArray
    levels: CudaArray
    outside: CudaArray  # one number, which `attract` sets if a domain is outside the tile
    queue: Queue

    def on_cpu(self) -> TileCode:
        ranges, levels = self.queue.download(self.ranges, self.levels)
        return TileCode(self.coding, ranges, levels)

    @property
    def arguments(self) -> tuple[object, ...]:
        planes, height, width = self.levels.shape
        shape = height, width, planes, self.coding.qstep, self.coding.tools
        return shape, self.ranges, self.levels

    @property
    def tables(self) -> CudaArray:
        return self.queue.device.constant("tables", packed_tables)


def first_node(shape: tuple[int, ...], side: int) -> int:
    """As kernels/cuda/nodes.cuh numbers them."""
    return sum(shape[0] // smaller * (shape[1] // smaller) for smaller in SIDES if smaller < side)


def upload(queue: Queue, tile: ResidentTile) -> CudaTile:
    if isinstance(tile, CudaTile):
        return tile
    arrays = queue.upload(tile.ranges), queue.upload(tile.levels), queue.zeros((1,), np.int32)
    return CudaTile(tile.coding, *arrays, queue)


def _blank(queue: Queue, coding: Quadtree, shape: tuple[int, ...]) -> CudaTile:
    ranges = queue.zeros((min(shape[0], 2), shape[1] // UNIT, shape[2] // UNIT), RANGE)
    return CudaTile(
        coding, ranges, queue.zeros(shape, np.int16), queue.zeros((1,), np.int32), queue
    )


def flat(queue: Queue, coding: Quadtree, shape: tuple[int, ...]) -> CudaTile:
    tile = _blank(queue, coding, shape)
    queue.for_each(REVISE, "flatten", tile.ranges.size, tile.ranges.size, tile.ranges)
    return tile


def read(queue: Queue, stream: memoryview, coding: Quadtree, shape: tuple[int, ...]) -> CudaTile:
    """Entropy decoding. It cannot be cut into short launches, so it is not for a watchdog."""
    tile = _blank(queue, coding, shape)
    trained = queue.device.constant(("model", tables_name(coding)), partial(fresh_model, coding))
    queue.launch(
        ENTROPY, "read_tile", 1, *tile.arguments, tile.tables,
        trained, queue.empty(trained.shape, trained.dtype),
        queue.upload(np.frombuffer(stream, np.uint8)), len(stream),
    )  # fmt: skip
    return tile


def attract(
    queue: Queue,
    resident: ResidentTile,
    planes: Planes,
    tree: int,
    sweeps: int,
    convergence: Convergence | None,
) -> None:
    tile, units = upload(queue, resident), first_node(planes.shape[1:], 2 * UNIT)
    term, mapped = (queue.empty(planes.shape, np.int16) for _ in range(2))
    arguments = *tile.arguments, tile.tables, tree
    queue.launch(CONDENSATION, "condense", units, *arguments, sweeps, planes, term)
    work, mapped_units = _SWEEP_WORK * units * UNIT**2, queue.empty((units,), np.int32)
    at_once = max(WATCHDOG_WORK // work if queue.device.has_watchdog else sweeps, 1)
    for first in range(0, max(sweeps, 1), at_once):  # even with no sweeps, domains are checked
        queue.launch(
            ATTRACTOR, "attract", 1, *arguments, first, min(first + at_once, sweeps),
            planes, term, mapped, mapped_units, tile.outside, *(convergence or [None] * 3),
            work=work * at_once,
        )  # fmt: skip


def revise(
    queue: Queue, resident: ResidentTile, picture: Planes, round_: Round, model: Resident[np.int32]
) -> CudaTile:
    """In place."""
    tile, (_, height, width) = upload(queue, resident), picture.shape
    nodes = first_node((height, width), 2 * MAX_SIDE)
    superblocks = -(-height // SUPERBLOCK) * -(-width // SUPERBLOCK)
    tried = (
        queue.empty((nodes, 2), np.int64),
        queue.empty((nodes,), RANGE),
        queue.empty((superblocks, len(SIDES) + 1, 2, MAX_SIDE, MAX_SIDE), np.int16),
    )
    moved, most_moved = round_.refit or (None, 0)
    shortlists = [queue.upload(maps) for maps in round_.shortlists]
    lengths = [maps.shape[2] for maps in shortlists]
    settings = round_.preset, *round_.costs, lengths, round_.tree, most_moved
    for side in reversed(SIDES):  # a node is left out if one above it will not be split
        queue.launch(
            REVISE, "try_nodes", height // side * (width // side), *tile.arguments, tile.tables,
            model, picture, round_.original, *shortlists, round_.aq_offsets, settings, moved,
            side, *tried, work=_TRIAL_WORK * (side**2 + _TRIAL_OVERHEAD),
        )  # fmt: skip
    queue.launch(
        REVISE, "place_ranges", superblocks,
        *tile.arguments, round_.preset, round_.tree, round_.refit is not None, *tried,
    )  # fmt: skip
    return tile
