"""exact.md, "Tiles" and "Blocks"."""

from itertools import pairwise, product

import numpy as np

from .container import Reader
from .exact_stream import GroupStream
from .notation import require, up


def read_group(reader, planes, skipped, met, may_have_palette=True):
    base, top = int.from_bytes(reader.take(4), "big", signed=True), reader.number()
    require(top < 2**21, "top is too large")
    samples = np.zeros((planes, *skipped.shape), np.int64)
    met.add(("constant group", not top))
    if top:
        has_palette, palette = bool(reader.unsigned()), np.arange(top + 1)
        if has_palette:
            require(may_have_palette and top < samples.size, "no such palette")
            high, low = read_list(reader, top, met), read_list(reader, top, met)
            palette = np.cumsum([0, *(65536 * high + low)])
            met |= {("palette of several groups", top > 800), ("wide palette", bool(high.any()))}
        has_repeats, stream = bool(reader.unsigned()), reader.take(reader.number())
        met |= {("has_palette", has_palette), ("has_repeats", has_repeats)}
        samples = palette[GroupStream(stream, planes, skipped, top, has_repeats, met).read()]
    return (base + samples + 2**31) % 2**32 - 2**31


def read_list(reader, count, met):
    rows = [np.zeros((1, min(800, count - start)), bool) for start in range(0, count, 800)]
    return np.concatenate([read_group(reader, 1, row, met, False).ravel() for row in rows])


def read_block(reader, channels, skipped, met):
    def cut(length):
        n = up(length, 800) // 800
        return [slice(*ends) for ends in pairwise(length * i // n for i in range(n + 1))]

    block = np.zeros((*skipped.shape, channels), np.int64)
    for rows, columns in product(*map(cut, skipped.shape)):
        group = read_group(reader, channels, skipped[rows, columns], met)
        for channel, plane in zip((1, 0, 2) if channels == 3 else (0,), group, strict=True):
            block[rows, columns, channel] = plane
        met.add(("group beside another", columns.start > 0))
        met.add(("group below another", rows.start > 0))
    return block


def as_dtype(numbers, dtype):
    return numbers.astype(np.int32).view(dtype) if dtype == "float32" else numbers.astype(dtype)


def ordinary(header, v, met):
    least, most = header.least, header.most
    samples = np.where(v < least, least, np.where(v > most, most, v)).astype(header.dtype)
    if header.nodata is None:
        return samples
    is_nodata = samples == header.nodata
    if header.dtype == "float32":
        with np.errstate(over="ignore"):
            samples[is_nodata] = np.nextafter(samples[is_nodata], np.float32(np.inf))
    elif header.nodata < np.iinfo(header.dtype).max:
        samples[is_nodata] += 1
    met.add(("moved off nodata", bool(is_nodata.any())))
    return samples


def read_tile(header, tile, p, met):
    """`p` is the tile's pixel values from the colour part, or None in `exact` mode."""
    reader, none = Reader(tile.exact), np.zeros((tile.height, tile.width), bool)
    mask = read_block(reader, header.planes, none, met) != 0
    if p is None:
        colour = Reader(tile.colour)
        v = read_block(colour, header.planes, mask.all(axis=2), met) * header.grid_step
        colour.finish()
    elif header.dtype == "float32":
        v = header.least + p * ((header.most - header.least or 1) / 65535)
    else:
        v = p - {"int8": 128, "int16": 32768}.get(header.dtype, 0)
    pixels = ordinary(header, v, met)
    if mask.any():
        exceptions = read_block(reader, header.planes, ~mask.any(axis=2), met)
        pixels[mask] = as_dtype(exceptions, header.dtype)[mask]
    if header.has_alpha:
        pixels = np.dstack([pixels, as_dtype(read_block(reader, 1, none, met), header.dtype)])
    reader.finish()
    met.add(("exceptions", bool(mask.any())))
    return pixels
