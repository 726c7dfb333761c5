"""Directories of TIFF tags, which EXIF is made of too: what is kept where, and what is not."""

import io
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import IO, Any

from PIL import Image, TiffTags
from PIL.ExifTags import IFD, TAGS
from PIL.ExifTags import Base as Tag
from PIL.TiffImagePlugin import ImageFileDirectory_v2

from fraccodec.format.metadata import Metadata
from fraccodec.images.inventory.findings import CREDENTIALS, FURTHER_IMAGES, IPTC

Tags = dict[int, Any]  # a directory within a directory is one too

GDAL_METADATA, GDAL_NODATA = 42112, 42113
# Values of PhotometricInterpretation.
WHITE_IS_ZERO, GREY, RGB, PALETTE, INKS, YCBCR = 0, 1, 2, 3, 5, 6
INTERLEAVED, SEPARATE_PLANES = 1, 2  # values of PlanarConfiguration
UNSIGNED, SIGNED, FLOAT = 1, 2, 3  # values of SampleFormat
INCH, CENTIMETRE = 2, 3  # values of ResolutionUnit
BAND, PREMULTIPLIED, ALPHA = range(3)  # values of ExtraSamples
# Pixel scale, tie points, transformation and RPC: they hold only for the pixels as they lie.
PLACING = dict.fromkeys((33550, 33922, 34264, 50844), TiffTags.DOUBLE)
# Those of `Metadata.tiff_tags`, with their types: the above, the GeoTIFF keys, and GDAL's.
KEPT = PLACING | {
    34735: TiffTags.SHORT, 34736: TiffTags.DOUBLE, 34737: TiffTags.ASCII,
    GDAL_METADATA: TiffTags.ASCII, GDAL_NODATA: TiffTags.ASCII,
}  # fmt: skip
# Those that go to `Metadata.exif`.
_DESCRIPTIVE = {
    Tag.DocumentName, Tag.ImageDescription, Tag.Make, Tag.Model, Tag.PageName, Tag.Orientation,
    Tag.Software, Tag.ProcessingSoftware, Tag.DateTime, Tag.Artist, Tag.HostComputer,
    Tag.Copyright, Tag.Rating, Tag.RatingPercent, Tag.XPTitle, Tag.XPComment, Tag.XPAuthor,
    Tag.XPKeywords, Tag.XPSubject, IFD.Exif, IFD.GPSInfo,
}  # fmt: skip
# How one file lays out, compresses or sums up its pixels; and items that are read on their own.
_SAFE = {
    *range(254, 260), *range(262, 267), 273, *range(277, 285), 288, 289, 292, 293, 296, 297, 317,
    320, *range(322, 329), *range(332, 335), *range(338, 342), 347, *range(512, 522),
    *range(529, 533), 32995, 32996, 32997, 32998, 50674, 59932,
    Tag.XMLPacket, Tag.InterColorProfile,
}  # fmt: skip
_NAMES = {
    Tag.SubIFDs: FURTHER_IMAGES, 33723: IPTC, 34377: IPTC, 37724: "the Photoshop layers",
    50838: "the ImageJ metadata", 50839: "the ImageJ metadata", 52545: CREDENTIALS,
}  # fmt: skip
_DIRECTORIES: dict[int | None, set[int]] = {None: {IFD.Exif, IFD.GPSInfo}, IFD.Exif: {IFD.Interop}}
# Readers lay out a file's planes by such a description, so in another file it would mislead them.
_LAYOUT = re.compile(r'ImageJ=|shape=|\{.*"shape":|.*</(\w+:)?OME>', re.DOTALL)
_SHAPE_ALONE = re.compile(r'\{"shape": \[[\d, ]*\](, "axes": "\w*")?\}')


def tags_of(exif: Image.Exif) -> Tags:
    tags = dict(exif)
    for tag in IFD.Exif, IFD.GPSInfo:
        if tag in tags:
            tags[tag] = dict(tags[tag] if isinstance(tags[tag], dict) else exif.get_ifd(tag))
    if not isinstance(tags.get(IFD.Exif, {}).get(IFD.Interop, {}), dict):
        tags[IFD.Exif][IFD.Interop] = exif.get_ifd(IFD.Interop)
    return tags


