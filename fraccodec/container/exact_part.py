"""A tile's exact part: where its exceptions are, their values, and alpha."""

from typing import NamedTuple

import numpy as np

from fraccodec.backends.kernels import Kernels
from fraccodec.container.exact_blocks import BlockReader, BlockWriter
from fraccodec.format.arrays import Bools, Integers, Numbers
from fraccodec.format.geometry import Box
from fraccodec.format.header import Header


class ExactPart(NamedTuple):
    exceptions: Bools  # (height, width, colours)
    colour: Numbers  # the same shape; only its exceptions mean anything
    alpha: Numbers | None  # (height, width, 1)


def write_exact_part(part: ExactPart, writer: BlockWriter) -> bytes:
    payload = writer.block(part.exceptions.view(np.uint8))
    if part.exceptions.any():
        payload += writer.block(_whole(part.colour), ~part.exceptions)
    return payload if part.alpha is None else payload + writer.block(_whole(part.alpha))


def read_exact_part(
    payload: bytes | memoryview, header: Header, box: Box, kernels: Kernels
) -> ExactPart:
    reader, shape = BlockReader(payload, kernels), (box.height, box.width, header.layout.colours)

    def typed(numbers: Integers) -> Numbers:
        return (
            numbers.view(np.float32) if header.dtype == "float32" else numbers.astype(header.dtype)
        )

    exceptions = reader.block(shape) != 0
    colour = reader.block(shape, ~exceptions) if exceptions.any() else np.zeros(shape, np.int32)
    alpha = typed(reader.block((*shape[:2], 1))) if header.layout.has_alpha else None
    reader.finish()
    return ExactPart(exceptions, typed(colour), alpha)


def _whole(samples: Numbers) -> Integers:
    """A float is stored as its bits."""
    return samples.astype("=f4").view(np.int32) if samples.dtype.kind == "f" else samples
