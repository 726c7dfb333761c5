"""The payload of the adaptive modes: a few plain fields, then one entropy-coded stream."""

import io
from dataclasses import replace

from construct import ConstructError

from fraccodec.backends.host import Host
from fraccodec.container.schema import TileStart
from fraccodec.errors import CorruptFileError
from fraccodec.format.arrays import Int64
from fraccodec.format.geometry import Box
from fraccodec.format.header import Adaptive, canvas_of
from fraccodec.format.limits import check_sweeps
from fraccodec.format.tables.trained import LEARNING_RATE, fresh_model
from fraccodec.format.tile import TileCode


def write_tile(tile: TileCode, host: Host) -> bytes:
    luma, chroma = tile.strengths
    fields = {
        "strengths": {"luma": luma, "chroma": chroma},
        "sweeps": tile.sweeps,
        "chroma_sweeps": tile.chroma_sweeps,
    }
    start = TileStart.build(fields, **_shape(tile.coding))
    return bytes(start) + host.write(tile, fresh_model(tile.coding), LEARNING_RATE)


def read_tile(
    payload: memoryview, coding: Adaptive, planes: int, box: Box, host: Host
) -> tuple[TileCode, Int64]:
    """The tile, and the 256ths of a bit that each `Account` took."""
    front = io.BytesIO(payload[:3])
    try:
        start = TileStart.parse_stream(front, **_shape(coding))
    except ConstructError:
        raise CorruptFileError("a tile is too short to hold a picture") from None
    strengths = start.strengths.luma, start.strengths.chroma
    tile = replace(
        TileCode.blank(coding, planes, canvas_of(box)),
        sweeps=check_sweeps(start.sweeps),
        chroma_sweeps=check_sweeps(start.chroma_sweeps),
        strengths=strengths,
    )
    return tile, host.read(payload[front.tell() :], tile, fresh_model(coding), LEARNING_RATE)


def _shape(coding: Adaptive) -> dict[str, bool]:
    """What decides the fields of a `TileStart`."""
    return {"is_fractal": coding.is_fractal, "has_condensation": coding.has_condensation}
