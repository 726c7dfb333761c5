"""A Pillow image's metadata, from wherever its format puts it, and the names of all the rest."""

from collections.abc import Iterator, Sequence, Sized
from contextlib import suppress
from itertools import chain
from typing import Any

from PIL import Image
from PIL.ExifTags import Base as Tag

from fraccodec.errors import notice
from fraccodec.format.limits import MAX_METADATA_BYTES, MAX_TEXTS
from fraccodec.format.metadata import METADATA_NAMES, Metadata
from fraccodec.images import tags as tiff_tags
from fraccodec.images.exif import edited_exif
from fraccodec.images.inventory import findings
from fraccodec.images.inventory.findings import Findings
from fraccodec.images.orientation import as_turned, orientation_of
from fraccodec.images.tags import Tags

COMMENT = "Comment"  # PNG's keyword for what other formats call a comment
SETTINGS = "lossless", "max_error", "nodata", "tune"  # in the `info` of an opened .frac file
PALETTE_KEY = "colour_table"  # likewise; Pillow's GIF writer has its own use for "palette"
_RAW_EXIF = "Raw profile type exif"  # ImageMagick's way in a PNG
_RAW_XMP = "XML:com.adobe.xmp"
_MOST_TEXT_BYTES = MAX_METADATA_BYTES - 2 * MAX_TEXTS  # each string ends in a zero byte
_ASPECTS = ("aspect", "pixel_aspect_ratio", "jfif_density", "resolution")
# The keys of `info` that are read elsewhere, or that only say how the old file was coded.
INFO_READ = {
    *METADATA_NAMES, *_ASPECTS, _RAW_EXIF, _RAW_XMP, "transparency", "gamma", "chromaticity",
    "srgb", "nclx_profile", "aux", "metadata", "entity_groups",
} - {"text"}  # fmt: skip
_INFO_SAFE = {
    "jfif", "jfif_version", "jfif_unit", "progressive", "progression", "adobe", "adobe_transform",
    "mp", "mpoffset", "interlace", "compression", "version", "orientation", "scale", "sizes",
    "background", "loop", "duration", "timestamp", "extension", "disposal", "blend", "bbox",
    "default_image", "primary", "bit_depth", "chroma", "thumbnails", "tiling", "icc_profile_type",
    "original_orientation", "Image type", "Image size (x*y)", "File size (no of images)", "Name",
}  # fmt: skip
_INFO_KNOWN = {*INFO_READ, *_INFO_SAFE, "comment"}
_INFO_NAMES = {
    "photoshop": findings.IPTC, "depth_images": findings.DEPTH_MAP,
    "flashpix": "the APP2 segment 'FPXR'", "heif": "the camera's geometry",
    "content_light_level": findings.HDR_LEVELS,
    "mastering_display_colour_volume": findings.HDR_LEVELS,
    "ambient_viewing_environment": findings.HDR_LEVELS,
    "nominal_diffuse_white_luminance": findings.HDR_LEVELS,
}  # fmt: skip


class Setting(str):
    """In an image's `info`, a word that says how it was coded. Any other string is its text."""

    __slots__ = ()


def metadata_of(image: Image.Image, found: Findings, channels: int) -> Metadata:
    """Call it after `load`, which finds a PNG's late chunks. It adds to what `found` leaves out."""
    info = image.info
    items = {
        "icc_profile": _as_bytes("ICC profile", info.get("icc_profile")),
        "xmp": _as_bytes("XMP", info.get("xmp") or info.get(_RAW_XMP)),
        "dpi": _dpi(image),
        "cicp": _cicp(info),
        "text": _text(image, found),
        "tiff_tags": _as_bytes("TIFF tags", info.get("tiff_tags")),
    }
    try:
        if image.format == "TIFF":
            items |= tiff_items(tiff_tags.tags_of(image.getexif()), channels, found)
        if image.format != "TIFF" or "exif" in info:
            items["exif"] = _exif(image)
    except Exception:  # whatever is wrong with it must not block the pixels
        notice("the EXIF is malformed and was left out")
    found.left_out += _unread(image, has_dpi=items["dpi"] is not None)
    present = {name: item for name, item in items.items() if item}
    metadata = Metadata(**(found.items | present))
    note_orientation(metadata, found)
    return as_turned(metadata) if found.is_turned else metadata


def note_orientation(metadata: Metadata, found: Findings) -> None:
    """Its samples come back upright, and so not in the places where they were stored."""
    if orientation_of(metadata) != 1:
        found.oddities.append("stored rotated or mirrored")


