"""From a file to its tiles, from tiles to planes, and from planes to pixels."""

import numpy as np

from . import classic, exact, fractal, hybrid, maps_alone, visual
from .container import Reader, read_alpha, read_file
from .notation import sat, up
from .post_filter import post_filter, side_info_of
from .quadtree import Canvas


def read_quadtree_planes(header, tiles, met):
    met.add(("qstep", header.qstep))
    height, width = up(header.height, 8), up(header.width, 8)
    planes, strengths = np.zeros((2, header.planes, height, width), np.int64)
    side_info = np.zeros((height // 2, width // 2, 8), np.int64)
    for tile in tiles:
        reader = Reader(tile.colour)
        luma, chroma = divmod(reader.unsigned(), 16)
        met.add((f"{header.coding} filtered", luma > 0))
        if header.coding == "fractal":
            sweeps = reader.take(2)
            fractal.read_canvas(canvas := Canvas(header, tile, reader.rest(), met), sweeps)
        elif header.coding == "maps alone":
            sweeps = reader.unsigned()
            maps_alone.read_canvas(canvas := Canvas(header, tile, reader.rest(), met), sweeps)
        else:
            hybrid.read_canvas(canvas := Canvas(header, tile, reader.rest(), met))
        y, x, bottom, right = tile.y, tile.x, tile.y + canvas.height, tile.x + canvas.width
        planes[:, y:bottom, x:right] = canvas.planes
        strengths[:1, y:bottom, x:right], strengths[1:, y:bottom, x:right] = luma, chroma
        side_info[y // 2 : bottom // 2, x // 2 : right // 2] = side_info_of(canvas)
    return post_filter(header, planes, side_info, strengths)[:, : header.height, : header.width]


def to_rgb(header, planes):
    y, u, v = 16384 * planes[0], planes[1] - 2048, planes[2] - 2048
    mixed = y + 20066 * u + 11585 * v, y - 23170 * v, y - 20066 * u + 11585 * v
    mixed = visual.mix(y, u, v) if header.is_visual else mixed
    return sat((np.stack(mixed) + 8192) >> 14)


def read_pixel_values(header, tiles, met):
    if header.mode == "classic":
        planes = classic.read_planes(header, tiles[0], met)
    else:
        planes = read_quadtree_planes(header, tiles, met)
    samples = np.moveaxis(to_rgb(header, planes) if header.planes == 3 else np.array(planes), 0, -1)
    return header.low + (samples * (header.high - header.low) + 2040) // 4080


def decode(data, met=None):
    """The pixels of a .frac file. A (tool, value) pair joins the set `met` for each one used."""
    met = set() if met is None else met
    header, tiles = read_file(data, met)
    for name in ("mode", "channels", "channel_axis", "deep", "has_maps"):
        met.add((name, getattr(header, name)))
    values = None if header.mode == "exact" else read_pixel_values(header, tiles, met)
    dtype = header.dtype if header.has_exact else f"u{1 + header.deep}"
    pixels = np.zeros((header.height, header.width, header.channels), dtype)
    for tile in tiles:
        at = np.s_[tile.y : tile.y + tile.height, tile.x : tile.x + tile.width]
        if header.has_exact:
            pixels[at] = exact.read_tile(header, tile, None if values is None else values[at], met)
            continue
        pixels[at][..., : header.planes] = values[at]
        if header.has_alpha:
            pixels[at][..., -1] = read_alpha(header, tile, met)
    return pixels if header.channel_axis else pixels[..., 0]
