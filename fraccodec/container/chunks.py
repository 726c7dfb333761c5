"""A file's outline: signature, version, checksummed chunks up to the tile index, then tiles."""

import io
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import IO, Any, NamedTuple

from construct import ConstructError, StreamError

from fraccodec.container import schema
from fraccodec.container.deflate import inflate
from fraccodec.container.header import read_header, write_header
from fraccodec.errors import CorruptFileError, LimitError
from fraccodec.format.header import Header
from fraccodec.format.limits import MAX_CHUNK_BYTES, MAX_CHUNKS, MAX_METADATA_BYTES
from fraccodec.format.metadata import Metadata
from fraccodec.format.versions import VERSION_OF, VERSIONS

_ADVICE = "copy or download it again"


class StoredTile(NamedTuple):
    colour: bytes | memoryview
    alpha: bytes | memoryview = b""


@dataclass(frozen=True)
class Front:
    """All that comes before the tiles."""

    header: Header
    metadata: Metadata
    index: bytes


def write_file(header: Header, metadata: Metadata, tiles: Sequence[StoredTile]) -> bytes:
    chunks = [(schema.HEADER_TAG, write_header(header))]
    for tag, name in schema.DEFLATED_TAGS.items():
        if (content := getattr(metadata, name)) is not None:
            chunks.append((tag, zlib.compress(_within_limit(content, name), 9)))
    if metadata.dpi is not None:
        chunks.append((schema.DPI_TAG, schema.Dpi.build({"dpi": metadata.dpi})))
    entries = [
        {"colour_size": len(tile.colour), "alpha_size": len(tile.alpha), "checksum": _crc(*tile)}
        for tile in tiles
    ]
    index = schema.Index.build(
        {"tiles": entries}, tiles=len(tiles), has_alpha=header.layout.has_alpha
    )
    version = VERSION_OF[header.coding.mode, header.coding.tools]
    parts: list[bytes | memoryview] = [schema.SIGNATURE, bytes([version.number])]
    for tag, payload in [*chunks, (schema.INDEX_TAG, index)]:
        start = schema.ChunkStart.build({"tag": ord(tag), "size": len(payload)})
        parts += start, payload, schema.Checksum.build(_crc(start, payload))
    return b"".join([*parts, *(part for tile in tiles for part in tile)])


def read_front(stream: IO[bytes]) -> Front:
    """Read up to the first tile, and no further."""
    start = stream.read(len(schema.SIGNATURE) + 1)
    if not start or not schema.SIGNATURE.startswith(start[: len(schema.SIGNATURE)]):
        raise CorruptFileError("this is not a .frac file" if start else "the file is empty")
    if len(start) > len(schema.SIGNATURE) and not 1 <= start[-1] <= len(VERSIONS):
        if start[-1] == 0:
            raise CorruptFileError(f"the format version is damaged; {_ADVICE}")
        raise schema.too_new(f"format version {start[-1]}")
    try:
        chunks = _read_chunks(stream)
        header = read_header(chunks[schema.HEADER_TAG], VERSIONS[start[-1] - 1])
        return Front(header, _metadata(chunks), chunks[schema.INDEX_TAG])
    except ConstructError:
        raise CorruptFileError(f"the header is malformed; {_ADVICE}") from None


class FracFile:
    """A whole file in memory. Tiles are checked as they are asked for."""

    def __init__(self, data: bytes | bytearray | memoryview) -> None:
        try:
            view = memoryview(data)
        except TypeError:
            raise TypeError(
                f"expected a .frac file's bytes, not {type(data).__name__}; read the file first"
            ) from None
        self._bytes = data if isinstance(data, bytes) else view.tobytes()
        stream = io.BytesIO(self._bytes)
        self.front = read_front(stream)
        self._first_tile = stream.tell()
        self._entries: list[Any] = []

    def check_outline(self) -> None:
        """Read the index, and make sure that the file is as long as it says."""
        header = self.front.header
        try:
            self._entries = schema.Index.parse(
                self.front.index, tiles=header.tile_count, has_alpha=header.layout.has_alpha
            ).tiles
        except ConstructError:
            raise CorruptFileError("the tile index does not fit the image's size") from None
        sizes = (entry.colour_size + entry.alpha_size for entry in self._entries)
        self._starts = list(accumulate(sizes, initial=self._first_tile))
        if (excess := len(self._bytes) - self._starts[-1]) > 0:
            raise CorruptFileError(f"{excess} stray bytes follow the last tile")
        if excess < 0:
            cut = sum(start <= len(self._bytes) for start in self._starts)
            raise CorruptFileError(
                f"the file ends inside tile {cut} of {header.tile_count}; {_ADVICE}"
            )

    def tile(self, index: int) -> StoredTile:
        entry = self._entries[index]
        payload = memoryview(self._bytes)[self._starts[index] : self._starts[index + 1]]
        if _crc(payload) != entry.checksum:
            raise CorruptFileError(
                f"tile {index + 1} of {len(self._entries)} is damaged; {_ADVICE}"
            )
        return StoredTile(payload[: entry.colour_size], payload[entry.colour_size :])


def _read_chunks(stream: IO[bytes]) -> dict[bytes, bytes]:
    known = {schema.HEADER_TAG, schema.INDEX_TAG, schema.DPI_TAG, *schema.DEFLATED_TAGS}
    chunks: dict[bytes, bytes] = {}
    for _ in range(MAX_CHUNKS):
        tag, payload = _read_chunk(stream)
        if tag in chunks or not (chunks or tag == schema.HEADER_TAG):
            raise CorruptFileError("the chunks are repeated or out of order")
        if tag in known:
            chunks[tag] = payload
        elif not tag.islower():
            raise schema.too_new(f"a chunk of kind {tag.decode('latin-1')!r}")
        if tag == schema.INDEX_TAG:
            return chunks
    raise LimitError(f"the file has more than {MAX_CHUNKS} chunks, the format's limit")


def _read_chunk(stream: IO[bytes]) -> tuple[bytes, bytes]:
    try:
        start = schema.ChunkStart.parse_stream(stream)
        if start.size > MAX_CHUNK_BYTES:
            raise LimitError(
                f"a chunk has {start.size:,} bytes; the format's limit is {MAX_CHUNK_BYTES:,}"
            )
        payload = stream.read(start.size)
        checksum = schema.Checksum.parse_stream(stream)
    except StreamError:
        raise CorruptFileError(f"the file ends inside its header; {_ADVICE}") from None
    if _crc(schema.ChunkStart.build(start), payload) != checksum:
        raise CorruptFileError(f"the header is damaged; {_ADVICE}")
    return bytes([start.tag]), payload


def _metadata(chunks: dict[bytes, bytes]) -> Metadata:
    items: dict[str, Any] = {
        name: _within_limit(inflate(chunks[tag], MAX_METADATA_BYTES, f"the {name} chunk"), name)
        for tag, name in schema.DEFLATED_TAGS.items()
        if tag in chunks
    }
    if schema.DPI_TAG in chunks:
        items["dpi"] = tuple(schema.Dpi.parse(chunks[schema.DPI_TAG]).dpi)
    try:
        return Metadata(**items)
    except ValueError as error:
        raise CorruptFileError(f"the metadata is damaged: {error}") from None


def _within_limit(content: bytes, name: str) -> bytes:
    if len(content) > MAX_METADATA_BYTES:
        raise LimitError(f"{name} is over the format's limit of {MAX_METADATA_BYTES:,} bytes")
    return content


def _crc(*parts: bytes | memoryview) -> int:
    checksum = 0
    for part in parts:
        checksum = zlib.crc32(part, checksum)
    return checksum