def tiff_items(tags: Tags, channels: int, found: Findings) -> dict[str, bytes | None]:
    """The `exif` and `tiff_tags` in a TIFF's directory, for pixels read with so many channels."""
    # tifffile writes the shape as a second description, and Pillow before 13 keeps only the last.
    if tags.get(Tag.ImageDescription) in found.descriptions[1:]:
        tags = tags | {Tag.ImageDescription: found.descriptions[0]}
    exif, lost = tiff_tags.descriptive(tags)
    found.left_out += lost
    kept = {tag: tags[tag] for tag in tags.keys() & tiff_tags.KEPT}
    if kept.keys() & tiff_tags.PLACING:
        kept |= {tag: tags[tag] for tag in (Tag.ImageWidth, Tag.ImageLength)}
    extras = tiff_tags.extra_samples(tags)
    if tiff_tags.BAND in extras and tags.get(Tag.SamplesPerPixel) == channels:
        kept[Tag.ExtraSamples] = extras
    elif tiff_tags.BAND in extras:
        found.left_out.append("the bands that Pillow does not load, which Zarr can hold")
    return {"exif": tiff_tags.as_exif(exif), "tiff_tags": tiff_tags.packed(kept) if kept else None}


def mention(left_out: Sequence[str]) -> None:
    if left_out:
        notice(f"left out: {'; '.join(dict.fromkeys(left_out))}")


def mention_frames(kept: str = "the first") -> None:
    notice(f"the image has several frames; only {kept} is kept")


def _exif(image: Image.Image) -> bytes | None:
    if "exif" in image.info:
        stored = _as_bytes("EXIF", image.info["exif"])
    else:
        stored = bytes.fromhex("".join(image.info.get(_RAW_EXIF, "").split("\n")[3:])) or None
    edited = edited_exif(image, stored)
    return stored if edited is None else tiff_tags.as_exif(edited)


def _text(image: Image.Image, found: Findings) -> dict[str, str]:
    text = {
        key: words
        for key, words in image.info.items()
        if isinstance(key, str) and isinstance(words, str) and key not in INFO_READ
        if key not in _INFO_SAFE or image.format in ("PNG", "FRAC")
        if not isinstance(words, Setting)
    }
    if comment := _comment(image, found):
        text[COMMENT] = comment
    for key in [key for key, words in text.items() if "\0" in key + words]:
        found.left_out.append(f"the text {key!a}, which is binary")
        del text[key]
    if len(text) > MAX_TEXTS or len("".join(chain(*text.items())).encode()) > _MOST_TEXT_BYTES:
        found.left_out.append("the text, which is over the format's limit")
        return {}
    return text


def _comment(image: Image.Image, found: Findings) -> str:
    """Pillow shows only the last of a JPEG's, and none of a PPM's."""
    if isinstance(shown := image.info.get("comment"), bytes):
        comments = found.comments if shown in found.comments else [shown]
    else:  # if a JPEG had any, the caller has deleted them
        comments = found.comments if image.format == "PPM" else []
    return decoded(b"\n".join(filter(None, (each.rstrip(b"\0") for each in comments))))


def decoded(comment: bytes) -> str:
    try:
        return comment.decode()
    except UnicodeDecodeError:
        return comment.decode("latin-1")


def _unread(image: Image.Image, has_dpi: bool) -> Iterator[str]:
    """The names of the items of `info` that are neither kept nor safe to drop."""
    for key, content in image.info.items():
        if key in _ASPECTS and isinstance(content, tuple):
            if len(set(content)) > 1 and not has_dpi:
                yield findings.ASPECT
        elif key == "aux" and isinstance(content, dict):
            yield from filter(None, map(findings.auxiliary_name, content))
        elif key in INFO_READ and isinstance(content, str):
            if key not in ("xmp", "exif", "icc_profile", _RAW_EXIF, _RAW_XMP):
                yield f"the text {key!a}"
        elif key in (*SETTINGS, PALETTE_KEY):
            continue
        elif key not in _INFO_KNOWN and not isinstance(content, str) and not _is_empty(content):
            yield _INFO_NAMES.get(str(key), f"the item {key!a}")


def _is_empty(content: object) -> bool:
    return content is None or (isinstance(content, Sized) and not len(content))


def _cicp(info: dict[Any, Any]) -> tuple[int, int, int, int] | None:
    with suppress(KeyError, TypeError, ValueError):
        if nclx := info.get("nclx_profile"):
            return findings.cicp_of(nclx["color_primaries"], nclx["transfer_characteristics"])
        return Metadata(cicp=info["cicp"]).cicp
    return None


def _dpi(image: Image.Image) -> tuple[float, float] | None:
    # Files say "unknown" with zeros, and Pillow says it of a TIFF with (1, 1).
    if hasattr(image, "tag_v2") and Tag.XResolution not in image.tag_v2:
        return None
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
