"""The `native` back end: the table's entries in C, which release the GIL while they run."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from fraccodec.attractor.fractal import Convergence
from fraccodec.backends import reference
from fraccodec.backends.extension import PICTURE_SLACK, Extension
from fraccodec.backends.kernels import Kernels, Strengths
from fraccodec.exact.canvas import Group
from fraccodec.format.arrays import (
    Int8,
    Int16,
    Int32,
    Int64,
    Pixels,
    Planes,
    Resident,
    UInt8,
    on_cpu,
)
from fraccodec.format.codings import QUADTREE_CODINGS, MapsAlone, Quadtree
from fraccodec.format.geometry import Box, pad
from fraccodec.format.header import Layout
from fraccodec.format.tile import Account, ResidentTile, TileCode
from fraccodec.format.versions import VERSION_OF
from fraccodec.parallel import Workers
from fraccodec.pixels.planes import matrices_of, to_pixels, to_planes
from fraccodec.postfilter.network import FILTER_MARGIN, SIDE_INFO_CHANNELS
from fraccodec.search.query import Found, Query

if TYPE_CHECKING:
    from fraccodec.rdo.options import HybridInputs, Round

# A chunk of ranges folds each domain anew, so it should be large; but it should also fit the
# second-level cache, and end soon enough for progress and Ctrl-C.
_CHUNK_SAMPLES = 2**18
_CHUNK_RANGES = 1024
_CHUNK_PRODUCTS = 2**33


def native_kernels(c: Extension) -> Kernels:
    search, to_pixels = partial(_search, c), partial(_to_pixels, c)
    return replace(
        reference.REFERENCE,
        name="native",
        is_compiled=True,
        search=search,
        sweep=partial(_sweep, c),
        choose_hybrid=partial(_choose_hybrid, c),
        reconstruct_hybrid=partial(_reconstruct_hybrid, c),
        write_tile=partial(_write_tile, c),
        read_tile=partial(_read_tile, c),
        write_group=partial(_write_group, c),
        read_group=partial(_read_group, c),
        side_info=partial(_side_info, c),
        to_planes=partial(_to_planes, c),
        to_pixels=to_pixels,
        shortlists=partial(reference.shortlists, search),
        revise=partial(_revise, c),
        attract=partial(_attract, c),
        filter=partial(_filter, c),
        pixel_errors=partial(reference.pixel_errors, to_pixels),
    )


def _search(c: Extension, query: Query, workers: Workers) -> Found:
    grid, count = query.pool.grid, len(query.corners)
    found = Found.nothing(count, query.k)
    if not (count and grid.rows and grid.columns):
        return found
    plane, shrunk = np.ascontiguousarray(query.plane), np.ascontiguousarray(query.pool.shrunk())
    corners, windows = np.ascontiguousarray(query.corners), np.ascontiguousarray(query.windows)
    if query.pool.ranks is None or query.limits is None:
        ranks, limits = np.zeros((grid.rows, grid.columns), np.int32), np.ones(count, np.int32)
    else:
        ranks, limits = map(np.ascontiguousarray, (query.pool.ranks, query.limits))

    def search_chunk(chunk: slice) -> None:
        c.search(
            plane, corners[chunk], windows[chunk], limits[chunk], shrunk, ranks,
            grid.side, grid.step // grid.scale, *query.contrasts,
            *found.of(chunk),
        )  # fmt: skip

    workers.map(search_chunk, _chunks(windows, grid.side, workers.threads))
    return found


def _sweep(c: Extension, plane: Int16, maps: Int32, count: int) -> Int16:
    plane = plane.copy()
    c.sweep(plane, np.ascontiguousarray(maps), count)
    return plane


def _chunks(windows: Int32, side: int, threads: int) -> list[slice]:
    """Runs of ranges, of equal length and a multiple of `threads` in number."""
    domains = int((windows[:, 2] - windows[:, 0]).max()) * int(
        (windows[:, 3] - windows[:, 1]).max()
    )
    samples = min(_CHUNK_SAMPLES, _CHUNK_PRODUCTS // max(domains, 1))
    largest = min(_CHUNK_RANGES, max(samples // side**2, 16))
    size = -(-len(windows) // (threads * -(-len(windows) // (threads * largest))))
    return [slice(start, start + size) for start in range(0, len(windows), size)]


def _choose_hybrid(
    c: Extension, tile: TileCode, inputs: "HybridInputs", model: Int32, rate: int
) -> tuple[Int16, bytes]:
    samples, stream = np.empty(tile.levels.size + PICTURE_SLACK, np.int16), _room_for(tile)
    size = c.choose_hybrid(
        *tile_arguments(tile), samples, model, rate, stream, *_options(inputs),
        np.array(inputs.presets, np.int32),
        *_optional(None if inputs.budget is None else (inputs.budget,)),
    )  # fmt: skip
    planes = samples[:-PICTURE_SLACK].reshape(tile.levels.shape)
    return planes, stream[:size].tobytes().rstrip(b"\0")


def _reconstruct_hybrid(c: Extension, tile: TileCode) -> Int16 | None:
    samples = np.empty(tile.levels.size + PICTURE_SLACK, np.int16)
    valid = c.reconstruct_hybrid(*tile_arguments(tile), samples)
    return samples[:-PICTURE_SLACK].reshape(tile.levels.shape) if valid else None


def _revise(
    c: Extension,
    resident: ResidentTile,
    picture: Planes,
    round_: "Round",
    model: Resident[np.int32],
) -> TileCode:
    previous = resident.on_cpu()
    tile = replace(previous, ranges=previous.ranges.copy(), levels=previous.levels.copy())
    c.revise(
        *tile_arguments(previous), picture, model, *_options(round_),
        np.array(round_.preset, np.int32), round_.tree, tile.levels, tile.ranges,
        *_optional(round_.refit),
    )  # fmt: skip
    return tile


def _attract(
    c: Extension,
    tile: ResidentTile,
    planes: Planes,
    tree: int,
    sweeps: int,
    convergence: Convergence | None,
) -> bool:
    arguments = *tile_arguments(tile.on_cpu()), planes, tree, sweeps
    return bool(c.attract(*arguments, *_optional(convergence)))


def _room_for(tile: TileCode) -> UInt8:
    """No decision costs more than 13 bits, and no sample more than 20 decisions."""
    return np.empty(40 * tile.levels.size, np.uint8)


def _write_tile(c: Extension, tile: TileCode, model: Int32, rate: int) -> bytes:
    stream, accounts = _room_for(tile), np.empty(len(Account), np.int64)
    size = c.write_tile(*tile_arguments(tile), model, rate, stream, accounts)
    return stream[:size].tobytes().rstrip(b"\0")


def _read_tile(c: Extension, stream: memoryview, tile: TileCode, model: Int32, rate: int) -> Int64:
    accounts = np.empty(len(Account), np.int64)
    c.read_tile(*tile_arguments(tile), model, rate, stream, accounts)
    return accounts


def _write_group(c: Extension, group: Group, model: Int32) -> bytes:
    # No sample takes more than 24 decisions of 13 bits, and 42 raw bits.
    stream = np.empty(48 * group.samples.size + 8, np.uint8)
    size = c.write_group(*group, model, stream)
    return stream[:size].tobytes().rstrip(b"\0")


def _read_group(c: Extension, stream: bytes, group: Group, model: Int32) -> None:
    c.read_group(*group, model, stream)


def _side_info(c: Extension, tile: ResidentTile) -> Int8:
    _, height, width = tile.levels.shape
    side_info = np.empty((SIDE_INFO_CHANNELS, height // 2, width // 2), np.int8)
    c.side_info(*tile_arguments(tile.on_cpu()), side_info)
    return side_info


def _filter(
    c: Extension,
    planes: Planes,
    side_info: Resident[np.int8],
    coding: Quadtree,
    strengths: Strengths,
    crop: Box,
) -> Int16:
    count, height, width = planes.shape
    out = np.empty((count, height - 2 * FILTER_MARGIN, width - 2 * FILTER_MARGIN), np.int16)
    known = list(VERSION_OF).index((coding.mode, coding.tools))
    c.filter(planes, side_info, known, coding.qstep, *strengths, out)
    return out[:, *crop.slices]


def _to_planes(c: Extension, pixels: Pixels, layout: Layout, shape: tuple[int, int]) -> Int16:
    if layout.span is not None or layout.colours == 1:
        return pad(to_planes(pixels, layout), shape)
    out = np.empty((3, *pixels.shape[:2]), np.int16)
    c.to_planes(np.ascontiguousarray(pixels[..., :3]), matrices_of(layout)[0], out)
    return pad(out, shape)


def _to_pixels(c: Extension, resident: Planes, layout: Layout) -> Pixels:
    planes = on_cpu(resident)
    if layout.span is not None:
        return to_pixels(planes, layout)
    out = np.empty((*planes.shape[1:], len(planes)), np.uint8)
    c.to_pixels(np.ascontiguousarray(planes), matrices_of(layout)[1], out)
    return out


def tile_arguments(tile: TileCode) -> tuple[object, ...]:
    coding = tile.coding
    spacing = coding.spacing if isinstance(coding, MapsAlone) else 0
    return (
        tile.levels,
        QUADTREE_CODINGS.index(type(coding)),
        coding.qstep,
        coding.tools,
        spacing,
        tile.ranges,
    )


def _options(inputs: "HybridInputs | Round") -> tuple[object, ...]:
    aq_offsets = () if inputs.aq_offsets is None else (inputs.aq_offsets,)
    return (
        inputs.original,
        *inputs.shortlists,
        *inputs.costs.quantiser,
        *inputs.costs.estimator,
        *aq_offsets,
    )


def _optional(fields: tuple[object, ...] | None) -> tuple[object, ...]:
    return (False,) if fields is None else (True, *fields)
