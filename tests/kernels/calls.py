"""A valid call of each function in the extension, for the tests of the binding to spoil."""

import drawn
import numpy as np

from fraccodec.attractor.fractal import Convergence
from fraccodec.backends.extension import PICTURE_SLACK
from fraccodec.backends.native import native_kernels, tile_arguments
from fraccodec.encoder.fractal import FractalEncoder
from fraccodec.encoder.hybrid import HybridEncoder
from fraccodec.format.geometry import Box, Grid, range_corners
from fraccodec.format.header import Layout
from fraccodec.format.maps import map_table
from fraccodec.format.tables.trained import fresh_exact_model, fresh_model
from fraccodec.format.tile import Kind, TileCode
from fraccodec.parallel import Workers
from fraccodec.search.query import CLASSIC_CONTRASTS, Pool, Query


class Recorder:
    """Stands in for the extension, and keeps the arguments that each function was last given."""

    def __init__(self, extension):
        self._extension, self.calls = extension, {}

    def __getattr__(self, name):
        def call(*arguments):
            self.calls[name] = copied(arguments)
            return getattr(self._extension, name)(*arguments)

        return call


def copied(arguments):
    return [
        np.array(each) if isinstance(each, np.ndarray | memoryview) else each for each in arguments
    ]


def valid_calls(extension):
    rng, recorder = np.random.default_rng(0), Recorder(extension)
    kernels, planes = native_kernels(recorder), drawn.samples(rng, (3, 40, 48), "smooth")

    encoder = HybridEncoder(7, drawn.HYBRID.has_maps, drawn.HYBRID.is_visual)
    found = encoder.search(planes, kernels, Workers())._replace(budget=np.arange(8) << 16)
    encoder.choose(planes, found, 900, kernels, Workers())
    encoder = FractalEncoder(5, drawn.VISUAL_FRACTAL.has_maps, drawn.VISUAL_FRACTAL.is_visual)
    encoder.choose(planes, encoder.search(planes, kernels, Workers()), 900, kernels, Workers())
    tile, moved = drawn.tile(rng, drawn.FRACTAL, shape=(40, 48)), np.zeros((10, 12), np.int16)
    kernels.attract(tile, planes.copy(), 1, 3, Convergence(planes, np.zeros(3, np.int64), moved))
    plane, grid = (planes[0] >> 4).astype(np.uint8), Grid((40, 48), 8, 2)
    corners = range_corners(grid.shape, 8)
    query = Query(plane, corners, Pool(plane, grid), grid.windows(corners, 9), CLASSIC_CONTRASTS, 2)
    kernels.search(query, Workers())
    kernels.sweep(planes[0], map_table(*corners.T, 8, 24, 32, 3, 9, 2000), 2)

    tile = drawn.tile(rng, shape=(40, 48), kinds=range(Kind.BLOCK_COPY))
    kernels.reconstruct_hybrid(tile)
    stream = kernels.write_tile(tile, fresh_model(tile.coding), 28)
    blank = TileCode.blank(tile.coding, 3, (40, 48))
    kernels.read_tile(memoryview(stream), blank, fresh_model(tile.coding), 28)
    kernels.filter(planes, kernels.side_info(tile), tile.coding, (8, 8), Box(0, 0, 8, 8))
    layout = Layout(48, 40, 3, True, None)
    kernels.to_planes(kernels.to_pixels(planes, layout), layout, (40, 48))

    group = drawn.group(rng, (3, 12, 20), 255, True)
    stream = kernels.write_group(group, fresh_exact_model())
    kernels.read_group(memoryview(stream), group, fresh_exact_model())

    side, place = int(tile.ranges["side"][1, 8, 8]), (1, 32, 32)
    block, levels = drawn.samples(rng, (side, side)), drawn.levels(rng, side)
    recorder.predict(
        *tile_arguments(tile), np.append(planes, np.zeros(PICTURE_SLACK, np.int16)), *place
    )
    recorder.forward(side, 1, 90, block, np.empty((side, side), np.int32))
    recorder.estimate(side, 1, 90, block, 30)
    recorder.add_residual(side, 1, 90, 900, levels, block)
    recorder.quantise(
        *tile_arguments(tile), *place, 1, fresh_model(tile.coding), 42, 72, 10**6, block,
        np.empty((32, 32), np.int16), np.empty(3, np.int64),
    )  # fmt: skip
    return recorder.calls