def directory_at(
    stream: IO[bytes], offset: int, byte_order: str, is_big: bool, group: int | None = None
) -> Tags:
    """With those within it. `Image.Exif` cannot read a BigTIFF that is big-endian."""
    header = b"II+\0" + bytes(12) if is_big else b"II*\0" + bytes(4)
    directory = ImageFileDirectory_v2(header, b"MM" if byte_order == ">" else b"II", group)
    stream.seek(offset)
    directory.load(stream)
    tags = {
        tag: value[0] if isinstance(value, tuple) and len(value) == 1 else value
        for tag, value in directory.items()
    }
    for tag in tags.keys() & _DIRECTORIES.get(group, ()):
        tags[tag] = directory_at(stream, tags[tag], byte_order, is_big, tag)
    return tags


def parsed(content: bytes | None) -> Tags:
    exif = Image.Exif()
    exif.load(content or b"")
    return tags_of(exif)


def as_exif(tags: Tags) -> bytes | None:
    exif = Image.Exif()
    exif.update(_as_stored(tags))
    return exif.tobytes() if tags else None


def packed(tags: Tags) -> bytes:
    """A little-endian TIFF header and one directory. Any strips are taken to follow it."""
    directory = ImageFileDirectory_v2()
    directory.tagtype.update({tag: KEPT[tag] for tag in tags.keys() & KEPT})
    directory.update(_as_stored(tags))
    directory.save(file := io.BytesIO())
    return file.getvalue()


def _as_stored(tags: Tags, group: int | None = None) -> Tags:
    """Pillow reads text as Latin-1, and would write question marks for all but ASCII."""

    def stored(tag: int, value: object) -> object:
        if isinstance(value, dict):
            return _as_stored(value, tag)
        is_text = KEPT.get(tag, TiffTags.lookup(tag, group).type) == TiffTags.ASCII
        if is_text and isinstance(value, str):
            return value.encode("latin-1" if max(value, default="") <= "\xff" else "utf-8")
        return value

    return {tag: stored(tag, value) for tag, value in tags.items()}


def descriptive(tags: Tags) -> tuple[Tags, list[str]]:
    """Those that hold in any file, and the names of those that are lost with this one."""
    kept = {tag: tags[tag] for tag in tags.keys() & _DESCRIPTIVE}
    lost = [name_of(tag) for tag in sorted(tags.keys() - _DESCRIPTIVE - _SAFE - KEPT.keys())]
    if _LAYOUT.match(description := str(kept.get(Tag.ImageDescription))):
        del kept[Tag.ImageDescription]
        if not is_shape_alone(description):
            lost.append(
                "the description (OME, ImageJ or tifffile), with any pixel size or settings"
            )
    return kept, lost


def is_shape_alone(description: str) -> bool:
    """Whether it is tifffile's note of the array's shape, which says nothing new."""
    return bool(_SHAPE_ALONE.fullmatch(description))


def name_of(tag: int) -> str:
    return _NAMES.get(tag, f"the tag {TAGS.get(tag, tag)}")


def extra_samples(tags: Mapping[int, Any]) -> tuple[int, ...]:
    """What each channel beyond grey or RGB is."""
    if (stated := tags.get(Tag.ExtraSamples)) is not None:
        return stated if isinstance(stated, tuple) else (stated,)
    if tags.get(Tag.PhotometricInterpretation) != GREY:
        return ()
    return (BAND,) * (int(tags.get(Tag.SamplesPerPixel, 1)) - 1)


def kept_tags(metadata: Metadata) -> Tags:
    """Its `tiff_tags`; none, if they are malformed."""
    with suppress(Exception):  # Pillow's parser fails in many ways
        return parsed(metadata.tiff_tags)
    return {}


def sample_tags(metadata: Metadata) -> bytes | None:
    """Its `tiff_tags` with only those that say what the samples are: bands, and no-data."""
    tags = kept_tags(metadata)
    kept = {tag: tags[tag] for tag in tags.keys() & {Tag.ExtraSamples, GDAL_NODATA}}
    return packed(kept) if kept else None


def has_band_for_alpha(metadata: Metadata) -> bool:
    """Whether a second or fourth channel is data, such as near infrared."""
    return extra_samples(kept_tags(metadata))[-1:] == (BAND,)


def declared_nodata(metadata: Metadata) -> float | None:
    with suppress(KeyError, TypeError, ValueError):
        return float(kept_tags(metadata)[GDAL_NODATA])
    return None


def with_nodata(metadata: Metadata, nodata: float | None) -> Metadata:
    """Declaring this no-data value, or none."""
    tags = kept_tags(metadata)
    tags.pop(GDAL_NODATA, None)
    if nodata is not None:
        tags[GDAL_NODATA] = nodata_text(nodata)
    return replace(metadata, tiff_tags=packed(tags) if tags else None)


def nodata_text(nodata: float) -> str:
    return repr(nodata).removesuffix(".0")
