"""The `exact` coding, for `lossless` and `max_error`: multiples of a step, a tile at a time."""

from functools import lru_cache

from fraccodec.backends.kernels import Kernels
from fraccodec.container.exact_blocks import BlockReader
from fraccodec.container.exact_part import ExactPart
from fraccodec.decoder.exact_output import KEPT_TILES, OutputWithExactParts
from fraccodec.decoder.interface import Decoder
from fraccodec.enlargement.cubic import ENLARGING_MARGIN
from fraccodec.format.arrays import Numbers
from fraccodec.format.codings import Exact
from fraccodec.format.geometry import Box
from fraccodec.parallel import Workers
from fraccodec.pixels.base_image import from_base_image, to_base_image
from fraccodec.pixels.grid import from_indices


class ExactDecoder(Decoder[Exact]):
    why_no_iterations = "an exact file, which has no sweeps"

    @property
    def needed(self) -> Box:
        return self.view.source.grown(ENLARGING_MARGIN if self.view.zoom > 1 else 0)

    def decode(self, kernels: Kernels, workers: Workers) -> Numbers:
        header, view = self.header, self.view
        output = OutputWithExactParts(self.file, view, kernels)

        def colour(number: int, part: ExactPart) -> Numbers:
            reader = BlockReader(self.file.tile(number).colour, kernels)
            indices = reader.block(part.exceptions.shape, part.exceptions)
            reader.finish()
            return from_indices(indices, self.coding, output.values)

        @lru_cache(KEPT_TILES)
        def base_image(number: int) -> Numbers:
            """With its exceptions painted over, so that they do not ring."""
            part = output.exact_part(number)
            return to_base_image(colour(number, part), output.values, part.exceptions)

        def finish(number: int) -> None:
            tile = header.tile(number)
            box = tile.overlap(view.source)
            if number in self.file.lost:
                output.blank(box)
                return
            part = output.exact_part(number)
            if view.zoom == 1:
                ordinary = colour(number, part)[box.inside(tile)]
            else:
                ordinary = from_base_image(output.enlarged(box, base_image), output.values)
            output.overlay(box, ordinary, part)

        workers.map(finish, header.tiles_over(view.source))
        return output.pixels
