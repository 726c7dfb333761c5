"""The array that `decode` returns, filled a tile at a time."""

from collections.abc import Sequence

import numpy as np

from fraccodec.backends.kernels import Kernels
from fraccodec.decoder.reduction import reduce
from fraccodec.decoder.request import View
from fraccodec.enlargement.cubic import ENLARGING_MARGIN, enlarge
from fraccodec.format.arrays import Pixels, Planes
from fraccodec.format.geometry import Box, gather
from fraccodec.format.header import Layout


class Output:
    def __init__(self, layout: Layout, view: View, kernels: Kernels) -> None:
        self.layout, self.view, self._kernels = layout, view, kernels
        self._pixels = np.empty(
            (view.output.height, view.output.width, layout.channels), layout.dtype
        )

    @property
    def pixels(self) -> Pixels:
        return self._pixels if self.layout.channel_axis else self._pixels[..., 0]

    def put(self, box: Box, planes: Planes, alpha: Sequence[tuple[Box, Pixels]]) -> None:
        """Take the planes of a box of stored pixels, already enlarged, and the alpha around it."""
        layout, view = self.layout, self.view
        pixels = self._kernels.to_pixels(planes, layout)
        if alpha and view.zoom == 1:
            pixels = np.dstack([pixels, gather(alpha, box)[0]])
        elif alpha:
            enlarged = enlarge(gather(alpha, box.grown(ENLARGING_MARGIN))[0], view.zoom)
            pixels = np.dstack(
                [pixels, enlarged.clip(0, np.iinfo(layout.dtype).max).astype(layout.dtype)]
            )
        if view.reduction > 1:
            pixels = reduce(pixels, view.reduction, layout.has_alpha)
        self._pixels[view.place(box).inside(view.output)] = pixels

    def blank(self, box: Box, colour: float = 0) -> None:
        """Fill in a box of a tile that is lost."""
        pixels = self._pixels[self.view.place(box).inside(self.view.output)]
        pixels[..., : self.layout.colours], pixels[..., self.layout.colours :] = colour, 0
