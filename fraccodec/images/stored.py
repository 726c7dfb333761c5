"""The samples in an image's file: their depth, and the low byte of colour, which Pillow drops."""

import re
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image, ImageFile, ImagePalette, TiffImagePlugin
from PIL.ExifTags import Base as Tag

from fraccodec.format.arrays import Numbers, Pixels
from fraccodec.images import tags

HEAD_BYTES = 2**16
# Where each format states its depth, and the bits per sample that the field stands for.
_DEPTH_FIELDS: dict[str | None, tuple[bytes, Any]] = {
    "PNG": (rb"IHDR.{8}(.)", ord),
    "AVIF": (rb"pixi.{5}(.)", ord),
    "SGI": (rb"^.{3}(.)", lambda field: 8 * ord(field)),
}
_DEEP_GREY_ALPHA = "LA;16B"  # Pillow's name for this layout of a PNG, which it opens as RGBA
_OTHER_BYTE = {"B": "L", "L": "B", "N": "B" if sys.byteorder == "little" else "L"}
# libtiff gives samples in this machine's byte order, and Pillow swaps these again.
_NATIVE_LAYOUTS = {"I;16BS": "I;16NS", "I;32BS": "I;32NS", "F;32BF": "F;32NF"}
# Pillow takes a BMP whose palette is grey for plain bits or bytes, whatever its depth.
_MISREAD_GREYS = {("1", 4), ("1", 8), ("L", 4)}


class _ReadByLibtiff(TiffImagePlugin.TiffImageFile):
    """Pillow's own switch, `READ_LIBTIFF`, would change what every other thread reads."""

    use_load_libtiff = property(lambda _: True, lambda *_: None)


def bits(image: Image.Image) -> int:
    """Per sample, in the file that the image came from; 8 where there is no telling."""
    if isinstance(image, TiffImagePlugin.TiffImageFile):
        return int(max(image.tag_v2.get(Tag.BitsPerSample, (1,))))
    if isinstance(depth := image.info.get("bit_depth"), int) and image.format == "HEIF":
        return depth
    if image.format in _DEPTH_FIELDS:
        pattern, meaning = _DEPTH_FIELDS[image.format]
        if field := re.search(pattern, content(image, HEAD_BYTES), re.DOTALL):
            return int(meaning(field[1]))
    return 8


def decodings(image: Image.Image, bits: int) -> tuple[Image.Image, Image.Image | None]:
    """The image to load and, for 16-bit colour, another that loads as its low bytes.

    Pillow keeps the high byte of such samples. Told the wrong byte order, it keeps the low one.
    """
    if not (isinstance(image, ImageFile.ImageFile) and image.tile and image.fp):
        return image, None  # loaded already
    if image.format in ("BMP", "DIB") and (image.mode, bits) in _MISREAD_GREYS:
        return _as_indexed(image, bits), None
    is_deep = bits == 16 and image.mode in ("RGB", "RGBA")
    if not (image.format == "TIFF" or (image.format == "PNG" and is_deep and not image.tell())):
        return image, None
    high = _reopened(image)
    if not is_deep or tag(image, Tag.PlanarConfiguration) == tags.SEPARATE_PLANES:
        return high, None
    low = _reopened(image)
    for index, tile in enumerate(low.tile):
        args: Any = tile.args
        layout = args if isinstance(args, str) else args[0]
        if layout == _DEEP_GREY_ALPHA:
            layout = "RGBA"  # all four bytes, as they come
        elif re.fullmatch("RGB[AX]?;16[BLN]", layout):
            layout = layout[:-1] + _OTHER_BYTE[layout[-1]]
        else:
            return high, None
        low.tile[index] = tile._replace(
            args=layout if isinstance(args, str) else (layout, *args[1:])
        )
    return high, low


def _as_indexed(bmp: ImageFile.ImageFile, bits: int) -> ImageFile.ImageFile:
    twin, greys = _reopened(bmp), (0, 255) if bmp.mode == "1" else range(2**bits)
    twin._mode = "P"
    twin.palette = ImagePalette.raw("RGB", bytes(grey for grey in greys for _ in range(3)))
    args: Any = twin.tile[0].args
    twin.tile = [twin.tile[0]._replace(args=("P" if bits == 8 else "P;4", *args[1:]))]
    return twin


def is_white_zero(image: Image.Image) -> bool:
    """Of a TIFF, as Pillow loads it. At up to 8 bits, that is also what no tag means."""
    if image.format != "TIFF":
        return False
    photometric = tag(image, Tag.PhotometricInterpretation)
    return photometric == tags.WHITE_IS_ZERO or (photometric is None and bits(image) <= 8)


def is_unloaded(image: Image.Image) -> bool:
    """Then it cannot have been changed, and another reader may take its file."""
    return image._im is None


def is_deep_grey_alpha(image: Image.Image) -> bool:
    return any(tile.args == _DEEP_GREY_ALPHA for tile in getattr(image, "tile", ()))


def joined(high: Pixels, low: Pixels, is_grey_alpha: bool) -> Pixels:
    if is_grey_alpha:
        return low.view(">u2").astype(np.uint16)
    pixels = high.astype(np.uint16)
    pixels <<= 8
    pixels |= low
    return pixels


def is_signed(image: Image.Image, depth: int) -> bool:
    """Whether it comes from a TIFF of signed whole numbers of this many bits."""
    return tag(image, Tag.SampleFormat) == tags.SIGNED and bits(image) == depth


def heeding_tags(pixels: Numbers, image: Image.Image) -> Numbers:
    """With the sign and the direction of grey that Pillow passes over in a TIFF."""
    if is_signed(image, 8):
        return pixels.view(np.int8)
    if is_white_zero(image) and pixels.dtype == np.uint16:
        return np.invert(pixels, out=pixels)
    return pixels


def tag(image: Image.Image, code: int) -> object:
    value = getattr(image, "tag_v2", {}).get(code)
    return value[0] if isinstance(value, tuple) else value


def _reopened(image: ImageFile.ImageFile) -> ImageFile.ImageFile:
    """Another reader of the same stream, so that the caller's image stays as it is."""
    assert image.fp is not None
    # Pillow's own reader of uncompressed TIFF scrambles these layouts; libtiff does not.
    needs_libtiff = tag(image, Tag.PhotometricInterpretation) == tags.YCBCR or (
        tag(image, Tag.PlanarConfiguration) == tags.SEPARATE_PLANES
    )
    image.fp.seek(0)
    twin = (_ReadByLibtiff if needs_libtiff else type(image))(image.fp)
    twin.seek(image.tell())
    twin.info |= image.info
    if image.format == "PNG":  # with the caller's changes, which for a TIFF are read from `image`
        twin.info = dict(image.info)
        twin._exif = image._exif
    for index, tile in enumerate(twin.tile):
        args: Any = tile.args
        if tile.codec_name == "libtiff" and args[0] in _NATIVE_LAYOUTS:
            twin.tile[index] = tile._replace(args=(_NATIVE_LAYOUTS[args[0]], *args[1:]))
    return twin


def content(image: Image.Image, most: int = -1) -> bytes:
    """The file that the image came from, or nothing if it is gone."""
    # After loading, Pillow lets go of `fp`; readers of several frames keep it as `_fp`.
    for name in ("fp", "_fp"):
        with suppress(AttributeError, OSError, ValueError):
            stream = getattr(image, name)
            position = stream.tell()
            stream.seek(0)
            found: bytes = stream.read(most)
            stream.seek(position)
            return found
    with suppress(OSError), Path(getattr(image, "filename", "")).open("rb") as file:
        return file.read(most)
    return b""
