"""A Pillow image of any mode as grey or RGB, with all that its file says of it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import cast

import numpy as np
from PIL import Image
from PIL.ExifTags import Base as Tag

from fraccodec.errors import FracError, UnsupportedImageError, notice
from fraccodec.format.arrays import Numbers, Pixels
from fraccodec.images import fits, netpbm, numbers, optional, proved, stored, tags, tiff
from fraccodec.images.embedded import mention_frames, metadata_of
from fraccodec.images.inventory import inventory
from fraccodec.images.inventory.findings import Findings
from fraccodec.images.picture import Picture
from fraccodec.images.profiles import profile_for, to_srgb

_STRIP_PIXELS = 2**18  # Pillow copies twice on the way to an array, so it gets a strip at a time
_PLAIN_MODES = {
    "1": "L", "La": "LA", "RGBa": "RGBA", "PA": "RGBA",
    "P": "RGB", "RGBX": "RGB", "YCbCr": "RGB", "HSV": "RGB", "CMYK": "RGB", "LAB": "RGB",
}  # fmt: skip


def read(image: Image.Image) -> Picture:
    with blaming_the_file():
        if image.format == "FITS" and (picture := _fits(image)):
            return picture
        found = inventory(image)
        picture = _read(image, found)
        picture = replace(picture, kind=_kind(image, picture, found), left_out=(*found.left_out,))
        return numbers.marked_if_dark(picture) if found.bits == 16 else picture


@contextmanager
def blaming_the_file() -> Iterator[None]:
    try:
        yield
    except (FracError, MemoryError, Warning, Image.DecompressionBombError):
        raise
    except Exception as error:  # parsers fail in many ways on a damaged file
        raise UnsupportedImageError(
            f"the image is damaged or of an unsupported kind ({error})"
        ) from error


def _fits(image: Image.Image) -> Picture | None:
    area = image.width * image.height
    if stored.is_unloaded(image) and (picture := fits.read(stored.content(image), area)):
        return picture
    notice(
        "these FITS values are as Pillow reads them, without their sign and scaling; "
        "give a file that is not compressed and that Pillow has not loaded"
    )
    return None


def _kind(image: Image.Image, picture: Picture, found: Findings) -> str:
    channels = found.channels or proved.CHANNELS[np.atleast_3d(picture.pixels).shape[2] - 1]
    if image.mode == "P":
        channels = proved.PALETTE
    elif image.mode in _PLAIN_MODES and image.mode != "1" and not found.channels:
        channels = image.mode
    samples = picture.pixels.dtype.kind
    return proved.kind_of(image.format, found.bits, channels, samples, found.oddities)


def _read(image: Image.Image, found: Findings) -> Picture:
    stream = getattr(image, "fp", None) if getattr(image, "tile", None) else None  # not yet loaded
    if image.format == "TIFF" and stream and (page := tiff.page_of(stream, image.tell())):
        tiff.describe(page, found)
        if (samples := tiff.samples_beyond_pillow(page, image.width * image.height)) is not None:
            return tiff.picture_of(page, samples, metadata_of(image, found, page.samplesperpixel))
        found.is_turned = True  # as Pillow loads it
        with tiff.naming_a_missing_codec(page):
            picture = _through_pillow(image, found)
        return replace(picture, changes=(*picture.changes, *tiff.changes_by_pillow(page)))
    found.is_turned |= image.format == "TIFF" and bool(stream)
    _mention_other_frames(image)
    is_stretched = stream and found.white not in (None, 255)  # only Netpbm's files state one
    if is_stretched and (samples := netpbm.samples_of(stored.content(image))) is not None:
        picture = Picture(samples, metadata_of(image, found, len(image.getbands())))
        white = cast(int, found.white)
        if samples.max() > white:
            found.oddities.append("with values above its maximum")
        return numbers.with_white(picture, white)
    if (samples := optional.deep_samples(image, found.bits)) is not None:
        metadata = metadata_of(image, found, np.atleast_3d(samples).shape[2])
        return numbers.from_deep_samples(Picture(samples, metadata), image.format, found)
    return _through_pillow(image, found)


def _through_pillow(given: Image.Image, found: Findings) -> Picture:
    bits = found.bits
    is_grey_alpha = stored.is_deep_grey_alpha(given)
    image, low_bytes = stored.decodings(given, bits)
    image.load()
    # A TIFF's tags, with the caller's changes to them, are all there before it is loaded.
    metadata = metadata_of(given if given.format == "TIFF" else image, found, len(image.getbands()))
    if image.mode in ("CMYK", "LAB"):
        pixels = _by_strips(image, to_srgb(image.mode, metadata.icc_profile))
        metadata = replace(metadata, icc_profile=None)  # it describes the old colours
    else:
        pixels = _by_strips(image, _to_plain)
    if low_bytes is not None:
        pixels = stored.joined(pixels, _by_strips(low_bytes, _to_plain), is_grey_alpha)
    elif bits > 8 * pixels.itemsize and image.mode != "I":
        _mention_reduction(image, bits, 8 * pixels.itemsize)
    pixels = stored.heeding_tags(pixels, image)
    key = image.info.get("transparency")
    if not isinstance(key, str | None) and image.mode != "P":
        pixels = _with_colour_key(pixels, key, bits if image.mode != "1" else 1)
        found.oddities.append("one colour is transparent")
    if not (metadata.icc_profile or metadata.cicp) and "srgb" not in image.info:
        is_grey = np.atleast_3d(pixels).shape[2] < 3
        profile = profile_for(image.info.get("gamma"), image.info.get("chromaticity"), is_grey)
        metadata = replace(metadata, icc_profile=profile)
    if image.format == "TIFF" and pixels.itemsize == 2 and bits != 16:
        return numbers.in_wider_samples(Picture(pixels, metadata), bits)
    return numbers.as_stored(Picture(pixels, metadata), image, found)


def _mention_reduction(image: Image.Image, bits: int, kept: int) -> None:
    advice = "a uint16 array or a PNG keeps them"
    if image.format in optional.DEEP_FORMATS:
        advice = f"to keep them, {optional.INSTALL} and give a file that Pillow has not loaded"
    notice(f"the {bits}-bit samples were reduced to {kept} bits; {advice}")


def _mention_other_frames(image: Image.Image) -> None:
    several = len(image.info.get("sizes", ())) > 1  # an icon
    if image.format != "PSD":  # whose frames are the layers of the picture that is read
        with suppress(EOFError, OSError, ValueError):  # the file is closed, or ends badly
            several |= getattr(image, "is_animated", False)
    if not several:
        return
    if "sizes" in image.info:
        mention_frames("the largest")
    elif image.tell():
        mention_frames(f"frame {image.tell() + 1}")
    else:
        mention_frames()


def _by_strips(image: Image.Image, convert: Callable[[Image.Image], Image.Image]) -> Numbers:
    rows = max(1, _STRIP_PIXELS // image.width)
    dtype = _dtype_of(image)
    for top in range(0, image.height, rows):
        box = 0, top, image.width, min(top + rows, image.height)
        strip = np.asarray(convert(image.crop(box)))
        if top == 0:
            pixels: Numbers = np.empty((image.height, *strip.shape[1:]), dtype)
        pixels[top : top + rows] = strip
    return pixels


def _dtype_of(image: Image.Image) -> str:
    if image.mode == "F":
        return "float32"
    if image.mode != "I":
        return "uint16" if "16" in image.mode else "uint8"
    least, most = cast(tuple[int, int], image.getextrema())
    is_unsigned = image.format == "TIFF" and stored.tag(image, Tag.SampleFormat) != tags.SIGNED
    if is_unsigned and least < 0 and stored.bits(image) == 32:  # Pillow reads them as signed
        values = np.asarray(image).view(np.uint32)
        least, most = int(values.min()), int(values.max())
    return numbers.dtype_for(least, most, stored.is_signed(image, 16))


def _to_plain(strip: Image.Image) -> Image.Image:
    if strip.mode == "P" and strip.has_transparency_data:
        return strip.convert("RGBA")
    return strip.convert(_PLAIN_MODES[strip.mode]) if strip.mode in _PLAIN_MODES else strip


def _with_colour_key(pixels: Pixels, key: int | tuple[int, ...], bits: int) -> Pixels:
    """One transparent colour, as an alpha channel."""
    colour = np.atleast_3d(pixels)
    opaque = np.iinfo(pixels.dtype).max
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
