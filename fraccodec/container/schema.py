"""Every field of a .frac file that is not entropy coded. formats/frac.md gives their meaning."""

from typing import Any

from construct import (
    BitsInteger,
    BitStruct,
    Byte,
    Computed,
    Construct,
    Flag,
    Float32b,
    Float64b,
    GreedyBytes,
    If,
    IfThenElse,
    Int16ub,
    Int32sb,
    Int32ub,
    IntegerError,
    Prefixed,
    Struct,
    Switch,
    Terminated,
    VarInt,
    stream_read,
    this,
)

from fraccodec.errors import UnsupportedVersionError
from fraccodec.format.versions import Tool

SIGNATURE = b"\x89FRC"  # the high bit shows a transfer that dropped it

# As in PNG, a reader may skip a lower-case chunk that it does not know, but not an upper-case one.
HEADER_TAG, INDEX_TAG = b"H", b"T"
DEFLATED_TAGS = {b"c": "icc_profile", b"e": "exif", b"x": "xmp", b"t": "text", b"g": "tiff_tags"}
PLAIN_TAGS = {
    b"d": ("dpi", Struct("numbers" / Float64b[2], Terminated)),
    b"p": ("cicp", Struct("numbers" / Byte[4], Terminated)),
}
WHITE_TAG, PALETTE_TAG = b"w", b"l"
GUESSED_TAG = b"n"  # an empty chunk, which says that nobody declared the header's no-data value
KNOWN_TAGS = {
    HEADER_TAG, INDEX_TAG, *DEFLATED_TAGS, *PLAIN_TAGS, WHITE_TAG, PALETTE_TAG, GUESSED_TAG
}  # fmt: skip
White = Struct("white" / Int16ub, Terminated)
Palette = Struct(  # deflated
    "last_index" / Byte,
    "colours" / Byte[4][this.last_index + 1],
    "has_nodata" / Flag,
    "nodata" / If(this.has_nodata, Byte),
    "unused" / GreedyBytes,
)
CLASSIC_MODE, EXACT_MODE = 0, 3


class _Number(Construct):  # type: ignore[misc]
    """construct's VarInt, but of five bytes at most: an endless one would take quadratic time."""

    def _parse(self, stream: Any, context: Any, path: str) -> int:
        value = 0
        for shift in range(0, 35, 7):
            (byte,) = stream_read(stream, 1, path)
            value |= (byte & 127) << shift
            if byte < 128:
                if value >= 2**31 or (shift and not byte):
                    break
                return int(value)
        raise IntegerError("a number is padded, or is 2³¹ or more", path=path)

    def _build(self, value: int, stream: Any, context: Any, path: str) -> int:
        VarInt.build_stream(value, stream)
        return value


Number = _Number()
Checksum = Int32ub  # CRC-32, as in zlib
ChunkStart = Struct("tag" / Byte, "size" / Number)  # then the payload, then a Checksum of it all


def _is_maps_alone(fields: Any) -> bool:
    return bool(fields._.kind.mode == 1 and not fields._.tools & Tool.FRACTAL_RESIDUAL)


ClassicSettings = Struct(
    "block" / Byte, "step" / Number, "bounded" / Flag, "window" / If(this.bounded, Number)
)
QuadtreeSettings = Struct("qstep" / Number, "spacing" / If(_is_maps_alone, Byte))
ExactSettings = Struct("step" / Float64b, "max_error" / Float64b)
Values = Struct(
    "dtype" / Byte,
    "low" / Float32b,
    "high" / Float32b,
    "has_nodata" / Flag,
    "nodata" / If(this.has_nodata, Float32b),
)
HeaderStart = Struct(
    "tools" / Number,
    "kind"
    / BitStruct(
        "mode" / BitsInteger(4),
        "last_channel" / BitsInteger(2),
        "channel_axis" / Flag,
        "deep" / Flag,
    ),
)
Header = Struct(
    *HeaderStart.subcons,
    "width" / Number,
    "height" / Number,
    "span" / If(this.kind.deep, Int16ub[2]),
    "coding"
    / Switch(
        this.kind.mode, {CLASSIC_MODE: ClassicSettings, EXACT_MODE: ExactSettings}, QuadtreeSettings
    ),
    "exact_values" / If(this.tools & int(Tool.EXACT), Values),
    Terminated,
)
TileEntry = Struct(
    "colour_size" / Number,
    "exact_size" / IfThenElse(this._params.has_exact_part, Number, Computed(0)),
    "checksum" / Checksum,
)
Index = Struct("tiles" / TileEntry[this._params.tiles], Terminated)

SweepCount = Byte
# What comes before the entropy-coded stream in a tile of a quadtree coding.
TileStart = Struct(
    "strengths" / BitStruct("luma" / BitsInteger(4), "chroma" / BitsInteger(4)),
    "sweeps" / IfThenElse(this._params.has_sweeps, SweepCount, Computed(1)),
    "chroma_sweeps" / IfThenElse(this._params.has_chroma_sweeps, SweepCount, Computed(1)),
)

# A group of a block of exact samples: its start and, unless `top` is 0, any palette and a stream.
GroupStart = Struct(
    "least" / Int32sb, "top" / Number, "has_palette" / IfThenElse(this.top, Flag, Computed(False))
)
GroupStream = Struct("has_repeats" / Flag, "stream" / Prefixed(Number, GreedyBytes))


def classic_record(domains: int) -> Struct:
    """One range of `classic` mode, for ranges that choose among so many domains at most."""
    address_bits = (domains - 1).bit_length()
    return BitStruct(
        *(["domain" / BitsInteger(address_bits)] if address_bits else []),
        "isometry" / BitsInteger(3),
        "contrast" / BitsInteger(5, signed=True),
        "mean" / BitsInteger(7),
    )


def too_new(what: str) -> UnsupportedVersionError:
    return UnsupportedVersionError(
        f"the file uses {what}, which this release cannot read; upgrade fraccodec"
    )
