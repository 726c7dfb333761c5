"""The post-filter: a small trained network that removes seams and ringing.

It looks at the samples, and at side information that says where ranges meet and how they were
coded. It is the one stage that crosses tile borders, by MARGIN samples.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from fraccodec.backends.kernels import Kernels, Strengths
from fraccodec.cached import cached_attribute
from fraccodec.format.arrays import Int8, Pixels, Planes
from fraccodec.format.geometry import Box, gather
from fraccodec.format.tile import TileCode
from fraccodec.postfilter.network import FILTER_MARGIN

MARGIN = FILTER_MARGIN + 1  # the network works on whole 2×2 quads


@dataclass(frozen=True)
class DecodedTile:
    """As its neighbours and the post-filter need it."""

    box: Box
    code: TileCode
    planes: Planes  # the whole canvas, before the post-filter
    kernels: Kernels
    alpha: Pixels | None = None  # (1, height, width)

    @cached_attribute
    def side_info(self) -> Int8:
        return self.kernels.side_info(self.code)

    @property
    def canvas(self) -> Box:
        _, height, width = self.planes.shape
        return Box(self.box.left, self.box.top, self.box.left + width, self.box.top + height)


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
    side_info = gather(
        ((Box(*(edge // 2 for edge in tile.canvas)), tile.side_info) for tile in tiles), wide
    )
    coding = tiles[0].code.coding
    return kernels.filter(planes, side_info, coding, strengths, box.relative_to(quads.scaled(2)))
