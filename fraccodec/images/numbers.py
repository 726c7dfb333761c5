"""The numbers in a file, from the pixels that Pillow makes of them for showing."""

from dataclasses import replace

import numpy as np
from PIL import Image

from fraccodec.errors import UnsupportedImageError, notice
from fraccodec.format.arrays import Numbers, Pixels, UInt8
from fraccodec.format.geometry import strips
from fraccodec.format.palette import MAX_COLOURS, Palette
from fraccodec.images import stored, tags
from fraccodec.images.inventory.findings import Findings
from fraccodec.images.palettes import grey_palette, indices_or_none, palette_of, used_indices
from fraccodec.images.picture import Picture, stretched
from fraccodec.pixels.survey import colour_of

_CONVERTED = {
    "PA": "the palette's indices became colours, as the picture has an alpha channel too",
    "YCbCr": "YCbCr was converted to RGB, which rounds",
    "HSV": "HSV was converted to RGB, which rounds",
    "La": "the grey was divided by its alpha, which rounds",
    "RGBa": "the colours were divided by their alpha, which rounds",
}


def as_stored(picture: Picture, image: Image.Image, found: Findings) -> Picture:
    """`picture` is as the loaded `image` shows it. What cannot be undone goes into `changes`."""
    if image.mode == "P":
        table, used = _table_of(image), np.flatnonzero(image.histogram()).tolist()
        length = max(len(image.getpalette() or ()) // 3, used[-1] + 1)
        return with_palette(picture, *palette_of(table[:length], used))
    if image.mode in _CONVERTED:
        return _changed(picture, _CONVERTED[image.mode])
    if picture.pixels.dtype.kind != "u" or image.mode in ("CMYK", "LAB"):
        return picture
    is_inverted = stored.is_white_zero(image)
    bits = 1 if image.mode == "1" else found.bits
    # These are pictures before they are numbers, so their pixels stay as they are shown.
    if image.mode == "1" or is_inverted or (image.format == "PNG" and bits < 8):
        return _with_grey_palette(picture, bits, is_inverted)
    if image.format == "JPEG2000":
        return _unshifted(picture, found)
    if white := found.white or (bits < 8 and 2**bits - 1):
        return unstretched(picture, white, image.format in ("PPM", "TIFF"))
    return picture


def with_palette(picture: Picture, palette: Palette, changes: list[str]) -> Picture:
    """A no-data tag names an index, so it moves into the palette."""
    metadata, nodata = picture.metadata, tags.declared_nodata(picture.metadata)
    if nodata is not None:
        metadata = tags.with_nodata(metadata, None)
        if nodata in range(MAX_COLOURS):
            palette = replace(palette, nodata=int(nodata))
        else:
            changes = [*changes, f"left out: the no-data value {nodata:g}, which is no index"]
    return _changed(replace(picture, metadata=replace(metadata, palette=palette)), *changes)


def from_indices(picture: Picture, table: UInt8) -> Picture:
    """Its pixels are rows of the `table` of opaque colours, and become those colours."""
    palette, changes = palette_of(table, used_indices(picture.pixels))
    return with_palette(replace(picture, pixels=table[:, :3][picture.pixels]), palette, changes)


def with_white(picture: Picture, white: int) -> Picture:
    """Its pixels are the stored numbers. A dtype's highest value is white unless one is given."""
    if picture.pixels.dtype.kind != "u" or white >= np.iinfo(picture.pixels.dtype).max:
        return picture
    return replace(picture, metadata=replace(picture.metadata, white=white))


def marked_if_dark(picture: Picture) -> Picture:
    """For a file of 16-bit colour, which would otherwise be taken for data of fewer bits."""
    pixels, metadata = picture.pixels, picture.metadata
    if pixels.dtype != np.uint16 or tags.has_band_for_alpha(metadata):
        return picture
    # Plain grey is the exception: it is most often 12-bit data that was stored as it came.
    if pixels.ndim == 2 and not (metadata.icc_profile or metadata.cicp):
        return picture
    if metadata.white is not None or colour_of(pixels).max() >= 2**15:
        return picture
    return replace(picture, metadata=replace(metadata, white=2**16 - 1))


def from_deep_samples(picture: Picture, file_format: str | None, found: Findings) -> Picture:
    """Its pixels are the stored numbers of an AVIF, HEIF, JPEG 2000 or JPEG XL file."""
    samples, bits = picture.pixels, found.bits
    if samples.dtype.kind == "f":
        return picture
    if bits > 16:
        try:
            return replace(picture, pixels=narrowed(samples, bits))
        except UnsupportedImageError:
            notice(f"the {bits}-bit samples were reduced to 16 bits, the most that is stored")
            pixels = (samples >> bits - 16).astype(f"{samples.dtype.kind}2")
            return replace(picture, pixels=pixels)
    if bits == 16 or samples.dtype.kind == "i":
        return picture
    if file_format == "JPEG2000":  # the others hold photographs, which are decoded from YCbCr
        if _has_no_alpha(samples) and not found.oddities:
            return with_white(picture, 2**bits - 1)
        picture = _changed(picture, f"the {bits}-bit values were scaled up")
    found.oddities.append("scaled to 16 bits")
    return replace(picture, pixels=(samples << 16 - bits) | (samples >> 2 * bits - 16))


def in_wider_samples(picture: Picture, bits: int) -> Picture:
    """For a TIFF's numbers of 9 to 15 bits, or of more that fit 16. No goal stretches them."""
    _mention_width(bits, picture.pixels)
    if not _has_no_alpha(picture.pixels):
        return picture
    return replace(with_white(picture, 2**bits - 1), is_measured=True)


def narrowed(pixels: Numbers, bits: int | None = None) -> Numbers:
    """Whole numbers of over 16 bits as 16-bit ones, if they all fit."""
    if pixels.dtype.kind == "f" or pixels.itemsize <= 2:
        return pixels
    narrow = pixels.astype(dtype_for(int(pixels.min()), int(pixels.max())))
    _mention_width(bits or 8 * pixels.itemsize, narrow)
    return narrow


def dtype_for(least: int, most: int, is_signed: bool = False) -> str:
    dtype = "int16" if least < 0 or is_signed else "uint16"
    if least < np.iinfo(dtype).min or most > np.iinfo(dtype).max:
        raise UnsupportedImageError(
            f"the values run from {least:,} to {most:,}, which is wider than 16 bits; "
            "shift or scale them to fit uint16 or int16, or convert them to float32"
        )
    return dtype


def _mention_width(bits: int, pixels: Numbers) -> None:
    notice(f"the {bits}-bit values are kept as they are, in {8 * pixels.itemsize}-bit samples")


def _changed(picture: Picture, *changes: str) -> Picture:
    return replace(picture, changes=(*picture.changes, *changes))


def _table_of(image: Image.Image) -> UInt8:
    """Every index's colour, by the conversion that the pixels went through."""
    ramp = image.crop((0, 0, MAX_COLOURS, 1))
    ramp.frombytes(bytes(range(MAX_COLOURS)))
    return np.asarray(ramp.convert("RGBA"), np.uint8).reshape(MAX_COLOURS, 4)


def _with_grey_palette(picture: Picture, bits: int, is_inverted: bool) -> Picture:
    if picture.pixels.ndim == 2 and bits <= 8:
        palette = grey_palette(bits, is_inverted)
        if indices_or_none(palette, picture.pixels) is not None:
            return with_palette(picture, palette, [])
    how = "inverted, as their 0 was white" if is_inverted else "stretched to run from 0 to 255"
    return _changed(picture, f"the {bits}-bit values were {how}")


def unstretched(picture: Picture, white: int, is_linear: bool = True) -> Picture:
    """`is_linear`: whether Pillow is known to stretch all channels of this format alike."""
    pixels, peak = picture.pixels, int(np.iinfo(picture.pixels.dtype).max)
    if white >= peak:  # as it is stored, or reduced with a notice
        return picture
    if is_linear and _has_no_alpha(pixels):
        numbers = stretched(pixels, peak, white).astype(pixels.dtype, copy=False)
        if _are_equal(stretched(numbers, white), pixels):
            return with_white(replace(picture, pixels=numbers), white)
    return _changed(picture, f"the values of 0 to {white} were stretched to run from 0 to {peak}")


def _unshifted(picture: Picture, found: Findings) -> Picture:
    """Pillow adds half the range to signed JPEG 2000, and moves the bits to the top."""
    pixels, bits = picture.pixels, found.bits
    spare = 8 * pixels.itemsize - bits
    if not (spare > 0 or found.is_signed):
        return picture
    if spare < 0 or found.oddities or not _has_no_alpha(pixels) or (pixels % 2**spare).any():
        if found.is_signed:
            notice("the signed values were moved up by half of their range")
        return _changed(picture, *[f"the {bits}-bit values were scaled up"] * (spare > 0))
    numbers = pixels >> spare
    if found.is_signed:
        numbers = (numbers - pixels.dtype.type(2 ** (bits - 1))).view(f"i{pixels.itemsize}")
    return with_white(replace(picture, pixels=numbers), 2**bits - 1)


def _has_no_alpha(pixels: Pixels) -> bool:
    """Alpha is opaque at its dtype's highest value, whatever `white` is."""
    return bool(np.atleast_3d(pixels).shape[2] % 2)


def _are_equal(first: Pixels, second: Pixels) -> bool:
    return all(np.array_equal(first[rows], second[rows]) for rows in strips(first.shape))
