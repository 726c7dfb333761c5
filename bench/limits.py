"""What the costliest small requests take, under a cap on memory and time: python bench/limits.py"""

import resource
import zlib
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from memory import cost_apart
from recording import Row, record

import fraccodec
from fraccodec.container import schema
from fraccodec.container.chunks import FracFile
from fraccodec.container.header import write_header
from fraccodec.format.header import TILE_SIDE

MOST_BYTES, MOST_SECONDS = 2**30, 30


def chunk(tag: bytes, payload: bytes) -> bytes:
    body = bytes(schema.ChunkStart.build({"tag": ord(tag), "size": len(payload)})) + payload
    return body + zlib.crc32(body).to_bytes(4)


def with_index_of(side: int) -> bytes:
    """A flat picture of side × side tiles, all empty but the first."""
    file = FracFile(fraccodec.encode(np.zeros((TILE_SIDE, TILE_SIDE), np.uint8), effort=1))
    file.check_outline()
    header, tile = file.headers.header, bytes(file.tile(0).colour)
    layout = replace(header.layout, width=side * TILE_SIDE, height=side * TILE_SIDE)
    index = file.headers.index + bytes(5 * (side**2 - 1))
    headers = chunk(b"H", write_header(replace(header, layout=layout))) + chunk(b"T", index)
    return schema.SIGNATURE + b"\1" + headers + tile


def measure(name: str, data: bytes, **options: Any) -> Row:
    return {"request": name, "bytes": len(data)} | cost_apart(data, **options)._asdict()


def requests() -> Iterator[Row]:
    pixel = 0, 0, 1, 1
    yield measure("One pixel of 512×512", with_index_of(1), region=pixel)
    for side in 268, 2590:  # the last is as many as a chunk holds
        yield measure(f"One pixel of {side**2:,} tiles", with_index_of(side), region=pixel)
    for height, width in (256, 512), (1, 131072):
        data = fraccodec.encode(np.zeros((height, width), np.uint8), effort=1)
        yield measure(f"{width}×{height}, with that `max_pixels`", data, max_pixels=width * height)
    noise = np.random.default_rng(0).integers(0, 256, (256, 256, 3), np.uint8)
    for residual in False, True:
        data = fraccodec.encode(noise, mode="fractal", residual=residual, effort=1)
        name = f"One pixel of 256×256 at scale 8, with that `max_pixels`, `residual={residual}`"
        yield measure(name, data, scale=8, region=pixel, max_pixels=256 * 256)


if __name__ == "__main__":
    resource.setrlimit(resource.RLIMIT_AS, (MOST_BYTES, MOST_BYTES))
    resource.setrlimit(resource.RLIMIT_CPU, (MOST_SECONDS, MOST_SECONDS))
    record("limits", requests())
