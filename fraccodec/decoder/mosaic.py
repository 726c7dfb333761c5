"""A decoded tile, as its neighbours and the post-filter need it."""

from dataclasses import dataclass

from fraccodec.backends.host import Host
from fraccodec.cached import cached_attribute
from fraccodec.format.arrays import Held, Int8, Pixels
from fraccodec.format.geometry import Box
from fraccodec.format.tile import TileCode


@dataclass(frozen=True)
class DecodedTile:
    box: Box
    code: TileCode
    planes: Held  # the whole canvas, before the post-filter
    host: Host
    alpha: Pixels | None = None  # (1, height, width)

    @cached_attribute
    def marks(self) -> Int8:
        return self.host.marks(self.code)

    @property
    def canvas(self) -> Box:
        _, height, width = self.planes.shape
        return Box(self.box.left, self.box.top, self.box.left + width, self.box.top + height)
