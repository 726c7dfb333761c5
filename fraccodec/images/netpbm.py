"""PGM and PPM files with their own numbers, which Pillow stretches to fill 8 or 16 bits."""

import math
import re
from typing import NamedTuple

import numpy as np

from fraccodec.format.arrays import Pixels

_FIELD = rb"(?:\s|#[^\r\n]*+)++([-.\d]+)"
_HEADER = re.compile(rb"P[14]" + 2 * _FIELD + rb"|P." + 3 * _FIELD)


class Header(NamedTuple):
    is_raw: bool  # P5 or P6: whole numbers in bytes, and not in text or bits
    white: int | None  # the format's "maximum"; bitmaps and floats have none
    comments: list[bytes]
    shape: tuple[int, ...] = ()  # this and the next are known only if `is_raw`
    start: int = 0

    @property
    def dtype(self) -> np.dtype[np.unsignedinteger]:
        return np.dtype(">u2" if self.white and self.white > 255 else "u1")

    @property
    def end(self) -> int:
        return self.start + math.prod(self.shape) * self.dtype.itemsize


def header_of(file: bytes) -> Header | None:
    if not (found := _HEADER.match(file)):
        return None
    comments = re.findall(rb"# ?([^\r\n]+)", found[0])
    if file[1] not in b"2356":
        return Header(False, None, comments)
    width, height, white = map(int, found.groups()[2:])
    shape = (height, width) if file[1] in b"25" else (height, width, 3)
    # One character of white space ends the header. A comment there is left to Pillow.
    is_raw = file[1] in b"56" and file[found.end() : found.end() + 1].isspace()
    return Header(is_raw, white, comments, shape, found.end() + 1)


def samples_of(file: bytes) -> Pixels | None:
    """None unless it is a whole P5 or P6 file."""
    header = header_of(file)
    if header is None or not header.is_raw or len(file) < header.end:
        return None
    samples = np.frombuffer(file, header.dtype, math.prod(header.shape), header.start)
    return samples.reshape(header.shape).astype(header.dtype.newbyteorder("="))


def written(pixels: Pixels, white: int) -> bytes:
    """Grey or RGB, of shape (height, width, channels)."""
    height, width, channels = pixels.shape
    header = b"P%d\n%d %d\n%d\n" % (5 if channels == 1 else 6, width, height, white)
    return header + pixels.clip(0, white).astype(">u2" if white > 255 else "u1").tobytes()
