"""What the post-filter is told about each 2×2 quad: where ranges meet and how they were coded."""

import numpy as np

from fraccodec.format.arrays import Int8
from fraccodec.format.header import UNIT
from fraccodec.format.tile import Kind, TileCode

MARKS = 8


def marks_of(tile: TileCode) -> Int8:
    quads = tile.ranges[:2].repeat(2, axis=1).repeat(2, axis=2)
    y, x = np.ogrid[: 2 * quads.shape[1] : 2, : 2 * quads.shape[2] : 2]
    marks = np.zeros((MARKS, *quads.shape[1:]), np.int8)
    for layer, ranges in enumerate(quads):
        detail = (
            4 * (ranges["kind"] != Kind.DC)
            if tile.coding.is_maps_alone
            else ranges["activity"][..., 0]
        )
        edge = np.where(tile.coding.has_condensation & (ranges["kind"] != Kind.DC), 4, 8)
        marks[3 * layer : 3 * layer + 3] = (
            edge * (x % ranges["side"] == 0),
            edge * (y % ranges["side"] == 0),
            2 * detail,
        )
    marks[6], marks[7] = quads[0]["side"] // UNIT, 2 * tile.coding.coarseness
    return marks
