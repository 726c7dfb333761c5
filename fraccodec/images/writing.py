"""Decoded pixels as a file of another format, with a notice of all that it cannot hold."""

import io
import struct
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from PIL import Image

from fraccodec.errors import UnsupportedImageError, notice
from fraccodec.format.arrays import Numbers, Pixels, UInt8
from fraccodec.format.metadata import METADATA_NAMES, Metadata
from fraccodec.format.palette import OPAQUE, Palette, grey_ramp
from fraccodec.images import netpbm, png_writing, profiles, tags, tiff_writing
from fraccodec.images.embedded import COMMENT
from fraccodec.images.orientation import EXIF_PREFIX
from fraccodec.images.palettes import grey_bits, indices_or_none
from fraccodec.images.picture import stretched

_USUAL = ("icc_profile", "exif", "xmp")
_CONSEQUENCES = {
    "cicp": " colour space (HDR or wide gamut), so colours will look wrong",
    "tiff_tags": " (GeoTIFF, no-data or bands)",
}


@dataclass(frozen=True, kw_only=True)
class Format:
    """What can be put in a file of one format."""

    extension: str
    has_alpha: bool = False
    has_grey: bool = True  # or else grey is read back as RGB
    deep_channels: int = 0  # the most channels that it takes at 16 bits
    holds_numbers: bool = False  # people read values from it, so they are not stretched for show
    has_palette: bool = False
    metadata: tuple[str, ...] = ()
    options: dict[str, object] = field(default_factory=dict)  # to lose as little more as it can


FORMATS = {
    "PNG": Format(
        extension=".png",
        has_alpha=True,
        deep_channels=4,
        holds_numbers=True,
        has_palette=True,
        metadata=(*_USUAL, "dpi", "cicp", "text"),
    ),
    "TIFF": Format(
        extension=".tif",
        has_alpha=True,
        deep_channels=4,
        holds_numbers=True,
        has_palette=True,
        metadata=(*_USUAL, "dpi", "tiff_tags"),
    ),
    "WEBP": Format(
        extension=".webp",
        has_alpha=True,
        has_grey=False,
        metadata=_USUAL,
        options={"lossless": True, "exact": True},
    ),
    "AVIF": Format(
        extension=".avif",
        has_alpha=True,
        has_grey=False,
        metadata=_USUAL,
        options={"quality": 100, "subsampling": "4:4:4"},
    ),
    "JPEG": Format(
        extension=".jpg",
        metadata=(*_USUAL, "dpi", "text"),
        options={"quality": 95, "subsampling": "4:4:4"},
    ),
    "JPEG2000": Format(extension=".jp2", has_alpha=True, deep_channels=1, holds_numbers=True),
    "PPM": Format(extension=".ppm", deep_channels=1, holds_numbers=True),
    "BMP": Format(extension=".bmp", has_palette=True, metadata=("dpi",)),
    "GIF": Format(
        extension=".gif", has_palette=True, metadata=("text",), options={"optimize": False}
    ),
    "TGA": Format(extension=".tga", has_alpha=True),
}


def image_file(
    pixels: Numbers, metadata: Metadata, bit_depth: int, name: str, nodata: float | None = None
) -> bytes:
    """The bytes of a file in the format that Pillow calls `name`. `nodata` is a declared one."""
    pixels = np.atleast_3d(pixels)
    if pixels.dtype.kind != "u" and name != "TIFF":
        raise UnsupportedImageError(f"{name} cannot hold {pixels.dtype} pixels; use .tif")
    indexed = _indexed(pixels, metadata, name)
    if indexed and nodata is None:
        nodata = indexed.palette.nodata
    white = metadata.white if pixels.dtype.kind == "u" else None
    is_netpbm = name == "PPM" and white is not None and pixels.shape[2] % 2 == 1
    if not (indexed or is_netpbm):
        pixels = _fitted(pixels, metadata, bit_depth, name)
    is_grey = pixels.shape[2] < 3 and (not indexed or _grey_bits(indexed, name) is not None)
    options = _metadata_options(metadata, pixels, name, is_grey)
    if nodata is not None and name == "TIFF":
        options[tags.GDAL_NODATA] = tags.nodata_text(nodata)
    elif nodata is not None and tags.declared_nodata(metadata) is None:  # that has its notice
        notice(f"{name} output cannot mark {nodata:g} as no-data; TIFF can")
    try:
        if is_netpbm:
            return netpbm.written(pixels, white or 0)
        return _saved_indices(indexed, name, options) if indexed else _saved(pixels, name, options)
    except (OSError, ValueError, RuntimeError, struct.error) as error:
        raise UnsupportedImageError(f"{name} cannot hold this image ({error}); use PNG") from error


