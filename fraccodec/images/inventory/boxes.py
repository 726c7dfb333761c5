"""The boxes of HEIF, AVIF and JPEG 2000."""

import struct
from collections.abc import Iterator

from PIL import Image

from fraccodec.images import stored
from fraccodec.images.inventory.findings import (
    ASPECT,
    CREDENTIALS,
    FURTHER_IMAGES,
    GAIN_MAP,
    HDR_LEVELS,
    VIDEO,
    Findings,
    auxiliary_name,
    cicp_of,
    spelt,
)

_FULL = 4  # a "full box" starts with a version and flags
_HEIF_READ = (b"ftyp", b"meta", b"mdat", b"moov", b"free", b"skip")
_PICTURES = (b"av01", b"hvc1", b"grid")
_PROPERTIES_READ = (
    b"ispe", b"pixi", b"av1C", b"hvcC", b"irot", b"imir", b"a1op", b"a1lx", b"lsel",
)  # fmt: skip
_JP2_READ = (b"jP  ", b"ftyp", b"jp2c", b"rreq", b"ihdr", b"bpcc", b"pclr", b"cmap", b"cdef")
_NAMES = {
    b"tmap": GAIN_MAP, b"jhgm": GAIN_MAP, b"clli": HDR_LEVELS, b"mdcv": HDR_LEVELS,
    b"amve": HDR_LEVELS, b"ndwt": HDR_LEVELS, b"jumb": CREDENTIALS, b"clap": "the crop",
    b"mpvd": VIDEO,
}  # fmt: skip
_JP2_PLAIN_SPACES = (16, 17)  # sRGB and grey
_JP2_XMP = bytes.fromhex("be7acfcb97a942e89c71999491e3afac")
_JP2_GEOTIFF = bytes.fromhex("b14bf8bd083d4b43a5ae8cd7d5a6ce03")


def boxes_in(content: bytes) -> Iterator[tuple[bytes, bytes]]:
    """Each box's kind and content."""
    position = 0
    while position + 8 <= len(content):
        size, kind = struct.unpack_from(">I4s", content, position)
        start = 8
        if size == 1:  # the real size follows, in 64 bits
            (size,) = struct.unpack_from(">Q", content, position + 8)
            start = 16
        size = size or len(content) - position
        if size < start:
            raise ValueError("a box is smaller than its own header")
        yield kind, content[position + start : position + size]
        position += size


def box_name(kind: bytes) -> str:
    return _NAMES.get(kind, f"the box {spelt(kind)}")


def heif(image: Image.Image, found: Findings) -> None:
    if (file := stored.content(image))[4:8] != b"ftyp":
        return
    outline = dict(boxes_in(file))
    found.left_out += [box_name(kind) for kind in outline if kind not in _HEIF_READ]
    if b"meta" not in outline:
        return
    meta = dict(boxes_in(outline[b"meta"][_FULL:]))
    primary = int.from_bytes(meta[b"pitm"][_FULL:], "big")
    items = _items(meta[b"iinf"])
    properties = _properties(meta[b"iprp"])
    # Tiles, thumbnails and auxiliary images are not pictures of their own.
    serving = set(_serving(meta.get(b"iref", bytes(_FULL))))
    for item, (kind, details) in items.items():
        if urn := dict(properties.get(item, [])).get(b"auxC"):
            name = auxiliary_name(urn[_FULL:].partition(b"\0")[0].decode("latin-1"))
            found.left_out += filter(None, [name])
        elif kind in _PICTURES:
            if item not in serving | {primary} and not getattr(image, "is_animated", False):
                found.left_out.append(FURTHER_IMAGES)
        elif kind != b"Exif" and b"application/rdf+xml" not in details:
            found.left_out.append(_NAMES.get(kind, f"the item {spelt(kind)}"))
    for kind, content in properties.get(primary, []):
        _heed(kind, content, image.format == "HEIF", found)


