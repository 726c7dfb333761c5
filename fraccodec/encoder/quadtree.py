"""What `hybrid`, `fractal` and maps alone share: tiles, searched once and coded at any step."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Generic, NamedTuple, Protocol, TypeVar

from fraccodec.backends.kernels import Kernels, TileJob
from fraccodec.container.quadtree import write_tile
from fraccodec.decoder import postfilter
from fraccodec.decoder.postfilter import DecodedTile
from fraccodec.encoder.finishing import CodedBase
from fraccodec.format.arrays import Pixels, Planes
from fraccodec.format.codings import Fractal, Quadtree
from fraccodec.format.header import Header, Layout, canvas_of
from fraccodec.format.tile import FULL_STRENGTH, TileCode
from fraccodec.parallel import Workers

Searched = TypeVar("Searched")


class Chosen(NamedTuple):
    code: TileCode
    planes: Planes  # as they will be decoded, before the post-filter
    stream: bytes | None = None  # if it was written on the way


class TileEncoder(Protocol[Searched]):
    """The interface of each quadtree coding's encoder."""

    def coding(self, qstep: int) -> Quadtree: ...

    @property
    def tries_filter(self) -> bool: ...

    def search(self, planes: Planes, kernels: Kernels, workers: Workers) -> Searched:
        """All that does not depend on the step."""

    def choose(
        self, planes: Planes, found: Searched, qstep: int, kernels: Kernels, workers: Workers
    ) -> Chosen: ...


class TiledImage(Generic[Searched]):
    """An image to be coded at one step, or at several in turn."""

    def __init__(
        self,
        pixels: Pixels,
        layout: Layout,
        encoder: TileEncoder[Searched],
        kernels: Kernels,
        is_filtered: bool,
    ) -> None:
        self._pixels, self._layout = pixels, layout
        self._encoder, self._kernels, self._is_filtered = encoder, kernels, is_filtered
        self._searched: dict[tuple[int, bool], Searched] = {}  # by tile, and if on a GPU

    def encode(
        self,
        qstep: int,
        workers: Workers,
        keeps_search: bool,
        amend: Callable[[int, Searched], Searched] = lambda _, found: found,
    ) -> CodedBase:
        """`keeps_search` spends memory to save time at the next step. `amend` is given each tile's
        number and what its search found."""
        coding = self._encoder.coding(qstep)
        header = Header(self._layout, coding)
        boxes = [header.tile(number) for number in range(header.tile_count)]
        share = workers.split(header.tile_count)

        def tile(number: int, kernels: Kernels) -> bytes:
            box, key = boxes[number], (number, kernels.is_resident)
            searched = self._searched
            planes = kernels.to_planes(self._pixels[box.slices], header.layout, canvas_of(box))
            found = (
                searched[key] if key in searched else self._encoder.search(planes, kernels, share)
            )
            if keeps_search:
                searched[key] = found
            code, picture, stream = self._encoder.choose(
                planes, amend(number, found), qstep, kernels, share
            )
            decoded = DecodedTile(box, code, picture, kernels)
            strengths = self._strengths(decoded, planes, header.layout, kernels)
            return write_tile(replace(code, strengths=strengths), kernels, stream)

        if not isinstance(coding, Fractal):
            return CodedBase(
                header, workers.map(partial(tile, kernels=self._kernels), range(len(boxes)))
            )
        jobs = [
            TileJob(box.width * box.height, header.layout.colours, partial(tile, number))
            for number, box in enumerate(boxes)
        ]
        return CodedBase(header, self._kernels.offload(jobs, workers))

    def _strengths(
        self, tile: DecodedTile, original: Planes, layout: Layout, kernels: Kernels
    ) -> tuple[int, int]:
        if not self._is_filtered:
            return 0, 0
        if not self._encoder.tries_filter:
            return FULL_STRENGTH, FULL_STRENGTH
        return _best_strengths(tile, original, layout, kernels)


def _best_strengths(
    tile: DecodedTile, original: Planes, layout: Layout, kernels: Kernels
) -> tuple[int, int]:
    """By least squares, so that pictures unlike those it was trained on are never made worse."""
    full = postfilter.filtered([tile], tile.canvas, (FULL_STRENGTH, FULL_STRENGTH), kernels)
    luma, chroma = (
        min(max((2 * FULL_STRENGTH * along + energy) // (2 * energy or 1), 0), 15)
        for along, energy in kernels.change_products(original, tile.planes, full).tolist()
    )
    if not isinstance(tile.code.coding, Fractal):
        return luma, chroma
    # In a plain picture, a change that is right on average can still upset the rounding.
    before, after = kernels.pixel_errors(original, tile.planes, full, (luma, chroma), layout)
    return (luma, chroma) if after < before else (0, 0)
