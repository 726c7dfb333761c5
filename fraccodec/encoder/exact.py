"""`exact` files: every sample on a grid, and the grid's indices stored without loss."""

from fractions import Fraction

from fraccodec.backends.kernels import Kernels
from fraccodec.container.chunks import StoredTile, write_file
from fraccodec.container.exact_blocks import BlockWriter
from fraccodec.container.exact_part import write_exact_part
from fraccodec.encoder.source import Source
from fraccodec.errors import UnsupportedImageError
from fraccodec.format.arrays import PEAK
from fraccodec.format.codings import Exact
from fraccodec.format.header import QSTEP_BITS, Header
from fraccodec.parallel import Workers
from fraccodec.pixels.base_image import unit_of
from fraccodec.pixels.grid import grid_within, to_indices

# The lossy modes' error is a little above that of a grid so many times their step: grey, colour.
_WIDENING = {1: Fraction(5, 4), 3: Fraction(5, 2)}


def encode_within(
    max_error: float, source: Source, effort: int, kernels: Kernels, workers: Workers
) -> bytes:
    if source.values.is_float and not max_error:
        raise UnsupportedImageError(
            "floats cannot be coded losslessly; give max_error (--max-error), above 0"
        )
    return _encode(grid_within(max_error, source.values), source, effort, kernels, workers)


def encode_like(
    qstep: int, source: Source, effort: int, kernels: Kernels, workers: Workers
) -> bytes:
    """On the grid that is about as faithful as a lossy mode's step. Step 1 uses all 16 bits."""
    layout, values = source.base_layout, source.values
    low, high = layout.span or (0, 255)
    spacing = 1 + (qstep - 1) * _WIDENING[layout.colours] * (high - low) / (PEAK << QSTEP_BITS)
    if values.is_float:
        coding = grid_within(float(spacing) * unit_of(values) / 2, values)
    else:
        coding = Exact(int(spacing), int(spacing) // 2)
    return _encode(coding, source, effort, kernels, workers)


def _encode(
    coding: Exact, source: Source, effort: int, kernels: Kernels, workers: Workers
) -> bytes:
    header = Header(source.exact_layout, coding, source.values)
    writer = BlockWriter(kernels, effort)

    def tile(number: int) -> StoredTile:
        part = source.exact_part(header.tile(number))
        indices, misfits = to_indices(part.colour, coding, source.values)
        part = part._replace(exceptions=part.exceptions | misfits)
        return StoredTile(writer.block(indices, part.exceptions), write_exact_part(part, writer))

    return write_file(header, source.metadata, workers.map(tile, range(header.tile_count)))
