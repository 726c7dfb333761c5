"""The array that `decode` returns, filled piece by piece."""

from collections.abc import Sequence

import numpy as np

from fraccodec.attractor.enlargement import ENLARGING_MARGIN, enlarge
from fraccodec.backends.host import Host
from fraccodec.decoder.mosaic import gather
from fraccodec.decoder.scale import View, reduce
from fraccodec.format.arrays import Int16, Pixels
from fraccodec.format.geometry import Box
from fraccodec.format.header import Layout


class Output:
    def __init__(self, layout: Layout, view: View, host: Host) -> None:
        self.layout, self.view, self._host = layout, view, host
        self._pixels = np.empty(
            (view.output.height, view.output.width, layout.channels), layout.dtype
        )

    @property
    def pixels(self) -> Pixels:
        return self._pixels if self.layout.channel_axis else self._pixels[..., 0]

    def put(self, box: Box, planes: Int16, alpha: Sequence[tuple[Box, Pixels]]) -> None:
        """Take the planes of a box of stored pixels, already enlarged, and the alpha around it."""
        layout, view = self.layout, self.view
        pixels = self._host.to_pixels(planes, layout)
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