def _heed(kind: bytes, content: bytes, is_cropped: bool, found: Findings) -> None:
    """One property of the picture. libheif crops what it decodes, and libavif does not."""
    if kind == b"colr":
        if content.startswith(b"nclx"):
            primaries, transfer = struct.unpack(">HH", content[4:8])
            found.items["cicp"] = cicp_of(min(primaries, 255), min(transfer, 255))
    elif kind == b"pasp":
        if content[:4] != content[4:]:
            found.left_out.append(ASPECT)
    elif kind not in _PROPERTIES_READ and not (kind == b"clap" and is_cropped):
        found.left_out.append(box_name(kind))


def _items(iinf: bytes) -> dict[int, tuple[bytes, bytes]]:
    """By number: each item's kind, and its name and content type."""
    items = {}
    for _, entry in boxes_in(iinf[_FULL + (4 if iinf[0] else 2) :]):
        fields = struct.Struct(">4xI2x4s" if entry[0] > 2 else ">4xH2x4s")
        number, kind = fields.unpack_from(entry)
        items[number] = kind, entry[fields.size :]
    return items


def _properties(iprp: bytes) -> dict[int, list[tuple[bytes, bytes]]]:
    """By item: the kind and content of each of its properties."""
    parts = dict(boxes_in(iprp))
    listed = list(boxes_in(parts[b"ipco"]))
    table = parts[b"ipma"]
    position = _FULL + 4
    owned = {}
    start = struct.Struct(">IB" if table[0] else ">HB")
    code, mask = ("H", 0x7FFF) if table[3] & 1 else ("B", 0x7F)  # the top bit says "essential"
    while position < len(table):
        item, count = start.unpack_from(table, position)
        numbers = struct.unpack_from(f">{count}{code}", table, position + start.size)
        owned[item] = [listed[(number & mask) - 1] for number in numbers if number & mask]
        position += start.size + count * struct.calcsize(code)
    return owned


def _serving(iref: bytes) -> Iterator[int]:
    code = "I" if iref[0] else "H"
    start = struct.Struct(f">{code}H")
    for kind, content in boxes_in(iref[_FULL:]):
        source, count = start.unpack_from(content)
        targets = struct.unpack_from(f">{count}{code}", content, start.size)
        yield from targets if kind == b"dimg" else [source]


def jpeg_2000(image: Image.Image, found: Findings) -> None:
    _components(file := stored.content(image), found)
    if file[4:8] != b"jP  ":
        return  # a bare codestream
    outline = list(boxes_in(file))
    if sum(kind == b"jp2c" for kind, _ in outline) > 1:
        found.left_out.append(FURTHER_IMAGES)
    for kind, content in [*boxes_in(dict(outline)[b"jp2h"]), *outline]:
        if kind == b"colr":
            if content[0] > 1:  # the first method only numbers a colour space
                found.items["icc_profile"] = content[3:]
            elif int.from_bytes(content[3:7], "big") not in _JP2_PLAIN_SPACES:
                found.oddities.append("neither grey nor sRGB")
        elif kind == b"pclr" or (kind == b"cdef" and not _is_in_order(content)):
            found.oddities.append("with mapped channels")
        elif kind == b"uuid" and content.startswith(_JP2_XMP):
            found.items["xmp"] = content.removeprefix(_JP2_XMP)
        elif kind == b"uuid" and content.startswith(_JP2_GEOTIFF):
            found.left_out.append("the GeoJP2 tags")
        elif kind not in (*_JP2_READ, b"jp2h", b"res "):
            found.left_out.append(box_name(kind))


def _components(file: bytes, found: Findings) -> None:
    """From the codestream's SIZ segment: each has a byte of sign and depth, and two of spacing."""
    if (start := file.find(b"\xff\x4f\xff\x51")) < 0:
        return
    (count,) = struct.unpack_from(">H", file, start + 40)
    components = set(struct.iter_unpack("3B", file[start + 42 : start + 42 + 3 * count]))
    found.bits = max(depth % 128 + 1 for depth, _, _ in components)
    found.is_signed = any(depth >= 128 for depth, _, _ in components)
    if len(components) > 1 or min(components)[1:] != (1, 1):
        found.oddities.append("with subsampled or unlike channels")


def _is_in_order(cdef: bytes) -> bool:
    """Whether each colour channel is the colour of its own number."""
    channels = struct.iter_unpack(">3H", cdef[2:])
    return all(kind != 0 or colour == channel + 1 for channel, kind, colour in channels)
