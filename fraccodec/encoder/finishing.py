"""What a lossy mode makes of the base image, and the file that adds all that is kept exactly."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fraccodec.backends.kernels import Kernels
from fraccodec.container.chunks import StoredTile, write_file
from fraccodec.container.deflate import write_alpha
from fraccodec.container.exact_blocks import BlockWriter
from fraccodec.container.exact_part import write_exact_part
from fraccodec.encoder.source import Source
from fraccodec.format.header import Header
from fraccodec.format.metadata import Metadata
from fraccodec.parallel import Workers

MIN_VERSION_SAVING = 256  # bytes; for a smaller saving, a file stays as release 1.0 can read it


class CodedBase(NamedTuple):
    header: Header
    tiles: list[bytes]

    @property
    def size(self) -> int:
        return _size(self.tiles)

    def bare_file(self) -> bytes:
        """One that decodes to the base image."""
        return write_file(self.header, Metadata(), [StoredTile(tile) for tile in self.tiles])


class Finisher:
    """The exact parts do not depend on the step, so they are made once for all tries."""

    def __init__(self, source: Source, effort: int, kernels: Kernels, workers: Workers) -> None:
        self._source, self._writer = source, BlockWriter(kernels, effort)
        self._workers = replace(workers, progress=None)
        self._made: tuple[list[bytes], bool] | None = None

    def finish(self, coded: CodedBase) -> bytes:
        if self._made is None:
            self._made = self._parts(coded.header)
        source, (parts, uses_exact_coder) = self._source, self._made
        tiles = [StoredTile(*pair) for pair in zip(coded.tiles, parts, strict=True)]
        header = Header(
            source.layout, coded.header.coding, source.values if uses_exact_coder else None
        )
        return write_file(header, source.metadata, tiles)

    def _parts(self, header: Header) -> tuple[list[bytes], bool]:
        """Each tile's exact part, and whether the exact coder made them."""
        source, boxes = self._source, [header.tile(i) for i in range(header.tile_count)]
        deflated = None
        if source.fits_version_1:
            if not source.layout.has_alpha:
                return [b""] * len(boxes), False
            alpha = np.atleast_3d(source.pixels)[..., -1]
            deflated = self._workers.map(lambda box: write_alpha(alpha[box.slices]), boxes)
            if _size(deflated) <= MIN_VERSION_SAVING:
                return deflated, False
        exact = self._workers.map(
            lambda box: write_exact_part(source.exact_part(box), self._writer), boxes
        )
        if deflated and _size(deflated) <= _size(exact) + MIN_VERSION_SAVING:
            return deflated, False
        return exact, True


def _size(parts: list[bytes]) -> int:
    return sum(map(len, parts))
