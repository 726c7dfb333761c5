"""Decoded pixels as a file of another format, with a notice of all that it cannot hold."""

import io
import struct
import zlib
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from PIL import Image, PngImagePlugin
from PIL.ExifTags import Base as Tag

from fraccodec.errors import UnsupportedImageError, notice
from fraccodec.format.arrays import Pixels
from fraccodec.format.metadata import Metadata
from fraccodec.images.embedded import descriptive
from fraccodec.images.orientation import EXIF_PREFIX

METADATA_NAMES = {"icc_profile": "ICC profile", "exif": "EXIF", "xmp": "XMP", "dpi": "DPI"}


@dataclass(frozen=True)
class Format:
    """What Pillow can put in a file of one format."""

    has_alpha: bool = False
    deep_channels: int = 0  # the most channels that it takes at 16 bits
    metadata: tuple[str, ...] = ()
    options: dict[str, object] = field(default_factory=dict)  # to lose as little more as it can


FORMATS = {
    "PNG": Format(True, 4, (*METADATA_NAMES,)),
    "TIFF": Format(True, 1, (*METADATA_NAMES,)),
    "WEBP": Format(True, 0, ("icc_profile", "exif", "xmp"), {"lossless": True, "exact": True}),
    "AVIF": Format(
        True, 0, ("icc_profile", "exif", "xmp"), {"quality": 100, "subsampling": "4:4:4"}
    ),
    "JPEG": Format(False, 0, (*METADATA_NAMES,), {"quality": 95, "subsampling": "4:4:4"}),
    "JPEG2000": Format(True, 1),
    "PPM": Format(False, 1),
    "BMP": Format(False, 0, ("dpi",)),
    "GIF": Format(),
    "TGA": Format(True),
}


def image_file(pixels: Pixels, metadata: Metadata, bit_depth: int, name: str) -> bytes:
    """The bytes of a file in the format that Pillow calls `name`."""
    target, pixels = FORMATS[name], np.atleast_3d(pixels)
    if pixels.shape[2] % 2 == 0 and not target.has_alpha:
        notice(f"{name} output has no alpha, so the picture was laid on white; PNG keeps it")
        stays_deep = pixels.dtype == np.uint16 and pixels.shape[2] - 1 <= target.deep_channels
        pixels = _on_white(pixels, 2 ** (16 if stays_deep else bit_depth) - 1)
    if pixels.dtype == np.uint16 and pixels.shape[2] > target.deep_channels:
        notice(
            f"{name} output reduces these {bit_depth}-bit samples to 8 bits, with "
            f"{2**bit_depth - 1} as white; PNG keeps them"
        )
        pixels = to_eight_bits(pixels, bit_depth)
    if name == "GIF" and pixels.shape[2] == 3:
        notice("GIF output has at most 256 colours; PNG keeps them all")
    options = target.options | _metadata_options(metadata, name)
    try:
        if pixels.dtype == np.uint16 and pixels.shape[2] > 1:
            return _deep_png(pixels, options)
        return _saved(as_image(pixels), name, options)
    except (OSError, ValueError, RuntimeError, struct.error) as error:
        raise UnsupportedImageError(f"{name} cannot hold this image ({error}); use PNG") from error


def as_image(pixels: Pixels) -> Image.Image:
    return Image.fromarray(pixels[..., 0] if pixels.shape[2:] == (1,) else pixels)


def to_eight_bits(pixels: Pixels, bit_depth: int) -> Pixels:
    """Colour is scaled from the bits in use, so that 12-bit data does not come out black."""
    reduced = pixels >> bit_depth - 8
    if pixels.shape[2] % 2 == 0:
        reduced[..., -1] = pixels[..., -1] >> 8
    return reduced.clip(0, 255, out=reduced).astype(np.uint8)


def _on_white(pixels: Pixels, white: int) -> Pixels:
    opaque, flat = np.iinfo(pixels.dtype).max, np.empty_like(pixels[..., :-1], order="C")
    for row, samples in zip(flat, pixels, strict=True):
        alpha = samples[:, -1:].astype(np.int64)
        row[:] = (samples[:, :-1] * alpha + white * (opaque - alpha) + opaque // 2) // opaque
    return flat


def _metadata_options(metadata: Metadata, name: str) -> dict[str, Any]:
    """Each item as this format's writer wants it, tried on one pixel so that none blocks all."""
    options: dict[str, Any] = {}
    for item, label in METADATA_NAMES.items():
        if not (content := getattr(metadata, item)):
            continue
        if item not in FORMATS[name].metadata:
            notice(f"{name} output has no place for the {label}; PNG keeps it")
            continue
        try:
            trial = _with_item(options, item, content, name)
            _saved(Image.new("RGB", (1, 1)), name, trial)
            options = trial
        except Exception as error:  # Pillow parses EXIF for some formats, and fails in many ways
            notice(f"{name} output cannot hold this {label} ({error}), so it was left out")
    return options


def _with_item(options: dict[str, Any], item: str, content: Any, name: str) -> dict[str, Any]:
    if item == "exif" and name == "TIFF":
        exif = Image.Exif()
        exif.load(content)
        item, content = "tiffinfo", dict(descriptive(exif))
    elif item == "exif":
        content = EXIF_PREFIX + content.removeprefix(EXIF_PREFIX)
    elif item == "xmp" and name == "TIFF":
        item, content = "tiffinfo", options.get("tiffinfo", {}) | {Tag.XMLPacket: content}
    elif item == "xmp" and name == "PNG":
        chunks = PngImagePlugin.PngInfo()
        chunks.add(b"iTXt", b"XML:com.adobe.xmp" + bytes(5) + content)
        item, content = "pnginfo", chunks
    return options | {item: content}


def _saved(image: Image.Image, name: str, options: dict[str, Any]) -> bytes:
    image.save(buffer := io.BytesIO(), name, **options)
    return buffer.getvalue()


def _deep_png(pixels: Pixels, options: dict[str, Any]) -> bytes:
    """Pillow writes no 16-bit colour, so its file of one pixel gets a new header and new data."""
    height, width, channels = pixels.shape
    model = _saved(as_image(np.zeros((1, 1, channels), np.uint8)), "PNG", options)
    file, position = io.BytesIO(), 8
    file.write(model[:position])
    while position < len(model):
        size, kind = struct.unpack_from(">I4s", model, position)
        content = model[position + 8 : position + 8 + size]
        position += size + 12
        if kind == b"IHDR":
            content = struct.pack(">IIB", width, height, 16) + content[9:]
        elif kind == b"IDAT":
            deflater, above = zlib.compressobj(), np.zeros(2 * width * channels, np.uint8)
            for samples in pixels:
                row = samples.astype(">u2", order="C").reshape(-1).view(np.uint8)
                # Filter 2 stores each byte's difference from the one above.
                if part := deflater.compress(b"\2" + (row - above).tobytes()):
                    PngImagePlugin.putchunk(file, kind, part)
                above = row
            content = deflater.flush()
        PngImagePlugin.putchunk(file, kind, content)
    return file.getvalue()