class _Indexed(NamedTuple):
    indices: UInt8
    palette: Palette
    is_grey: bool  # the indices are grey samples of few bits, or inverted ones


def _indexed(pixels: Numbers, metadata: Metadata, name: str) -> _Indexed | None:
    """The stored numbers and the colours that they stand for, if the format holds both."""
    is_grey, palette, white = pixels.shape[2] == 1, metadata.palette, metadata.white
    if palette is None:
        if not (white and white < OPAQUE and is_grey and pixels.dtype == np.uint8):
            return None
        indexed = _Indexed(pixels[..., 0], Palette(grey_ramp(white)), is_grey)
        if name == "TIFF" and _grey_bits(indexed, name) is None:
            return None  # readers of TIFF would take a palette for classes
        return indexed if FORMATS[name].has_palette and pixels.max() <= white else None
    if (indices := indices_or_none(palette, pixels)) is None:
        lost = "its palette's indices and any no-data index are lost"
        notice(f"scaling has mixed the picture's colours, so {lost}")
    elif _holds_palette(name, palette):
        return _Indexed(indices, palette, is_grey)
    elif not (is_grey and len(palette.colours) == 2 and palette.nodata is None):  # black and white
        notice(f"{name} output has the picture's colours but not its indices; PNG keeps them")
    return None


def _holds_palette(name: str, palette: Palette) -> bool:
    alphas = [alpha for *_, alpha in palette.colours if alpha != OPAQUE]
    return FORMATS[name].has_palette and (
        not alphas or name == "PNG" or (name == "GIF" and alphas == [0])
    )


def _grey_bits(indexed: _Indexed, name: str) -> int | None:
    """Its depth, if the format holds it as grey samples and needs no palette."""
    if not indexed.is_grey or name not in ("PNG", "TIFF"):
        return None
    inverted = grey_bits(indexed.palette, is_inverted=True) if name == "TIFF" else None
    return grey_bits(indexed.palette, is_inverted=False) or inverted


def _saved_indices(indexed: _Indexed, name: str, options: dict[Any, Any]) -> bytes:
    indices, palette, _ = indexed
    bits = _grey_bits(indexed, name)
    if name == "TIFF":
        return tiff_writing.written_indices(indices, palette, bits, options)
    if bits:
        model = _saved(np.zeros((1, 1, 1), np.uint8), name, options)
        return png_writing.with_samples(indices[..., None], bits, model)
    image, colours = Image.fromarray(indices), np.array(palette.colours, np.uint8)
    image.putpalette(colours[:, :3].tobytes())
    if (alphas := colours[:, 3]).min() < OPAQUE:
        options = options | {
            "transparency": alphas.tobytes() if name == "PNG" else int(alphas.argmin())
        }
    image.save(buffer := io.BytesIO(), name, **FORMATS[name].options | options)
    return buffer.getvalue()


def _fitted(pixels: Numbers, metadata: Metadata, bit_depth: int, name: str) -> Numbers:
    """With no more channels and bits than the format takes."""
    if pixels.dtype.kind != "u":
        return pixels
    target, peak = FORMATS[name], int(np.iinfo(pixels.dtype).max)
    white = white_of(pixels.dtype.name, metadata, bit_depth)
    if pixels.shape[2] % 2 == 0 and name != "TIFF" and tags.has_band_for_alpha(metadata):
        notice(f"{name} output has no place for the last band, which is not alpha; TIFF keeps it")
        pixels = pixels[..., :-1]
    if pixels.shape[2] % 2 == 0 and not target.has_alpha:
        notice(f"{name} output has no alpha, so the picture was laid on white; PNG keeps it")
        stays_deep = pixels.dtype == np.uint16 and pixels.shape[2] - 1 <= target.deep_channels
        pixels = _on_white(pixels, peak if stays_deep else white)
    if pixels.dtype == np.uint16 and pixels.shape[2] > target.deep_channels:
        notice(
            f"{name} output reduces these {white.bit_length()}-bit samples to 8 bits, with "
            f"{white} as white; PNG keeps them"
        )
        pixels = to_eight_bits(pixels, white)
    elif metadata.white and white < peak and target.holds_numbers:
        notice(f"{name} output keeps the values, but cannot say that {white} is white; PPM can")
    elif white < OPAQUE:
        notice(f"{name} output stretches the values of 0 to {white} to 255; PNG keeps them")
        pixels = to_eight_bits(pixels, white)
    if name == "GIF" and pixels.shape[2] == 3:
        notice("GIF output has at most 256 colours; PNG keeps them all")
    return pixels


