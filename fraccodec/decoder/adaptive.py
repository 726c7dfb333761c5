"""The picture in a `fractal` or `hybrid` file, a few rows of tiles at a time."""

from collections.abc import Sequence

import numpy as np

from fraccodec.arrays import Int16
from fraccodec.backends.engine import Engine
from fraccodec.code import PEAK, Adaptive, Header, TileCode
from fraccodec.container.chunks import FracFile
from fraccodec.container.deflate import read_alpha
from fraccodec.container.streams import read_tile
from fraccodec.decoder import postfilter
from fraccodec.decoder.mosaic import DecodedTile, gather
from fraccodec.decoder.output import Output
from fraccodec.decoder.scale import ENLARGING_MARGIN, View, enlarge
from fraccodec.decoder.sweeps import attractor_of, iterate
from fraccodec.errors import CorruptFileError
from fraccodec.geometry import Box

_REACH = postfilter.MARGIN + ENLARGING_MARGIN  # how far beyond a pixel its inputs lie
_BATCH_TILES = 8  # for each thread


def stored_area(header: Header, view: View) -> Box:
    """The tiles that must be decoded."""
    rows, columns = header.tiles_over(view.source.grown(_REACH))
    across = header.tile_counts[1]
    first, last = (header.tile(rows[i] * across + columns[i]) for i in (0, -1))
    return Box(first.left, first.top, last.right, last.bottom)


def draw(
    file: FracFile, coding: Adaptive, iterations: int | None, output: Output, engine: Engine
) -> None:
    header, view = file.front.header, output.view
    across = header.tile_counts[1]

    def numbers(box: Box) -> list[int]:
        rows, columns = header.tiles_over(box)
        return [row * across + column for row in rows for column in columns]

    def load(number: int) -> DecodedTile:
        stored, box, layout = file.tile(number), header.tile(number), header.layout
        code, _ = read_tile(memoryview(stored.colour), coding, layout.colours, box, engine.host)
        alpha = (
            read_alpha(memoryview(stored.alpha), box, layout)[None] if layout.has_alpha else None
        )
        return DecodedTile(
            box, code, tile_planes(code, 1, iterations, engine), postfilter.marks_of(code), alpha
        )

    def finish(number: int) -> None:
        tile = decoded[number]
        box = tile.box.overlap(view.source)
        nearby = [decoded[other] for other in numbers(box.grown(_REACH))]
        output.put(
            box,
            _planes(tile, nearby, box, view.zoom, iterations, engine),
            [(other.box, other.alpha) for other in nearby if other.alpha is not None],
        )

    decoded: dict[int, DecodedTile] = {}
    wanted, batch = numbers(view.source), _BATCH_TILES * engine.workers.threads
    for start in range(0, len(wanted), batch):
        current = wanted[start : start + batch]
        needed = {
            n for i in current for n in numbers(header.tile(i).overlap(view.source).grown(_REACH))
        }
        decoded = {number: tile for number, tile in decoded.items() if number >= min(needed)}
        missing = sorted(needed - decoded.keys())
        decoded.update(zip(missing, engine.workers.map(load, missing), strict=True))
        engine.workers.map(finish, current)


def tile_planes(code: TileCode, zoom: int, iterations: int | None, engine: Engine) -> Int16:
    """A tile's canvas before the post-filter."""
    if code.coding.is_fractal:
        attractors = (attractor_of(code, plane) for plane in range(len(code.ranges)))
        return np.stack([iterate(each, zoom, iterations, engine.backend) for each in attractors])
    if (planes := engine.host.rebuild(code)) is None:
        raise CorruptFileError("a map points at pixels that are not decoded before it")
    return planes


def _planes(
    tile: DecodedTile,
    nearby: Sequence[DecodedTile],
    box: Box,
    zoom: int,
    iterations: int | None,
    engine: Engine,
) -> Int16:
    if zoom == 1:
        return postfilter.filtered(nearby, box, tile.code.strengths, engine.host)
    wide = box.grown(ENLARGING_MARGIN)
    smooth = postfilter.filtered(nearby, wide, tile.code.strengths, engine.host)
    if tile.code.coding.is_fractal:
        # The maps supply the finer grid's detail; only the filter's correction is resampled.
        correction = smooth - gather(((other.canvas, other.planes) for other in nearby), wide)
        fine = tile_planes(tile.code, zoom, iterations, engine)
        enlarged = (
            enlarge(correction, zoom) + fine[:, *box.scaled(zoom).inside(tile.canvas.scaled(zoom))]
        )
    else:
        enlarged = enlarge(smooth, zoom)
    return enlarged.clip(0, PEAK).astype(np.int16)
