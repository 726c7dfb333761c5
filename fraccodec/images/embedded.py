"""A Pillow image's metadata, from wherever its format puts it."""

from contextlib import suppress

from PIL import Image
from PIL.ExifTags import IFD
from PIL.ExifTags import Base as Tag

from fraccodec.errors import notice
from fraccodec.format.metadata import Metadata

# A TIFF's first directory mixes these with the tags that lay out its pixels.
_DESCRIPTIVE_TAGS = {
    Tag.DocumentName, Tag.ImageDescription, Tag.Make, Tag.Model, Tag.Orientation, Tag.Software,
    Tag.DateTime, Tag.Artist, Tag.HostComputer, Tag.Copyright, Tag.Rating, Tag.XPTitle,
    Tag.XPComment, Tag.XPAuthor, Tag.XPKeywords, Tag.XPSubject, IFD.Exif, IFD.GPSInfo,
}  # fmt: skip


def metadata_of(image: Image.Image) -> Metadata:
    """Call it after `load`, which finds a PNG's late chunks and turns a TIFF upright."""
    info = image.info
    profile = _as_bytes("ICC profile", info.get("icc_profile"))
    xmp = _as_bytes("XMP", info.get("xmp") or info.get("XML:com.adobe.xmp"))
    return Metadata(profile, _exif(image), xmp, _dpi(image))


def descriptive(exif: Image.Exif) -> Image.Exif:
    """A copy without the tags that say how one file lays out its pixels."""
    copy = Image.Exif()
    for tag in sorted(tag for tag in _DESCRIPTIVE_TAGS if tag in exif):
        copy[tag] = dict(exif.get_ifd(tag)) if isinstance(tag, IFD) else exif[tag]
    if IFD.Interop in copy.get(IFD.Exif, ()):
        copy[IFD.Exif][IFD.Interop] = exif.get_ifd(IFD.Interop)
    return copy


def _exif(image: Image.Image) -> bytes | None:
    if "exif" in image.info:
        return _as_bytes("EXIF", image.info["exif"])
    try:
        if text := image.info.get("Raw profile type exif"):  # ImageMagick's way in a PNG
            return bytes.fromhex("".join(text.split("\n")[3:]))
        if image.format == "TIFF" and (exif := descriptive(image.getexif())):
            return exif.tobytes()
    except Exception:  # whatever is wrong with it must not block the pixels
        notice("the EXIF is malformed and was left out")
    return None


def _dpi(image: Image.Image) -> tuple[float, float] | None:
    # Files say "unknown" with zeros, and Pillow says it of a TIFF with (1, 1).
    if Tag.XResolution in getattr(image, "tag_v2", [Tag.XResolution]):
        with suppress(TypeError, ValueError, ZeroDivisionError):
            return Metadata(dpi=image.info.get("dpi")).dpi
    return None


def _as_bytes(name: str, content: object) -> bytes | None:
    if isinstance(content, Image.Exif):
        return content.tobytes()
    if isinstance(content, str):
        content = content.encode()
    if isinstance(content, bytes | bytearray):
        return bytes(content) or None
    if content is not None:
        notice(f"the {name} is malformed and was left out")
    return None
