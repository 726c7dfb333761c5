"""`classic` mode: one tile, whose planes are swept from flat grey."""

import numpy as np

from fraccodec.attractor.sweep import iterate
from fraccodec.backends.kernels import Kernels
from fraccodec.container.classic import read_planes
from fraccodec.decoder.interface import Decoder
from fraccodec.format.arrays import Int16, Numbers
from fraccodec.format.codings import Classic
from fraccodec.format.limits import check_padding, check_pixels
from fraccodec.parallel import Workers


class ClassicDecoder(Decoder[Classic]):
    def check_work(self, max_pixels: int) -> None:
        """Maps reach everywhere, so any region needs the whole picture, at its full zoom."""
        layout, zoom = self.header.layout, self.view.zoom
        check_pixels(layout.width * zoom, layout.height * zoom, max_pixels)
        height, width = (zoom * length for length in self.coding.grid(layout.box, 0).shape)
        check_padding(width, height, max_pixels)

    def decode(self, kernels: Kernels, workers: Workers) -> Numbers:
        layout, view, output = self.header.layout, self.view, self.output(kernels)
        if self.file.lost:
            output.blank(view.source)
            return output.pixels
        attractors = read_planes(memoryview(self.file.tile(0).colour), layout, self.coding)

        def plane(index: int) -> Int16:
            zoom = view.zoom * self.coding.zoom(index)
            whole = iterate(attractors[index], zoom, self.iterations, kernels.sweep)
            return whole[view.source.scaled(view.zoom).slices]

        alpha = self.plain_alpha(0)
        planes = np.stack(workers.map(plane, range(layout.colours)))
        output.put(view.source, planes, [] if alpha is None else [(layout.box, alpha)])
        return output.pixels
