"""An attractor's picture, on its own grid or a finer one."""

import numpy as np

from fraccodec.attractor.sweep import Sweeper
from fraccodec.errors import CorruptFileError
from fraccodec.format.arrays import Int16
from fraccodec.format.maps import CONTRAST_UNIT, Attractor, MapField, map_table
from fraccodec.format.samples import MIDDLE
from fraccodec.format.tile import FRACTAL_CONTRAST_UNIT, TileCode, mean_of


def iterate(attractor: Attractor, zoom: int, iterations: int | None, backend: Sweeper) -> Int16:
    """Sweep from flat grey, with every range and domain `zoom` times as large."""
    maps = attractor.maps.copy()
    maps[:, : MapField.ISOMETRY] *= zoom
    if iterations is None:
        # A sweep doubles the finest detail, so each doubling of the grid takes one more.
        iterations = attractor.sweeps + zoom.bit_length() - 1
    height, width = attractor.shape
    return backend.sweep(np.full((height * zoom, width * zoom), MIDDLE, np.int16), maps, iterations)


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
    sixteenths = contrast * (CONTRAST_UNIT // FRACTAL_CONTRAST_UNIT)
    maps = map_table(y, x, side, domain_y, domain_x, ranges["isometry"], sixteenths, mean)
    return Attractor((height, width), maps, tile.sweeps)
