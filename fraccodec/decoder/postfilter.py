"""The post-filter: a small trained network that removes seams and ringing.

It looks at the samples, and at side information that says where ranges meet and how they were
coded. It is the one stage that crosses tile borders, by MARGIN samples.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fraccodec.backends.kernels import Kernels, Strengths
from fraccodec.cached import cached_attribute
from fraccodec.format.arrays import Pixels, Planes, Resident, on_cpu
from fraccodec.format.geometry import Box, nearest_in
from fraccodec.format.header import canvas_of
from fraccodec.format.tile import ResidentTile
from fraccodec.postfilter.network import FILTER_MARGIN

MARGIN = FILTER_MARGIN + 1  # the network works on whole 2×2 quads


@dataclass(frozen=True)
class DecodedTile:
    """As its neighbours and the post-filter need it."""

    box: Box
    code: ResidentTile
    planes: Planes  # the whole canvas, before the post-filter
    kernels: Kernels
    alpha: Pixels | None = None  # (1, height, width)

    @cached_attribute
    def side_info(self) -> Resident[np.int8]:
        return self.kernels.side_info(self.code)

    @property
    def canvas(self) -> Box:
        _, height, width = self.planes.shape
        return Box(self.box.left, self.box.top, self.box.left + width, self.box.top + height)

    def in_place_of(self, lost: Box) -> "DecodedTile":
        """A neighbour that is lost, as this tile's own edge repeated."""
        height, width = canvas_of(lost)
        canvas = Box(lost.left, lost.top, lost.left + width, lost.top + height)
        planes = nearest_in(on_cpu(self.planes), self.canvas, canvas)
        alpha = None if self.alpha is None else nearest_in(self.alpha, self.box, lost)
        tile = DecodedTile(lost, self.code, planes, self.kernels, alpha)
        vars(tile)["side_info"] = nearest_in(
            on_cpu(self.side_info), _halved(self.canvas), _halved(canvas)
        )
        return tile


def _halved(canvas: Box) -> Box:
    return Box(*(edge // 2 for edge in canvas))


def filtered(
    tiles: Sequence[DecodedTile], box: Box, strengths: Strengths, kernels: Kernels
) -> Planes:
    """The filtered samples of a box, from all the tiles within MARGIN of it."""
    sources = [(tile.canvas, tile.planes) for tile in tiles]
    if not any(strengths):
        return kernels.gather(sources, box)
    quads = Box(box.left // 2, box.top // 2, -(-box.right // 2), -(-box.bottom // 2))
    wide = quads.grown(FILTER_MARGIN // 2)
    planes = kernels.gather(sources, wide.scaled(2))
    side_info = kernels.gather([(_halved(tile.canvas), tile.side_info) for tile in tiles], wide)
    coding = tiles[0].code.coding
    return kernels.filter(planes, side_info, coding, strengths, box.relative_to(quads.scaled(2)))
