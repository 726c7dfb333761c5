"""The post-filter."""

from collections.abc import Sequence

from fraccodec.arrays import Int16
from fraccodec.backends.host import Host
from fraccodec.decoder.mosaic import DecodedTile, gather
from fraccodec.geometry import Box

MARGIN = 16


def filtered(
    tiles: Sequence[DecodedTile], box: Box, strengths: tuple[int, int], host: Host
) -> Int16:
    return gather(((tile.canvas, tile.planes) for tile in tiles), box)
