"""Sweeps of a table of maps, as `classic` and maps alone have them, and how many to run."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from fraccodec.errors import CorruptFileError
from fraccodec.format.arrays import MIDDLE, PEAK, Int16, Int32
from fraccodec.format.geometry import apply_isometries, blocks_at, shrink
from fraccodec.format.maps import CONTRAST_UNIT, Attractor, MapField, map_table
from fraccodec.format.tile import MAPS_ALONE_CONTRAST_UNIT, TileCode, mean_of
from fraccodec.pixels.fidelity import squared_error

_CHUNK_SAMPLES = 2**20


Sweep: TypeAlias = Callable[[Int16, Int32, int], Int16]  # any that does as `sweep` does


def sweep(plane: Int16, maps: Int32, count: int) -> Int16:
    """A copy of `plane` after `count` sweeps of `maps`, a table as `MapField` gives.

    With d the sums of 2×2 samples of the domain, under the isometry, and m their mean, rounded
    half up, the range becomes mean + (contrast·(d − m) + 32 >> 6), clamped to 0..PEAK. All ranges
    read the plane as it was before the sweep. Samples in no range stay as they are.
    """
    plane = plane.copy()
    sides = maps[:, MapField.SIDE]
    for _ in range(count):
        shrunk = shrink(plane)
        for side in map(int, np.unique(sides)):
            same_side = maps[sides == side]
            for chunk in np.array_split(same_side, -(-len(same_side) * side**2 // _CHUNK_SAMPLES)):
                _apply(plane, shrunk, chunk, side)
    return plane


def _apply(plane: Int16, shrunk: Int16, maps: Int32, side: int) -> None:
    y, x, _, domain_y, domain_x, isometry, contrast, mean = maps.T
    blocks = np.zeros((len(maps), side, side), np.int64)
    if (mapped := contrast != 0).any():
        domains = blocks_at(shrunk, domain_y[mapped] // 2, domain_x[mapped] // 2, side)
        blocks[mapped] = apply_isometries(domains, isometry[mapped])
    blocks -= (blocks.sum(axis=(1, 2), keepdims=True) + side**2 // 2) // side**2
    blocks = mean[:, None, None] + (contrast[:, None, None] * blocks + 32 >> 6)
    offsets = np.arange(side)
    plane[y[:, None, None] + offsets[:, None], x[:, None, None] + offsets] = blocks.clip(0, PEAK)


def iterate(attractor: Attractor, zoom: int, iterations: int | None, sweep: Sweep) -> Int16:
    """Sweep from flat grey, with every range and domain `zoom` times as large."""
    maps = attractor.maps.copy()
    maps[:, : MapField.ISOMETRY] *= zoom
    if iterations is None:
        # A sweep doubles the finest detail, so each doubling of the grid takes one more.
        iterations = attractor.sweeps + zoom.bit_length() - 1
    height, width = attractor.shape
    return sweep(np.full((height * zoom, width * zoom), MIDDLE, np.int16), maps, iterations)


def attractor_of(tile: TileCode, plane: int) -> Attractor:
    """One plane of a tile of maps alone, as the table that a sweep runs."""
    y, x, ranges = tile.corners(plane)
    side, contrast = ranges["side"].astype(np.int32), ranges["contrast"]
    domain_y, domain_x = y + ranges["dy"], x + ranges["dx"]
    _, height, width = tile.levels.shape
    room = np.minimum(height - domain_y, width - domain_x) - 2 * side
    if (np.minimum(room, np.minimum(domain_y, domain_x))[contrast != 0] < 0).any():
        raise CorruptFileError("a map points outside its tile")
    mean = mean_of(tile.coding, side, ranges["mean"][:, 0])
    sixteenths = contrast * (CONTRAST_UNIT // MAPS_ALONE_CONTRAST_UNIT)
    maps = map_table(y, x, side, domain_y, domain_x, ranges["isometry"], sixteenths, mean)
    return Attractor((height, width), maps, tile.sweeps)


_MOST_SWEEPS = 24
_LEAST_IMPROVEMENT = 2000  # a sweep must remove one part in so many of the error: 0.002 dB


def sweep_while_improving(maps: Int32, original: Int16, sweep: Sweep) -> tuple[Attractor, Int16]:
    """Sweep while the picture gets nearer to the original: the maps need not be a contraction."""
    picture = sweep(np.full(original.shape, MIDDLE, np.int16), maps, 1)
    error, sweeps = squared_error(picture, original), 1
    while sweeps < _MOST_SWEEPS:
        following = sweep(picture, maps, 1)
        following_error = squared_error(following, original)
        if following_error >= error - error // _LEAST_IMPROVEMENT:
            break
        picture, error, sweeps = following, following_error, sweeps + 1
    return Attractor((original.shape[0], original.shape[1]), maps, sweeps), picture
