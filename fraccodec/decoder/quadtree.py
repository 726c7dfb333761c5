"""What `hybrid`, `fractal` and maps alone share: decoding a few rows of tiles at a time."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from functools import partial
from threading import Lock
from typing import TypeVar

from fraccodec.backends.kernels import Kernels
from fraccodec.container.quadtree import read_tile
from fraccodec.decoder.interface import Decoder
from fraccodec.decoder.postfilter import MARGIN, DecodedTile, filtered
from fraccodec.enlargement.cubic import ENLARGING_MARGIN
from fraccodec.format.arrays import Int16, Numbers, Planes, on_cpu
from fraccodec.format.codings import Quadtree
from fraccodec.format.geometry import Box
from fraccodec.format.tile import TileCode
from fraccodec.parallel import Workers

AnyQuadtree = TypeVar("AnyQuadtree", bound=Quadtree)

_BATCH_TILES = 8  # for each thread


class QuadtreeDecoder(Decoder[AnyQuadtree]):
    """Each coding says how a tile's code becomes planes, and how they are enlarged."""

    @abstractmethod
    def planes(self, code: TileCode, kernels: Kernels) -> Int16:
        """A tile's canvas before the post-filter."""

    @property
    def enlarging_margin(self) -> int:
        return ENLARGING_MARGIN

    @abstractmethod
    def enlarged(
        self,
        smooth: Int16,
        box: Box,
        tile: DecodedTile,
        nearby: Sequence[DecodedTile],
        kernels: Kernels,
    ) -> Int16:
        """A box of a tile at the view's zoom. `smooth` is its filtered planes, with the margin."""

    @property
    def needed(self) -> Box:
        return self.view.source.grown(self._reach)

    @property
    def _reach(self) -> int:
        """How far beyond a pixel its inputs lie."""
        if not self.view.is_filtered:
            return 0
        return MARGIN + (self.enlarging_margin if self.view.zoom > 1 else 0)

    def around(self, number: int) -> list[int]:
        """The tiles on which the part of this one that shows depends."""
        shown = self.header.tile(number).overlap(self.view.source)
        return self.header.tiles_over(shown.grown(self._reach))

    def decode(self, kernels: Kernels, workers: Workers) -> Numbers:
        header, view, reach = self.header, self.view, self._reach
        output, lost, shown = self.output(kernels), self.file.lost, header.tiles_over(view.source)
        for number in lost.intersection(shown):
            output.blank(header.tile(number).overlap(view.source))
        wanted = [number for number in shown if number not in lost]
        decode = partial(self._decode_tile, kernels)

        def put(tile: DecodedTile, nearby: Sequence[DecodedTile]) -> None:
            box = tile.box.overlap(view.source)
            alpha = [(other.box, other.alpha) for other in nearby if other.alpha is not None]
            output.put(box, self._finished(box, tile, nearby, kernels), alpha)

        if not reach:  # no tile needs another, so none is kept
            workers.map(lambda number: put(tile := decode(number), [tile]), wanted)
            return output.pixels

        def finish(number: int) -> None:
            tile = tiles.get(number)
            nearby = [
                tile.in_place_of(header.tile(other)) if other in lost else tiles.get(other)
                for other in self.around(number)
            ]
            put(tile, nearby)

        tiles, batch = _Tiles(decode), _BATCH_TILES * workers.threads
        for start in range(0, len(wanted), batch):
            current = wanted[start : start + batch]
            needed = sorted({other for number in current for other in self.around(number)} - lost)
            tiles.forget_before(needed[0])
            jobs: list[Callable[[], object]] = [partial(tiles.get, number) for number in needed]
            jobs += [partial(finish, number) for number in current]
            workers.map(lambda job: job(), jobs)
        return output.pixels

    def _decode_tile(self, kernels: Kernels, number: int) -> DecodedTile:
        payload, box = memoryview(self.file.tile(number).colour), self.header.tile(number)
        code, _ = read_tile(payload, self.coding, self.header.layout.colours, box, kernels)
        planes, shown = self.planes(code, kernels), box.overlap(self.view.source)
        needs_alpha = self.view.zoom > 1 or min(shown.width, shown.height) > 0
        alpha = self.plain_alpha(number) if needs_alpha else None
        return DecodedTile(box, code, planes, kernels, alpha)

    def _finished(
        self, box: Box, tile: DecodedTile, nearby: Sequence[DecodedTile], kernels: Kernels
    ) -> Planes:
        strengths = tile.code.on_cpu().strengths if self.view.is_filtered else (0, 0)
        if self.view.zoom == 1:
            return filtered(nearby, box, strengths, kernels)
        smooth = on_cpu(filtered(nearby, box.grown(self.enlarging_margin), strengths, kernels))
        return self.enlarged(smooth, box, tile, nearby, kernels)


class _Tiles:
    """Each is decoded by the first thread that asks for it."""

    def __init__(self, decode: Callable[[int], DecodedTile]) -> None:
        self._decode = decode
        self._decoded: dict[int, DecodedTile] = {}
        self._locks: dict[int, Lock] = {}

    def get(self, number: int) -> DecodedTile:
        with self._locks.setdefault(number, Lock()):
            if number not in self._decoded:
                self._decoded[number] = self._decode(number)
        return self._decoded[number]

    def forget_before(self, first: int) -> None:
        self._decoded = {number: tile for number, tile in self._decoded.items() if number >= first}
