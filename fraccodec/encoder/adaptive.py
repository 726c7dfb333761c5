"""What `fractal` and `hybrid` mode share: tiles, each searched once and coded at any step."""

from dataclasses import replace
from typing import Generic, Protocol, TypeVar

import numpy as np

from fraccodec.backends.engine import Engine
from fraccodec.container.chunks import StoredTile, write_file
from fraccodec.container.deflate import write_alpha
from fraccodec.container.streams import write_tile
from fraccodec.decoder import postfilter
from fraccodec.decoder.mosaic import DecodedTile
from fraccodec.format.arrays import Int16, Pixels
from fraccodec.format.geometry import Box, pad
from fraccodec.format.header import Adaptive, Header, Layout, canvas_of
from fraccodec.format.metadata import Metadata
from fraccodec.format.samples import PEAK
from fraccodec.format.tile import FULL_STRENGTH, TileCode
from fraccodec.parallel import Workers
from fraccodec.pixels.fidelity import squared_error
from fraccodec.pixels.planes import to_planes

Found = TypeVar("Found")


class ModeEncoder(Protocol[Found]):
    def coding(self, qstep: int) -> Adaptive: ...

    @property
    def tries_filter(self) -> bool: ...

    def search(self, planes: Int16, engine: Engine) -> Found:
        """All that does not depend on the step."""

    def choose(
        self, planes: Int16, found: Found, qstep: int, engine: Engine
    ) -> tuple[TileCode, Int16]:
        """A tile's code, and its planes as they will be decoded before the post-filter."""


class TiledImage(Generic[Found]):
    """An image to be coded once or, if `keeps_search`, at several steps in turn."""

    def __init__(
        self,
        pixels: Pixels,
        layout: Layout,
        metadata: Metadata,
        mode: ModeEncoder[Found],
        engine: Engine,
        keeps_search: bool,
    ) -> None:
        self._pixels, self._layout, self._metadata = pixels, layout, metadata
        self._mode, self._engine, self._keeps_search = mode, engine, keeps_search
        self._searched: dict[int, tuple[Found, bytes]] = {}

    def encode(self, qstep: int, workers: Workers) -> bytes:
        header = Header(self._layout, self._mode.coding(qstep))
        engine = replace(self._engine, workers=workers.split(header.tile_count))
        tiles = workers.map(
            lambda i: self._tile(i, header.tile(i), qstep, engine), range(header.tile_count)
        )
        return write_file(header, self._metadata, tiles)

    def _tile(self, number: int, box: Box, qstep: int, engine: Engine) -> StoredTile:
        pixels = self._pixels[box.slices]
        planes = pad(to_planes(pixels, self._layout), canvas_of(box))
        found, alpha = self._searched.get(number) or (
            self._mode.search(planes, engine),
            write_alpha(pixels[..., -1]) if self._layout.has_alpha else b"",
        )
        if self._keeps_search:
            self._searched[number] = found, alpha
        code, picture = self._mode.choose(planes, found, qstep, engine)
        if self._mode.tries_filter:
            tile = DecodedTile(box, code, picture, engine.host.marks(code))
            code = replace(code, strengths=_best_strengths(tile, planes, self._layout, engine))
        return StoredTile(write_tile(code, engine.host), alpha)


def _best_strengths(
    tile: DecodedTile, original: Int16, layout: Layout, engine: Engine
) -> tuple[int, int]:
    """By least squares, so that pictures unlike those it was trained on are never made worse."""
    full = postfilter.filtered([tile], tile.canvas, (FULL_STRENGTH, FULL_STRENGTH), engine.host)
    change, wanted = full - tile.planes, original - tile.planes

    def strength(planes: slice) -> int:
        along, energy = (
            int(np.einsum("pyx,pyx", change[planes], other[planes], dtype=np.int64))
            for other in (wanted, change)
        )
        return min(max((2 * FULL_STRENGTH * along + energy) // (2 * energy or 1), 0), 15)

    strengths = strength(slice(1)), strength(slice(1, 3))
    if not tile.code.coding.has_condensation:
        return strengths
    # In a plain picture, a change that is right on average can still upset the rounding.
    scaled = (
        change
        * np.array([strengths[0], strengths[1], strengths[1]], np.int32)[: len(change), None, None]
    )
    filtered = (tile.planes + (scaled + FULL_STRENGTH // 2) // FULL_STRENGTH).clip(0, PEAK)
    wanted_pixels, before, after = (
        engine.host.to_pixels(each.astype(np.int16), layout)
        for each in (original, tile.planes, filtered)
    )
    return (
        strengths
        if squared_error(wanted_pixels, after) < squared_error(wanted_pixels, before)
        else (0, 0)
    )
