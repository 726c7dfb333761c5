"""A Pillow image of any mode, as the grey or RGB picture that a viewer shows."""

import io
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np
from PIL import Image

from fraccodec.errors import FracError, UnsupportedImageError, notice
from fraccodec.format.arrays import Pixels
from fraccodec.format.metadata import Metadata
from fraccodec.images import stored
from fraccodec.images.embedded import metadata_of
from fraccodec.images.gamma import profile_for

_STRIP_PIXELS = 2**18  # Pillow copies twice on the way to an array, so it gets a strip at a time
_PLAIN_MODES = {
    "1": "L", "La": "LA", "RGBa": "RGBA", "PA": "RGBA",
    "P": "RGB", "RGBX": "RGB", "YCbCr": "RGB", "HSV": "RGB", "CMYK": "RGB", "LAB": "RGB",
}  # fmt: skip


def read(image: Image.Image) -> tuple[Pixels, Metadata]:
    try:
        return _read(image)
    except (FracError, MemoryError, Warning, Image.DecompressionBombError):
        raise
    except Exception as error:  # Pillow's parsers fail in many ways on a damaged file
        raise UnsupportedImageError(
            f"the image is damaged or of an unsupported kind ({error})"
        ) from error


def _read(image: Image.Image) -> tuple[Pixels, Metadata]:
    if image.mode == "F":
        raise UnsupportedImageError(
            "the pixels are floating-point; scale them to 0 to 65535 and convert them to uint16"
        )
    _mention_frames(image)
    bits = stored.bits(image)
    is_grey_alpha = stored.is_deep_grey_alpha(image)
    image, low_bytes = stored.decodings(image, bits)
    image.load()
    metadata = metadata_of(image)
    if image.mode in ("CMYK", "LAB"):
        pixels = _by_strips(image, _to_srgb(image.mode, metadata.icc_profile))
        metadata = replace(metadata, icc_profile=None)  # it describes the old colours
    else:
        pixels = _by_strips(image, _to_plain)
    if low_bytes is not None:
        pixels = stored.joined(pixels, _by_strips(low_bytes, _to_plain), is_grey_alpha)
    elif bits > 8 and pixels.dtype == np.uint8:
        notice(f"the {bits}-bit samples were reduced to 8 bits; a uint16 array or a PNG keeps them")
    pixels = stored.as_shown(pixels, image, bits)
    if (key := image.info.get("transparency")) is not None and image.mode != "P":
        pixels = _with_colour_key(pixels, key, bits if image.mode != "1" else 8)
    if metadata.icc_profile is None and "srgb" not in image.info:
        is_grey = np.atleast_3d(pixels).shape[2] < 3
        profile = profile_for(image.info.get("gamma"), image.info.get("chromaticity"), is_grey)
        metadata = replace(metadata, icc_profile=profile)
    return pixels, metadata


def _mention_frames(image: Image.Image) -> None:
    several = len(image.info.get("sizes", ())) > 1  # an icon
    if image.format != "PSD":  # whose frames are the layers of the picture that is read
        with suppress(EOFError, OSError, ValueError):  # the file is closed, or ends badly
            several |= getattr(image, "is_animated", False)
    if several:
        which = f"frame {image.tell() + 1}" if image.tell() else "the first"
        which = "the largest" if "sizes" in image.info else which
        notice(f"the image has several frames; only {which} is kept")


def _by_strips(image: Image.Image, convert: Callable[[Image.Image], Image.Image]) -> Pixels:
    rows = max(1, _STRIP_PIXELS // image.width)
    for top in range(0, image.height, rows):
        box = 0, top, image.width, min(top + rows, image.height)
        strip = np.asarray(convert(image.crop(box)))
        if strip.dtype.kind == "i" and not 0 <= strip.min() <= strip.max() <= 65535:
            raise UnsupportedImageError(
                "the pixels are signed or wider than 16 bits; "
                "shift or scale them to 0 to 65535 and convert them to uint16"
            )
        if top == 0:
            dtype = np.uint8 if strip.dtype.itemsize == 1 else np.uint16
            pixels: Pixels = np.empty((image.height, *strip.shape[1:]), dtype)
        pixels[top : top + rows] = strip
    return pixels


def _to_plain(strip: Image.Image) -> Image.Image:
    if strip.mode == "P" and strip.has_transparency_data:
        return strip.convert("RGBA")
    return strip.convert(_PLAIN_MODES[strip.mode]) if strip.mode in _PLAIN_MODES else strip


def _to_srgb(mode: str, profile: bytes | None) -> Callable[[Image.Image], Image.Image]:
    from PIL import ImageCms

    srgb = ImageCms.createProfile("sRGB")
    if mode == "LAB":
        notice("Lab colour was converted to RGB")
        return ImageCms.buildTransform(ImageCms.createProfile("LAB"), srgb, mode, "RGB").apply
    try:
        inks = ImageCms.ImageCmsProfile(io.BytesIO(profile or b""))
        transform = ImageCms.buildTransform(inks, srgb, mode, "RGB")
    except (OSError, ImageCms.PyCMSError):
        notice("CMYK was converted to RGB by a plain formula, as it has no usable profile")
        return _to_plain
    notice("CMYK was converted to RGB through its profile")
    return transform.apply


def _with_colour_key(pixels: Pixels, key: int | tuple[int, ...], bits: int) -> Pixels:
    """One transparent colour, as an alpha channel."""
    colour, opaque = np.atleast_3d(pixels), np.iinfo(pixels.dtype).max
    if colour.shape[2] % 2 == 0:
        return pixels
    keys = np.resize(key, colour.shape[2])
    # Pillow scales the samples to 8 bits, and leaves the key at the file's depth.
    if bits < 8 and keys.max() < 2**bits:
        keys *= 255 // (2**bits - 1)
    elif bits == 16 and opaque == 255:
        keys >>= 8
    shows = (colour != keys).any(axis=2)
    return np.dstack([colour, shows * pixels.dtype.type(opaque)])