def as_image(pixels: Pixels) -> Image.Image:
    return Image.fromarray(pixels[..., 0] if pixels.shape[2:] == (1,) else pixels)


def white_of(dtype: str, metadata: Metadata, bit_depth: int) -> int:
    """Unless the file says, it goes by the bits in use, so that 12-bit data is not shown black."""
    return min(metadata.white or int(2**bit_depth - 1), int(np.iinfo(dtype).max))


def to_eight_bits(pixels: Pixels, white: int) -> Pixels:
    """Of shape (height, width, channels). `white` does not apply to alpha."""
    if white >= OPAQUE and (white + 1).bit_count() == 1:
        reduced = (pixels >> (white.bit_length() - 8)).clip(0, OPAQUE).astype(np.uint8)
    else:
        reduced = stretched(pixels, white, OPAQUE)
    if pixels.shape[2] % 2 == 0:
        reduced[..., -1] = pixels[..., -1] >> 8 * (pixels.itemsize - 1)
    return reduced


def _on_white(pixels: Pixels, white: int) -> Pixels:
    opaque = np.iinfo(pixels.dtype).max
    flat = np.empty_like(pixels[..., :-1], order="C")
    for row, samples in zip(flat, pixels, strict=True):
        alpha = samples[:, -1:].astype(np.int64)
        row[:] = (samples[:, :-1] * alpha + white * (opaque - alpha) + opaque // 2) // opaque
    return flat


def _metadata_options(
    metadata: Metadata, pixels: Numbers, name: str, is_grey: bool
) -> dict[Any, Any]:
    """Each item as this format's writer wants it, tried on one pixel so that none blocks all."""
    options: dict[Any, Any] = {}
    is_rgb = not (is_grey and FORMATS[name].has_grey)
    for item, label in METADATA_NAMES.items():
        if not (content := getattr(metadata, item)):
            continue
        if item not in FORMATS[name].metadata:
            label += _CONSEQUENCES.get(item, "")
            keeper = next(other for other, each in FORMATS.items() if item in each.metadata)
            notice(f"{name} output has no place for the {label}; use {keeper}")
            continue
        try:
            if item == "icc_profile" and is_rgb and profiles.is_for_grey(content):
                content = profiles.grey_as_rgb(content)
            trial, lost = _with_item(options, item, content, pixels, name)
            _saved(pixels[:1, :1], name, trial)
        except Exception as error:  # Pillow parses EXIF for some formats, and fails in many ways
            notice(f"{name} output cannot hold this {label} ({error}), so it was left out")
            continue
        options = trial
        if lost:
            notice(f"{name} output leaves out part of the {label}: {'; '.join(lost)}")
    return options


def _with_item(
    options: dict[Any, Any], item: str, content: Any, pixels: Numbers, name: str
) -> tuple[dict[Any, Any], list[str]]:
    """The options with one more item, and the names of its parts that are lost."""
    if name == "TIFF":
        size = pixels.shape[1], pixels.shape[0]
        more, lost = tiff_writing.tags_for(item, content, size)
        return options | more, lost
    if name == "PNG" and item in png_writing.CHUNK_ITEMS:
        chunks, lost = png_writing.with_chunks(options.get("pnginfo"), item, content)
        return options | {"pnginfo": chunks}, lost
    if item == "text":
        comments = [words for keyword, words in content if keyword.title() == COMMENT]
        lost = [ascii(keyword) for keyword, _ in content if keyword.title() != COMMENT]
        return options | {"comment": "\n".join(comments).encode()}, lost
    if item == "exif":
        content = EXIF_PREFIX + content.removeprefix(EXIF_PREFIX)
    return options | {item: content}, []


def _saved(pixels: Numbers, name: str, options: dict[Any, Any]) -> bytes:
    if name == "TIFF":
        return tiff_writing.written(pixels, options)
    if pixels.dtype == np.uint16 and pixels.shape[2] > 1:
        model = _saved(np.zeros((1, 1, pixels.shape[2]), np.uint8), name, options)
        return png_writing.with_samples(pixels, 16, model)
    as_image(pixels).save(buffer := io.BytesIO(), name, **FORMATS[name].options | options)
    return buffer.getvalue()
