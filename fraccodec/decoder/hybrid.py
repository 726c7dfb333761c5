"""`hybrid` mode: each range is predicted from those before it, in one pass."""

from collections.abc import Sequence

import numpy as np

from fraccodec.backends.kernels import Kernels
from fraccodec.decoder.postfilter import DecodedTile
from fraccodec.decoder.quadtree import QuadtreeDecoder
from fraccodec.enlargement.cubic import enlarge
from fraccodec.errors import CorruptFileError
from fraccodec.format.arrays import PEAK, Int16
from fraccodec.format.codings import Hybrid
from fraccodec.format.geometry import Box
from fraccodec.format.tile import TileCode


class HybridDecoder(QuadtreeDecoder[Hybrid]):
    why_no_iterations = "a hybrid file, which is decoded in one pass"

    def planes(self, code: TileCode, kernels: Kernels) -> Int16:
        if (planes := kernels.reconstruct_hybrid(code)) is None:
            raise CorruptFileError("a map points at pixels that are not decoded before it")
        return planes

    def enlarged(
        self,
        smooth: Int16,
        box: Box,
        tile: DecodedTile,
        nearby: Sequence[DecodedTile],
        kernels: Kernels,
    ) -> Int16:
        return enlarge(smooth, self.view.zoom).clip(0, PEAK).astype(np.int16)
