"""Launches the kernels that take a whole `fractal` tile: its attractor, and a round of choosing."""

import numpy as np

from fraccodec.attractor.fractal import Convergence
from fraccodec.backends.cuda.device import NULL, Device
from fraccodec.backends.cuda.program import Program
from fraccodec.format.arrays import Planes, Resident
from fraccodec.format.codings import Quadtree
from fraccodec.format.header import MAX_SIDE, SIDES, SUPERBLOCK, UNIT
from fraccodec.format.tables.packed import packed_tables
from fraccodec.format.tile import RANGE, DeviceTile, ResidentTile
from fraccodec.rdo.options import Round

CONDENSATION, ATTRACTOR = Program("condensation.cu", 32), Program("attractor.cu", 512)
# Small nodes are most of them, and more fit a multiprocessor if their scratch space is small too.
_LARGEST_SMALL = 8
LARGE_NODES = Program("revise.cu", 32)
SMALL_NODES = Program("revise.cu", 32, (f"LARGEST={_LARGEST_SMALL}",))


def first_node(shape: tuple[int, ...], side: int) -> int:
    """As kernels/cuda/nodes.cuh numbers them."""
    return sum(shape[0] // smaller * (shape[1] // smaller) for smaller in SIDES if smaller < side)


def upload(device: Device, tile: ResidentTile) -> DeviceTile:
    return DeviceTile(tile.coding, device.upload(tile.ranges), device.upload(tile.levels))


def flat(device: Device, coding: Quadtree, shape: tuple[int, ...]) -> DeviceTile:
    trees, rows, columns = min(shape[0], 2), shape[1] // UNIT, shape[2] // UNIT
    ranges = device.empty((trees, rows, columns), RANGE)
    count = trees * rows * columns
    device.for_each(SMALL_NODES, "flatten", count, count, ranges)
    return DeviceTile(coding, ranges, device.zeros(shape, np.int16))


def attract(
    device: Device,
    tile: ResidentTile,
    planes: Planes,
    tree: int,
    sweeps: int,
    convergence: Convergence | None,
) -> bool:
    units, outside = first_node(planes.shape[1:], 2 * UNIT), device.empty(1, np.int32)
    term, mapped = (device.empty(planes.shape, np.int16) for _ in range(2))
    tables = device.constant("tables", packed_tables)
    arguments = *_arguments(tile), tables, tree, sweeps, planes, term
    device.launch(CONDENSATION, "condense", units, *arguments)
    scratch = mapped, device.empty(units, np.int32)
    device.launch(
        ATTRACTOR, "attract", 1, *arguments, *scratch, outside, *(convergence or [NULL] * 3)
    )
    return not device.download(outside)[0]


def revise(
    device: Device, tile: ResidentTile, picture: Planes, round_: Round, model: Resident[np.int32]
) -> ResidentTile:
    """In place."""
    _, height, width = picture.shape
    split, nodes = (first_node((height, width), 2 * side) for side in (_LARGEST_SMALL, MAX_SIDE))
    tried = (
        device.empty((nodes, 2), np.int64),
        device.empty(nodes, RANGE),
        device.empty((len(SIDES), 2, height, width), np.int16),
    )
    moved, most_moved = round_.refit or (NULL, 0)
    aq_offsets = NULL if round_.aq_offsets is None else round_.aq_offsets
    lengths = [maps.shape[2] for maps in round_.shortlists]
    settings = round_.preset, *round_.costs, lengths, round_.tree, most_moved
    for program, first, end in (LARGE_NODES, split, nodes), (SMALL_NODES, 0, split):
        device.launch(
            program, "try_nodes", end - first, *_arguments(tile),
            device.constant("tables", packed_tables), model, picture, round_.original,
            *round_.shortlists, aq_offsets, settings, moved, first, *tried,
        )  # fmt: skip
    device.launch(
        SMALL_NODES, "place_ranges", -(-height // SUPERBLOCK) * -(-width // SUPERBLOCK),
        *_arguments(tile), round_.preset, round_.tree, round_.refit is not None, *tried,
    )  # fmt: skip
    return tile


def _arguments(tile: ResidentTile) -> tuple[object, ...]:
    planes, height, width = tile.levels.shape
    return (height, width, planes, tile.coding.qstep, tile.coding.tools), tile.ranges, tile.levels
