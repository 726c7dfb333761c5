"""`fractal` mode without a residual: each plane of a tile is swept from flat grey."""

from collections.abc import Sequence

import numpy as np

from fraccodec.attractor.sweep import attractor_of, iterate
from fraccodec.backends.kernels import Kernels
from fraccodec.decoder.interface import check_area
from fraccodec.decoder.postfilter import DecodedTile
from fraccodec.decoder.quadtree import QuadtreeDecoder
from fraccodec.enlargement.cubic import ENLARGING_MARGIN, enlarge
from fraccodec.format.arrays import PEAK, Int16, on_cpu
from fraccodec.format.codings import MapsAlone
from fraccodec.format.geometry import Box
from fraccodec.format.tile import TileCode


class MapsAloneDecoder(QuadtreeDecoder[MapsAlone]):
    def check_work(self, max_pixels: int) -> None:
        super().check_work(max_pixels)
        # It enlarges whole tiles.
        check_area(self.header.tiled(self.view.source), self.view.zoom, max_pixels)

    def planes(self, code: TileCode, kernels: Kernels) -> Int16:
        return swept(code, 1, self.iterations, kernels)

    def enlarged(
        self,
        smooth: Int16,
        box: Box,
        tile: DecodedTile,
        nearby: Sequence[DecodedTile],
        kernels: Kernels,
    ) -> Int16:
        """The maps supply the finer grid's detail; only the filter's correction is resampled."""
        zoom, sources = self.view.zoom, [(other.canvas, other.planes) for other in nearby]
        correction = smooth - on_cpu(kernels.gather(sources, box.grown(ENLARGING_MARGIN)))
        fine = swept(tile.code.on_cpu(), zoom, self.iterations, kernels)
        inside = box.scaled(zoom).inside(tile.canvas.scaled(zoom))
        return (enlarge(correction, zoom) + fine[:, *inside]).clip(0, PEAK).astype(np.int16)


def swept(code: TileCode, zoom: int, iterations: int | None, kernels: Kernels) -> Int16:
    """A tile's canvas before the post-filter, on a grid that is `zoom` times as fine."""
    attractors = (attractor_of(code, plane) for plane in range(len(code.ranges)))
    return np.stack([iterate(each, zoom, iterations, kernels.sweep) for each in attractors])
