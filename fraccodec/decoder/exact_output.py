"""The array that `decode` returns for a file with exact parts, which are laid over its colour."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from fraccodec.backends.kernels import Kernels
from fraccodec.container.chunks import FracFile
from fraccodec.container.exact_part import ExactPart, read_exact_part
from fraccodec.decoder.output import Output
from fraccodec.decoder.reduction import reduce, reduce_measured
from fraccodec.decoder.request import View
from fraccodec.enlargement.cubic import ENLARGING_MARGIN, enlarge
from fraccodec.format.arrays import (
    Int32,
    Numbers,
    Pixels,
    Planes,
    on_cpu,
)
from fraccodec.format.geometry import Box, gather, nearest_in
from fraccodec.pixels.base_image import from_base_image

KEPT_TILES = 16  # enlargement needs a tile's neighbours, and soon needs them again


class OutputWithExactParts(Output):
    """To the lossy modes it is the output of a file that has only colour."""

    def __init__(self, file: FracFile, view: View, kernels: Kernels) -> None:
        self._header = header = file.headers.header
        self._lost = file.lost
        assert header.values is not None
        self.layout, self.view, self._kernels = (
            replace(header.layout, channels=header.layout.colours),
            view,
            kernels,
        )
        self.values = values = header.values
        shape = view.output.height, view.output.width, header.layout.channels
        self._pixels = np.empty(shape, values.dtype)

        @lru_cache(KEPT_TILES if view.zoom > 1 else 2)
        def exact_part(number: int) -> ExactPart:
            return read_exact_part(file.tile(number).exact, header, header.tile(number), kernels)

        self.exact_part = exact_part

    def put(self, box: Box, planes: Planes, alpha: Sequence[tuple[Box, Pixels]]) -> None:
        base = on_cpu(self._kernels.to_pixels(planes, self.layout))
        colour = from_base_image(base, self.values)
        self.overlay(box, colour, self.exact_part(self._header.tile_at(box.top, box.left)))

    def blank(self, box: Box, colour: float = 0) -> None:
        missing = np.nan if self.values.is_float else colour
        super().blank(box, missing if self.values.nodata is None else self.values.nodata)

    def overlay(self, box: Box, pixels: Numbers, part: ExactPart) -> None:
        """Take the ordinary colour of a box within one tile, already enlarged, and write on it."""
        header, view, values = self._header, self.view, self.values
        inside = box.inside(header.tile(header.tile_at(box.top, box.left)))

        def repeated(samples: Numbers) -> Numbers:
            samples = samples[inside]
            return samples.repeat(view.zoom, 0).repeat(view.zoom, 1) if view.zoom > 1 else samples

        if part.exceptions.any():
            np.copyto(pixels, repeated(part.colour), where=repeated(part.exceptions))
        if part.alpha is not None:
            is_smooth = view.zoom > 1 and not values.is_float
            pixels = np.dstack([pixels, self._alpha(box) if is_smooth else repeated(part.alpha)])
        if view.reduction > 1 and values.is_unsigned and values.nodata is None:
            pixels = reduce(pixels, view.reduction, header.layout.has_alpha)
        elif view.reduction > 1:
            pixels = reduce_measured(pixels, view.reduction, values)
        self._pixels[view.place(box).inside(view.output)] = pixels

    def enlarged(self, box: Box, samples_of: Callable[[int], Numbers]) -> Int32:
        """Cubic enlargement of a box, from the (height, width, channels) samples of each tile."""
        header, wide = self._header, box.grown(ENLARGING_MARGIN)
        own = header.tile_at(box.top, box.left)

        def planes_of(number: int) -> Numbers:
            if number in self._lost:
                return nearest_in(planes_of(own), header.tile(own), header.tile(number))
            return samples_of(number).transpose(2, 0, 1)

        tiles = ((header.tile(n), planes_of(n)) for n in header.tiles_over(wide))
        return enlarge(gather(tiles, wide), self.view.zoom).transpose(1, 2, 0)

    def _alpha(self, box: Box) -> Numbers:
        limits = np.iinfo(self.values.dtype)
        enlarged = self.enlarged(box, lambda number: np.asarray(self.exact_part(number).alpha))
        return enlarged.clip(limits.min, limits.max).astype(self.values.dtype)
