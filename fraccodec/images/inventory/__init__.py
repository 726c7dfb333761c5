"""What an image's file holds and Pillow does not show.

Each format's parts are walked through. A part is kept, or known to be safe to drop, or named.
"""

import struct
from collections.abc import Callable

from PIL import Image

from fraccodec.images import netpbm, stored
from fraccodec.images.inventory import boxes, chunks, jpeg, jpeg_xl
from fraccodec.images.inventory.findings import Findings

# These hold nothing that Pillow's `info` does not show, or, for TIFF, its tags.
_PLAIN_FORMATS = {
    None, "CUR", "FRAC", "ICO", "IM", "MSP", "PCX", "QOI", "SGI", "SUN", "TIFF",
    "XBM", "XPM",
}  # fmt: skip
_GIF_EXTENSIONS = {b"\x21\xff\x0bXMP DataXMP": "XMP", b"\x21\xff\x0bICCRGBG1012": "ICC profile"}
_BMP_HEADER = 14  # bytes before the one whose fields are read, and from which it counts


def inventory(image: Image.Image) -> Findings:
    """Call it before `load`, after which Pillow may have let go of the file."""
    found = Findings(stored.bits(image))
    if image.format in _WALKS:
        try:
            _WALKS[image.format](image, found)
        except (IndexError, KeyError, ValueError, struct.error):  # it must not block the pixels
            found.left_out.append("whatever follows a malformed part of the file")
    elif image.format not in _PLAIN_FORMATS:
        found.left_out.append(f"any layers, further images or tags of this {image.format} file")
    return found


def _gif(image: Image.Image, found: Findings) -> None:
    file = stored.content(image)
    found.left_out += [f"the GIF's {name}" for key, name in _GIF_EXTENSIONS.items() if key in file]
    if any(tile.extents != (0, 0, *image.size) for tile in getattr(image, "tile", ())):
        found.oddities.append("smaller than its canvas")


def _bmp(image: Image.Image, found: Findings) -> None:
    skipped = _BMP_HEADER if image.format == "BMP" else 0  # a DIB has only the second header
    header = stored.content(image, skipped + 124)[skipped:]
    if len(header) >= 20 and header[0] >= 40:  # any header since Windows 3.0
        _note_pixel_bits(header[14], found)
        if any(header[16:20]):
            found.oddities.append("with run lengths or bit masks")
    elif len(header) >= 12:
        _note_pixel_bits(header[10], found)
        found.oddities.append("with an early header")
    if header[:4] == b"\x7c\0\0\0" and header[56:60] == b"DEBM":  # version 5, PROFILE_EMBEDDED
        start, size = struct.unpack_from("<II", header, 112)
        found.items["icc_profile"] = stored.content(image)[skipped + start :][:size] or None


def _tga(image: Image.Image, found: Findings) -> None:
    if len(header := stored.content(image, 18)) == 18 and image.mode != "LA":
        _note_pixel_bits(header[16], found)


def _note_pixel_bits(bits: int, found: Findings) -> None:
    if bits in (15, 16):
        found.bits = 5
    elif bits == 32:  # Pillow may pass over the fourth byte
        found.oddities.append("32 bits to a pixel")
    else:
        found.bits = min(bits, 8)


def _ppm(image: Image.Image, found: Findings) -> None:
    file = stored.content(image)
    header = netpbm.header_of(file)
    if header is None or not header.is_raw:
        found.oddities.append("not P5 or P6")
    if header is None:
        return
    found.comments += header.comments
    if header.white is not None:
        found.white, found.bits = header.white, header.white.bit_length()
    if header.is_raw:  # a file may hold one picture after another
        found.note_trailer(file[header.end :])


_WALKS: dict[str | None, Callable[[Image.Image, Findings], None]] = {
    "PNG": chunks.png, "WEBP": chunks.webp, "JPEG": jpeg.walk, "MPO": jpeg.walk,
    "AVIF": boxes.heif, "HEIF": boxes.heif, "JPEG2000": boxes.jpeg_2000, "JXL": jpeg_xl.walk,
    "GIF": _gif, "BMP": _bmp, "DIB": _bmp, "PPM": _ppm, "TGA": _tga,
}  # fmt: skip
