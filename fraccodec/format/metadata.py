"""What travels with the pixels."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

from fraccodec.format.limits import whole_number
from fraccodec.format.palette import Palette

# The items that formats store beside their pixels. `white` and `palette` are part of the pixels.
METADATA_NAMES = {
    "icc_profile": "ICC profile", "exif": "EXIF", "xmp": "XMP", "dpi": "DPI",
    "cicp": "CICP", "text": "text", "tiff_tags": "TIFF tags",
}  # fmt: skip


@dataclass(frozen=True)
class Metadata:
    """The metadata that is stored with a picture. An item is None if the picture has none.

    It is stored as it is given and never applied, so an EXIF orientation does not rotate the
    pixels.

    Args:
        icc_profile: The bytes of an ICC colour profile.
        exif: The bytes of the EXIF data.
        xmp: The bytes of the XMP data.
        dpi: The resolution across and down, in dots per inch.
        cicp: The colour space, as the four numbers of PNG's cICP chunk: primaries, transfer
            function, matrix and full range.
        text: Pairs of a keyword and its text. A dict is accepted too.
        tiff_tags: GeoTIFF tags and the like, as the bytes of a TIFF directory laid out like EXIF's.
        white: The value that is shown as white, such as the maximum of a PGM file.
        palette: The `Palette` of an indexed picture, whose colours the pixels hold.
    """

    icc_profile: bytes | None = None
    exif: bytes | None = None
    xmp: bytes | None = None
    dpi: tuple[float, float] | None = None
    cicp: tuple[int, int, int, int] | None = None
    text: tuple[tuple[str, str], ...] | None = None
    tiff_tags: bytes | None = None
    white: int | None = None
    palette: Palette | None = None

    def __post_init__(self) -> None:
        checks = {
            "dpi": _checked_dpi, "cicp": _checked_cicp, "text": _checked_text,
            "white": _checked_white, "palette": _checked_palette,
        }  # fmt: skip
        for name, content in list(vars(self).items()):
            if content is not None:
                checked = checks[name](content) if name in checks else _as_bytes(name, content)
                object.__setattr__(self, name, checked)


def in_place_of(own: Metadata, given: Metadata | None) -> Metadata:
    """The caller's metadata replaces an image's own, but for what says how to read its pixels."""
    if not isinstance(given, Metadata | None):
        raise ValueError(f"metadata must be a fraccodec.Metadata, not {type(given).__name__}")
    if given is None:
        return own
    return replace(given, white=given.white or own.white, palette=given.palette or own.palette)


def _checked_white(white: object) -> int:
    return whole_number("white", white, 1, 2**16 - 1)


def _checked_palette(palette: object) -> Palette:
    if not isinstance(palette, Palette):
        raise ValueError(f"palette must be a fraccodec.Palette, not {type(palette).__name__}")
    return palette


def _as_bytes(name: str, content: object) -> bytes:
    if not isinstance(content, bytes | bytearray | memoryview):
        raise ValueError(f"{name} must be bytes, not {type(content).__name__}")
    return bytes(content)


def _checked_dpi(dpi: object) -> tuple[float, ...]:
    if not (isinstance(dpi, tuple | list) and all(isinstance(each, Real) for each in dpi)):
        raise ValueError(f"dpi must be a pair of numbers, not {dpi!r}")
    pair = tuple(map(float, dpi))
    if len(pair) != 2 or not all(0 < each < math.inf for each in pair):
        raise ValueError(f"dpi must be two finite numbers above 0, not {dpi!r}")
    return pair


def _checked_cicp(cicp: object) -> tuple[int, ...]:
    if not (isinstance(cicp, tuple | list | bytes) and len(cicp) == 4):
        raise ValueError(f"cicp must be four numbers, not {cicp!r}")
    return tuple(whole_number("each of cicp", each, 0, 255) for each in cicp)


def _checked_text(text: Any) -> tuple[tuple[str, str], ...] | None:
    def is_pair(pair: object) -> bool:
        if not (isinstance(pair, tuple | list) and len(pair) == 2):
            return False
        return all(isinstance(each, str) and "\0" not in each for each in pair)

    pairs = list(text.items()) if isinstance(text, Mapping) else text
    if not (isinstance(pairs, tuple | list) and all(map(is_pair, pairs))):
        raise ValueError("text must map keywords to strings, and neither may hold a NUL")
    return tuple((str(keyword), str(words)) for keyword, words in pairs) or None
