"""A file's outline: signature, version, checksummed chunks up to the tile index, then tiles."""

import zlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import IO, NamedTuple, cast

from construct import ConstructError, StreamError, Terminated

from fraccodec.container import schema
from fraccodec.container.header import read_header, write_header
from fraccodec.container.index import read_index
from fraccodec.container.metadata import read_metadata, write_metadata
from fraccodec.container.source import Source
from fraccodec.errors import CorruptFileError, LimitError
from fraccodec.format.header import Header
from fraccodec.format.limits import MAX_CHUNK_BYTES, MAX_CHUNKS
from fraccodec.format.metadata import Metadata
from fraccodec.format.versions import VERSIONS

_ADVICE = "copy or download it again"


class StoredTile(NamedTuple):
    colour: bytes | memoryview
    exact: bytes | memoryview = b""  # alpha, and with `Tool.EXACT` the exceptions too


@dataclass(frozen=True)
class Headers:
    """All that comes before the tiles: the header proper, the metadata and the tile index."""

    header: Header
    metadata: Metadata
    index: bytes


def write_file(header: Header, metadata: Metadata, tiles: Sequence[StoredTile]) -> bytes:
    chunks = [(schema.HEADER_TAG, write_header(header)), *write_metadata(metadata).items()]
    if header.values and header.values.is_nodata_guessed:
        chunks.append((schema.GUESSED_TAG, b""))
    entries = [
        {"colour_size": len(tile.colour), "exact_size": len(tile.exact), "checksum": _crc(*tile)}
        for tile in tiles
    ]
    index = schema.Index.build(
        {"tiles": entries}, tiles=len(tiles), has_exact_part=header.has_exact_part
    )
    parts: list[bytes | memoryview] = [schema.SIGNATURE, bytes([header.version.number])]
    for tag, payload in [*chunks, (schema.INDEX_TAG, index)]:
        start = schema.ChunkStart.build({"tag": ord(tag), "size": len(payload)})
        parts += start, payload, schema.Checksum.build(_crc(start, payload))
    return b"".join([*parts, *(part for tile in tiles for part in tile)])


def read_headers(stream: IO[bytes]) -> Headers:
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
        Terminated.parse(chunks.get(schema.GUESSED_TAG, b""))
        if schema.GUESSED_TAG in chunks and header.values:
            header = replace(header, values=replace(header.values, is_nodata_guessed=True))
        return Headers(header, read_metadata(chunks), chunks[schema.INDEX_TAG])
    except ConstructError:
        raise CorruptFileError(f"the header is malformed; {_ADVICE}") from None


class FracFile:
    """A file whose headers have been read. Tiles are read and checked as they are asked for."""

    def __init__(self, source: Source | bytes) -> None:
        self.source = Source(source) if isinstance(source, bytes) else source
        stream = _Stream(self.source)
        self.headers = read_headers(cast(IO[bytes], stream))
        self._first_tile = stream.position
        self.lost: set[int] = set()  # tiles that a partial decode does without
        self._held: dict[int, StoredTile] = {}

    def check_outline(self, partial: bool = False) -> int:
        """Read the index and, unless `partial`, make sure that the file is as long as it says.

        It gives the number of stray bytes after the last tile.
        """
        header = self.headers.header
        self._index = read_index(self.headers.index, header.tile_count, header.has_exact_part)
        present = self.source.size - self._first_tile
        excess = present - int(self._index.starts[-1])
        if partial or not excess:
            return max(excess, 0)
        if excess > 0:
            raise CorruptFileError(f"{excess:,} stray bytes follow the last tile")
        cut = self._index.starts.searchsorted(present, "right")
        raise CorruptFileError(f"the file ends inside tile {cut} of {header.tile_count}; {_ADVICE}")

    def find_lost(self, numbers: Iterable[int]) -> None:
        self.lost.update(number for number in numbers if self._intact(number) is None)

    def hold(self, numbers: Iterable[int]) -> None:
        """Read these tiles now, so that the source can be closed."""
        self._held = {number: self.tile(number) for number in numbers}

    def tile(self, number: int) -> StoredTile:
        if number in self._held:
            return self._held[number]
        if (payload := self._intact(number)) is None:
            count = len(self._index.checksums)
            raise CorruptFileError(f"tile {number + 1} of {count} is damaged; {_ADVICE}")
        colour_size = self._index.colour_sizes[number]
        return StoredTile(payload[:colour_size], payload[colour_size:])

    def _intact(self, number: int) -> memoryview | None:
        start, end = (self._first_tile + int(at) for at in self._index.starts[number : number + 2])
        if end > self.source.size:
            return None
        payload = memoryview(self.source.read(start, end - start))
        return payload if _crc(payload) == self._index.checksums[number] else None


class _Stream:
    """A source from its start, as construct reads it."""

    def __init__(self, source: Source) -> None:
        self._source, self.position = source, 0

    def read(self, count: int) -> bytes:
        part = self._source.read(self.position, min(count, self._source.size - self.position))
        self.position += len(part)
        return part


def _read_chunks(stream: IO[bytes]) -> dict[bytes, bytes]:
    chunks: dict[bytes, bytes] = {}
    for _ in range(MAX_CHUNKS):
        tag, payload = _read_chunk(stream)
        if tag in chunks or not (chunks or tag == schema.HEADER_TAG):
            raise CorruptFileError("the chunks are repeated or out of order")
        if tag in schema.KNOWN_TAGS:
            chunks[tag] = payload
        elif not tag.islower():
            raise schema.too_new(f"a chunk of kind {tag.decode() if tag.isupper() else tag[0]!r}")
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


def _crc(*parts: bytes | memoryview) -> int:
    checksum = 0
    for part in parts:
        checksum = zlib.crc32(part, checksum)
    return checksum
