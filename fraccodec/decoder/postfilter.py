"""The post-filter: a small trained network that removes seams and ringing.

It looks at the samples, and at marks that say where ranges meet and how they were coded. It is
the one stage that crosses tile borders, by MARGIN samples.
"""

from collections.abc import Sequence

import numpy as np

from fraccodec.arrays import Int8, Int16
from fraccodec.backends.host import FILTER_MARGIN, Host
from fraccodec.code import UNIT, Kind, TileCode
from fraccodec.decoder.mosaic import DecodedTile, gather
from fraccodec.geometry import Box
from fraccodec.tables.trained import network

MARGIN = FILTER_MARGIN + 1  # the network works on whole 2×2 quads


def marks_of(tile: TileCode) -> Int8:
    """Eight numbers from 0 to 15 for each quad of the canvas."""
    _, rows, columns = tile.ranges.shape
    marks = np.zeros((8, rows, 2, 2 * columns), np.int8)
    y, x = (np.arange(0, count * UNIT, UNIT).astype(np.int8) for count in (rows, columns))
    for ranges, (left, top, busy) in zip(tile.ranges, (marks[:3], marks[3:6]), strict=False):
        inside = ranges["side"] - 1
        left[..., ::2] = ((x & inside == 0) * np.int8(8))[:, None]
        top[:, 0] = ((y[:, None] & inside == 0) * np.int8(8)).repeat(2, axis=1)
        detail = (
            (ranges["kind"] != Kind.FLAT) * np.int8(4)
            if tile.coding.is_fractal
            else ranges["busy"][..., 0]
        )
        busy[:] = (2 * detail).repeat(2, axis=1)[:, None]
    marks[6] = (tile.ranges[0]["side"] // UNIT).repeat(2, axis=1)[:, None]
    marks[7] = min(max(tile.coding.step.bit_length() - 8, 0), 7) * 2
    return marks.reshape(8, 2 * rows, 2 * columns)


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
    result = host.filter(planes, marks, network(coding.mode), coding.step, strengths)
    return result[:, *box.inside(quads.scaled(2))]
