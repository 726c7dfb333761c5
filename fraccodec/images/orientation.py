"""Turning pixels the way that their metadata says, for viewers and formats that would not."""

import re
import struct
from contextlib import suppress
from dataclasses import replace

from PIL.ExifTags import Base as Tag

from fraccodec.format.arrays import Pixels
from fraccodec.format.metadata import Metadata

EXIF_PREFIX = b"Exif\0\0"  # JPEG needs it; other formats come with or without
_IN_XMP = re.compile(rb"""(tiff:Orientation(?:=["']|>))([1-8])""")
_SHORT, _LONG = 3, 4  # TIFF's types


def upright(pixels: Pixels, metadata: Metadata) -> tuple[Pixels, Metadata]:
    """A view of the pixels as they are meant to be seen, and metadata that leaves them so."""
    orientation, exif = _reset(metadata.exif or b"")
    if orientation is None and (found := _IN_XMP.search(metadata.xmp or b"")):
        orientation = int(found[2])
    if orientation is None or not 2 <= orientation <= 8:
        return pixels, metadata
    dpi = metadata.dpi
    if orientation >= 5:
        pixels, dpi = pixels.swapaxes(0, 1), dpi and (dpi[1], dpi[0])
    down = -1 if orientation in (3, 4, 7, 8) else 1
    across = -1 if orientation in (2, 3, 6, 7) else 1
    xmp = metadata.xmp and _IN_XMP.sub(rb"\g<1>1", metadata.xmp)
    return pixels[::down, ::across], replace(metadata, exif=exif or None, xmp=xmp, dpi=dpi)


def _reset(exif: bytes) -> tuple[int | None, bytes]:
    """The orientation, and the EXIF with 1 in its place. Rewriting it all breaks maker notes."""
    start = 0
    while exif.startswith(EXIF_PREFIX, start):
        start += len(EXIF_PREFIX)
    with suppress(KeyError, struct.error):
        order = {b"II": "<", b"MM": ">"}[exif[start : start + 2]]
        directory = start + struct.unpack_from(order + "I", exif, start + 4)[0]
        for index in range(struct.unpack_from(order + "H", exif, directory)[0]):
            entry = directory + 2 + 12 * index
            tag, kind = struct.unpack_from(order + "HH", exif, entry)
            if tag == Tag.Orientation and kind in (_SHORT, _LONG):
                field, patched = order + ("H" if kind == _SHORT else "I"), bytearray(exif)
                struct.pack_into(field, patched, entry + 8, 1)
                return struct.unpack_from(field, exif, entry + 8)[0], bytes(patched)
    return None, exif
