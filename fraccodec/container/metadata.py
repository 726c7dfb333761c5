"""Metadata to the payloads of its chunks, and back."""

import zlib
from itertools import chain
from typing import Any

from construct import ConstructError

from fraccodec.container import schema
from fraccodec.container.deflate import inflate
from fraccodec.errors import CorruptFileError, LimitError
from fraccodec.format.limits import MAX_METADATA_BYTES, MAX_TEXTS
from fraccodec.format.metadata import Metadata
from fraccodec.format.palette import MAX_COLOURS, Palette

_MOST_PALETTE_BYTES = 5 * MAX_COLOURS + 3
_NAMES = {
    **schema.DEFLATED_TAGS,
    **{tag: name for tag, (name, _) in schema.PLAIN_TAGS.items()},
    schema.WHITE_TAG: "white",
    schema.PALETTE_TAG: "palette",
}


def write_metadata(metadata: Metadata) -> dict[bytes, bytes]:
    chunks = {}
    for tag, name in schema.DEFLATED_TAGS.items():
        if (content := getattr(metadata, name)) is not None:
            content = _joined(content) if name == "text" else content
            chunks[tag] = zlib.compress(_within_limit(content, name), 9)
    for tag, (name, fields) in schema.PLAIN_TAGS.items():
        if (content := getattr(metadata, name)) is not None:
            chunks[tag] = fields.build({"numbers": content})
    if metadata.white is not None:
        chunks[schema.WHITE_TAG] = schema.White.build({"white": metadata.white})
    if metadata.palette is not None:
        chunks[schema.PALETTE_TAG] = _write_palette(metadata.palette)
    return chunks


def read_metadata(chunks: dict[bytes, bytes]) -> Metadata:
    items = {}
    for tag, name in _NAMES.items():
        if tag in chunks:
            try:
                checked = Metadata(**{name: _read_item(tag, chunks[tag])})
            except (ValueError, ConstructError):
                raise CorruptFileError(f"the {name} chunk is damaged") from None
            items[name] = getattr(checked, name)
    return Metadata(**items)


def _read_item(tag: bytes, payload: bytes) -> Any:
    if tag in schema.DEFLATED_TAGS:
        content = _within_limit(inflate(payload, MAX_METADATA_BYTES), name := _NAMES[tag])
        return _split(content) if name == "text" else content
    if tag in schema.PLAIN_TAGS:
        return tuple(schema.PLAIN_TAGS[tag][1].parse(payload).numbers)
    return schema.White.parse(payload).white if tag == schema.WHITE_TAG else _read_palette(payload)


def _write_palette(palette: Palette) -> bytes:
    counts = {"last_index": len(palette.colours) - 1, "has_nodata": palette.nodata is not None}
    fields = vars(palette) | counts | {"unused": bytes(palette.unused)}
    return zlib.compress(schema.Palette.build(fields), 9)


def _read_palette(payload: bytes) -> Palette:
    content = inflate(payload, _MOST_PALETTE_BYTES)
    fields = schema.Palette.parse(content)
    if len(fields.unused) > len(fields.colours):
        raise ValueError("the palette has more unused indices than colours")
    return Palette(tuple(map(tuple, fields.colours)), tuple(fields.unused), fields.nodata)


def _joined(text: tuple[tuple[str, str], ...]) -> bytes:
    _check_texts(len(text))
    return "".join(f"{each}\0" for each in chain(*text)).encode()


def _split(content: bytes) -> list[tuple[str, str]]:
    _check_texts(content.count(0) // 2)
    *strings, rest = content.decode().split("\0")
    if rest or len(strings) % 2:
        raise ValueError("the text does not end where it should")
    return list(zip(strings[::2], strings[1::2], strict=True))


def _check_texts(count: int) -> None:
    if count > MAX_TEXTS:
        raise LimitError(f"text has more than {MAX_TEXTS:,} keywords, the format's limit")


def _within_limit(content: bytes, name: str) -> bytes:
    if len(content) > MAX_METADATA_BYTES:
        raise LimitError(f"{name} is over the format's limit of {MAX_METADATA_BYTES:,} bytes")
    return content
