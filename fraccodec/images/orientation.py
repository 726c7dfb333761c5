"""Turning pixels the way that their metadata says, for viewers and formats that would not."""

import re
import struct
from contextlib import suppress
from dataclasses import replace

from PIL.ExifTags import Base as Tag

from fraccodec.errors import notice
from fraccodec.format.arrays import Numbers
from fraccodec.format.metadata import Metadata
from fraccodec.images.tags import PLACING, kept_tags, packed

EXIF_PREFIX = b"Exif\0\0"  # JPEG needs it; other formats come with or without
_IN_XMP = re.compile(rb"""(tiff:Orientation(?:=["']|>))([1-8])""")
_SHORT, _LONG = 3, 4  # TIFF's types


def upright(pixels: Numbers, metadata: Metadata) -> tuple[Numbers, Metadata]:
    """A view of the pixels as they are meant to be seen, and metadata that leaves them so."""
    orientation = orientation_of(metadata)
    if orientation == 1:
        return pixels, metadata
    if orientation >= 5:
        pixels = pixels.swapaxes(0, 1)
    down = -1 if orientation in (3, 4, 7, 8) else 1
    across = -1 if orientation in (2, 3, 6, 7) else 1
    return pixels[::down, ::across], as_turned(metadata)


def as_turned(metadata: Metadata) -> Metadata:
    """For pixels that have been made upright."""
    if (orientation := orientation_of(metadata)) == 1:
        return metadata
    tags = kept_tags(metadata)
    if tags.keys() & PLACING:
        notice("left out: the place on the map, which fits only the pixels before they were turned")
        unplaced = {tag: value for tag, value in tags.items() if tag not in PLACING}
        metadata = replace(metadata, tiff_tags=packed(unplaced))
    dpi = metadata.dpi[::-1] if metadata.dpi and orientation >= 5 else metadata.dpi
    xmp = metadata.xmp and _IN_XMP.sub(rb"\g<1>1", metadata.xmp)
    return replace(metadata, exif=_reset(metadata.exif or b"")[1] or None, xmp=xmp, dpi=dpi)


def orientation_of(metadata: Metadata) -> int:
    orientation, _ = _reset(metadata.exif or b"")
    if orientation is None and (found := _IN_XMP.search(metadata.xmp or b"")):
        orientation = int(found[2])
    return orientation if orientation is not None and 2 <= orientation <= 8 else 1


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
                field = order + ("H" if kind == _SHORT else "I")
                patched = bytearray(exif)
                struct.pack_into(field, patched, entry + 8, 1)
                return struct.unpack_from(field, exif, entry + 8)[0], bytes(patched)
    return None, exif
