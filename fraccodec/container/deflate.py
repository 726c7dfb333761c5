"""What is stored exactly, with zlib: alpha and metadata."""

import zlib

import numpy as np

from fraccodec.errors import CorruptFileError
from fraccodec.format.arrays import Pixels
from fraccodec.format.geometry import Box
from fraccodec.format.header import Layout


def write_alpha(alpha: Pixels) -> bytes:
    """The smallest of the plane, its differences across, and those differences' own downwards."""
    plain = alpha.astype(alpha.dtype.newbyteorder("="))
    zero = plain.dtype.type(0)
    across = np.diff(plain, axis=1, prepend=zero)
    forms = plain, across, np.diff(across, axis=0, prepend=zero)
    stored = plain.dtype.newbyteorder(">")
    return min(
        (
            bytes([order]) + zlib.compress(form.astype(stored).tobytes())
            for order, form in enumerate(forms)
        ),
        key=len,
    )


def read_alpha(payload: memoryview, box: Box, layout: Layout) -> Pixels:
    stored = np.dtype(layout.dtype).newbyteorder(">")
    size = box.width * box.height * stored.itemsize
    try:
        samples = inflate(payload[1:], size)
    except ValueError:
        samples = b""
    if len(samples) != size or payload[0] > 2:
        raise CorruptFileError("the alpha channel is damaged")
    alpha: Pixels = np.frombuffer(samples, stored).reshape(box.height, box.width)
    for axis in (1, 0)[: payload[0]]:
        alpha = alpha.cumsum(axis, layout.dtype)
    return alpha


def inflate(payload: bytes | memoryview, limit: int) -> bytes:
    """The content, or its first `limit` + 1 bytes: a small payload can stand for gigabytes."""
    inflater = zlib.decompressobj()
    try:
        content = inflater.decompress(payload, limit + 1)
    except zlib.error as error:
        raise ValueError(error) from None
    if len(content) <= limit and (not inflater.eof or inflater.unused_data):
        raise ValueError("the stream does not end where it should")
    return content
