"""`fractal` mode: luma, then chroma, is swept from flat grey. Each sweep adds the residual."""

from collections.abc import Sequence

import numpy as np

from fraccodec.backends.kernels import Kernels
from fraccodec.decoder.postfilter import DecodedTile
from fraccodec.decoder.quadtree import QuadtreeDecoder
from fraccodec.enlargement.cross_scale import CROSS_SCALE_MARGIN, enlarge_across_scales
from fraccodec.errors import CorruptFileError
from fraccodec.format.arrays import Int16
from fraccodec.format.codings import Fractal
from fraccodec.format.geometry import Box
from fraccodec.format.tile import TileCode

MAP_OUTSIDE = "a map points outside its tile"


class FractalDecoder(QuadtreeDecoder[Fractal]):
    def planes(self, code: TileCode, kernels: Kernels) -> Int16:
        planes = np.zeros(code.levels.shape, np.int16)
        for tree, own in enumerate([code.sweeps, code.chroma_sweeps][: len(code.ranges)]):
            sweeps = own if self.iterations is None else self.iterations
            if not kernels.attract(code, planes, tree, sweeps, None):
                raise CorruptFileError(MAP_OUTSIDE)
        return planes

    @property
    def enlarging_margin(self) -> int:
        return CROSS_SCALE_MARGIN

    def enlarged(
        self,
        smooth: Int16,
        box: Box,
        tile: DecodedTile,
        nearby: Sequence[DecodedTile],
        kernels: Kernels,
    ) -> Int16:
        """A residual has no finer detail of its own, so maps are sought in the finished picture."""
        return enlarge_across_scales(smooth, self.view.zoom, kernels.search)
