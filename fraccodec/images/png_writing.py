"""What Pillow's PNG writer lacks: XMP, cICP, 16-bit colour, and grey of 2 or 4 bits."""

import io
import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from PIL.PngImagePlugin import PngInfo, putchunk

from fraccodec.format.arrays import Pixels, UInt8

CHUNK_ITEMS = "xmp", "cicp", "text"  # of `Metadata`; the others are options of Pillow's `save`
_SIGNATURE_BYTES = 8
_LONGEST_KEYWORD = 79
_FILTER_UP = b"\2"  # each byte is stored as its difference from the one above


def with_chunks(earlier: PngInfo | None, item: str, content: Any) -> tuple[PngInfo, list[str]]:
    """The chunks with those of one more item, and the keywords that a PNG cannot have."""
    chunks = PngInfo()
    if earlier is not None:
        chunks.chunks += earlier.chunks
    lost = []
    if item == "xmp":
        chunks.add(b"iTXt", b"XML:com.adobe.xmp" + bytes(5) + content)
    elif item == "cicp":
        chunks.add(b"cICP", bytes(content))
    else:
        for keyword, words in content:
            if 0 < len(keyword) <= _LONGEST_KEYWORD and max(keyword) <= "\xff":
                chunks.add_text(keyword, words)
            else:
                lost.append(ascii(keyword))
    return chunks, lost


def with_samples(pixels: Pixels, bits: int, model: bytes) -> bytes:
    """`model`, a file of one 8-bit pixel with the same channels, with a new header and new data."""
    height, width, _ = pixels.shape
    file = io.BytesIO()
    file.write(model[:_SIGNATURE_BYTES])
    position = _SIGNATURE_BYTES
    while position < len(model):
        size, kind = struct.unpack_from(">I4s", model, position)
        content = model[position + 8 : position + 8 + size]
        position += size + 12
        if kind == b"IHDR":
            putchunk(file, kind, struct.pack(">IIB", width, height, bits) + content[9:])
        elif kind == b"IDAT":
            for part in filter(None, _deflated(pixels, bits)):
                putchunk(file, kind, part)
        else:
            putchunk(file, kind, content)
    return file.getvalue()


def _deflated(pixels: Pixels, bits: int) -> Iterator[bytes]:
    deflater = zlib.compressobj()
    above = np.zeros_like(packed_row(pixels[0], bits))
    for samples in pixels:
        row = packed_row(samples, bits)
        yield deflater.compress(_FILTER_UP + (row - above).tobytes())
        above = row
    yield deflater.flush()


def packed_row(samples: Pixels, bits: int) -> UInt8:
    """Highest bits first, and padded to a whole byte. TIFF packs few bits in the same way."""
    if bits < 8:
        digits = np.unpackbits(samples.reshape(-1, 1).astype(np.uint8), axis=1)
        return np.packbits(digits[:, -bits:])
    return samples.astype(f">u{bits // 8}", order="C").reshape(-1).view(np.uint8)
