"""The payload of a quadtree coding's tile: a few plain fields, then one entropy-coded stream."""

import io
from dataclasses import replace
from typing import NamedTuple

from construct import ConstructError

from fraccodec.backends.kernels import Kernels
from fraccodec.container.schema import TileStart
from fraccodec.errors import CorruptFileError
from fraccodec.format.arrays import Int64
from fraccodec.format.codings import Fractal, Quadtree
from fraccodec.format.geometry import Box
from fraccodec.format.header import canvas_of
from fraccodec.format.limits import check_sweeps
from fraccodec.format.tables.trained import LEARNING_RATE, fresh_model
from fraccodec.format.tile import TileCode


def write_tile(tile: TileCode, kernels: Kernels, stream: bytes | None = None) -> bytes:
    """`stream` is the entropy-coded part, if the caller has it already."""
    if stream is None:
        stream = kernels.write_tile(tile, fresh_model(tile.coding), LEARNING_RATE)
    luma, chroma = tile.strengths
    fields = {
        "strengths": {"luma": luma, "chroma": chroma},
        "sweeps": tile.sweeps,
        "chroma_sweeps": tile.chroma_sweeps,
    }
    start = TileStart.build(fields, **_shape(tile.coding))
    return bytes(start) + stream


class Payload(NamedTuple):
    strengths: tuple[int, int]
    sweeps: tuple[int, int]  # of luma and of chroma
    stream: memoryview


def split_payload(payload: memoryview, coding: Quadtree) -> Payload:
    fields = io.BytesIO(payload[:3])
    try:
        start = TileStart.parse_stream(fields, **_shape(coding))
    except ConstructError:
        raise CorruptFileError("a tile is too short to hold a picture") from None
    sweeps = check_sweeps(start.sweeps), check_sweeps(start.chroma_sweeps)
    return Payload((start.strengths.luma, start.strengths.chroma), sweeps, payload[fields.tell() :])


def read_tile(
    payload: memoryview, coding: Quadtree, planes: int, box: Box, kernels: Kernels
) -> tuple[TileCode, Int64]:
    """The tile, and the 256ths of a bit that each `Account` took."""
    strengths, sweeps, stream = split_payload(payload, coding)
    blank = TileCode.blank(coding, planes, canvas_of(box))
    tile = replace(blank, sweeps=sweeps[0], chroma_sweeps=sweeps[1], strengths=strengths)
    return tile, kernels.read_tile(stream, tile, fresh_model(coding), LEARNING_RATE)


def _shape(coding: Quadtree) -> dict[str, bool]:
    """What decides the fields of a `TileStart`."""
    return {
        "has_sweeps": coding.mode == "fractal",
        "has_chroma_sweeps": isinstance(coding, Fractal),
    }
