"""What a walk through a file finds, and the names that several formats' parts share."""

from dataclasses import dataclass, field
from typing import Any

GAIN_MAP = "the HDR gain map"
DEPTH_MAP = "the depth map"
HDR_LEVELS = "the HDR brightness levels"
CREDENTIALS = "the content credentials (C2PA)"
IPTC = "the IPTC and Photoshop data"
VIDEO = "the video after the picture"
ASPECT = "the pixels' aspect ratio"
FURTHER_IMAGES = "further images"

_UNSPECIFIED, _SRGB_PRIMARIES, _SRGB_CURVE = 2, 1, 13  # code points of ITU-T H.273
_VIDEO_CURVES = (1, 6)  # which viewers of stills show as sRGB's


@dataclass
class Findings:
    bits: int  # per sample
    items: dict[str, Any] = field(default_factory=dict)  # of `Metadata`, where Pillow has none
    comments: list[bytes] = field(default_factory=list)
    descriptions: list[str] = field(default_factory=list)  # a TIFF page may have several
    left_out: list[str] = field(default_factory=list)
    is_turned: bool = False  # the decoder makes it upright, although the EXIF still says to
    is_signed: bool = False
    white: int | None = None  # the highest value, where the file states one
    channels: str | None = None  # as `proved.py` names them, where Pillow's mode does not tell
    oddities: list[str] = field(default_factory=list)  # what sets it apart from the proved kinds

    def note_trailer(self, content: bytes) -> None:
        """What follows the end of the picture, unless it is padding."""
        if b"ftyp" in content:
            self.left_out.append(VIDEO)
        elif content.strip(b"\0\xff\r\n"):
            self.left_out.append(f"{len(content):,} bytes after the picture")


def cicp_of(primaries: int, transfer: int) -> tuple[int, int, int, int] | None:
    """For decoded pixels, which are full-range RGB. None is sRGB."""
    primaries = _SRGB_PRIMARIES if primaries == _UNSPECIFIED else primaries
    transfer = _SRGB_CURVE if transfer == _UNSPECIFIED else transfer
    is_srgb = primaries == _SRGB_PRIMARIES and transfer in (_SRGB_CURVE, *_VIDEO_CURVES)
    return None if is_srgb else (primaries, transfer, 0, 1)


def auxiliary_name(urn: str) -> str | None:
    """Of a HEIF image that serves another; None for alpha, which is kept."""
    if urn.endswith((":alpha", ":auxid:1")):
        return None
    if urn.endswith((":depth", ":auxid:2")):
        return DEPTH_MAP
    return GAIN_MAP if "gainmap" in urn else f"the auxiliary image {urn.rpartition(':')[2]!r}"


def spelt(kind: bytes) -> str:
    """A part's four letters, safe to print."""
    return ascii(kind.decode("latin-1").strip())
