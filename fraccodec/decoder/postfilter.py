"""The post-filter: a small trained network that removes seams and ringing.

It looks at the samples, and at marks that say where ranges meet and how they were coded. It is
the one stage that crosses tile borders, by MARGIN samples.
"""

from collections.abc import Sequence

from fraccodec.backends.host import Host
from fraccodec.decoder.mosaic import DecodedTile, gather
from fraccodec.format.arrays import Int16
from fraccodec.format.geometry import Box
from fraccodec.format.tables.trained import network
from fraccodec.postfilter.network import FILTER_MARGIN

MARGIN = FILTER_MARGIN + 1  # the network works on whole 2×2 quads


def filtered(
    tiles: Sequence[DecodedTile], box: Box, strengths: tuple[int, int], host: Host
) -> Int16:
    """The filtered samples of a box, from all the tiles within MARGIN of it."""
    if not any(strengths):
        return gather(((tile.canvas, tile.planes) for tile in tiles), box)
    quads = Box(box.left // 2, box.top // 2, -(-box.right // 2), -(-box.bottom // 2))
    wide = quads.grown(FILTER_MARGIN // 2)
    planes = gather(((tile.canvas, tile.planes) for tile in tiles), wide.scaled(2))
    marks = gather(
        ((Box(*(edge // 2 for edge in tile.canvas)), tile.marks) for tile in tiles), wide
    )
    coding = tiles[0].code.coding
    result = host.filter(planes, marks, network(coding), coding.qstep, strengths)
    return result[:, *box.inside(quads.scaled(2))]
