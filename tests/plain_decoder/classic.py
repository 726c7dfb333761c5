"""frac.md, "The colour part in `classic` mode"."""

from itertools import product

import numpy as np

from .container import Reader
from .notation import clamp, require, up
from .sweeps import Map, attractor


def window(header, corner, canvas, met):
    """The corners of the domains that a range may use, in the order of their addresses."""
    step, runs, nearest = header.step, [], []
    for start, length in zip(corner, canvas, strict=True):
        count, c = (length - 2 * header.block) // step + 1, start - header.block // 2
        first, last = 0, count - 1
        if header.window is not None:
            first = max(up(c - header.window, step) // step, 0)
            last = min((c + header.window) // step, count - 1)
        runs.append(range(first * step, last * step + 1, step))
        nearest.append([step * clamp((c + (step - 1) // 2) // step, 0, count - 1)])
    met.add(("empty window", not all(runs)))
    return list(product(*(runs if all(runs) else nearest)))


def read_plane(header, reader, zoom, met):
    n = header.block
    canvas = [max(up(up(size, zoom) // zoom, n), 2 * n) for size in (header.height, header.width)]
    corners = product(range(0, canvas[0], n), range(0, canvas[1], n))
    windows = {corner: window(header, corner, canvas, met) for corner in corners}
    address_bits = (max(map(len, windows.values())) - 1).bit_length()
    met.add(("address bits", address_bits > 0))
    sweeps, width = reader.unsigned(), address_bits + 15
    bits = "".join(f"{byte:08b}" for byte in reader.take(up(len(windows) * width, 8) // 8))
    maps = []
    for i, (corner, domains) in enumerate(windows.items()):
        record = int(bits[i * width : (i + 1) * width], 2)
        address, isometry = record >> 15, record >> 12 & 7
        contrast, mean = (record >> 7 & 15) - (record >> 7 & 16), record & 127
        require(address < len(domains), "an address is outside its window")
        require(contrast >= -15, "no such contrast")
        mean = 4080 if mean == 127 else 32 * mean
        maps.append(Map(*corner, n, *domains[address], isometry, contrast, mean))
        if contrast:
            met.add(("classic isometry", isometry))
    return attractor(maps, *canvas, sweeps, zoom)[: header.height, : header.width]


def read_planes(header, tile, met):
    met |= {("block", header.block), ("bounded", header.window is not None)}
    reader = Reader(tile.colour)
    planes = [read_plane(header, reader, zoom, met) for zoom in (1, 2, 2)[: header.planes]]
    reader.finish()
    return np.stack(planes)
