"""A file's outline: signature, version, checksummed chunks up to the tile index, then tiles."""

import io
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import IO, NamedTuple

from construct import ConstructError, StreamError, Terminated

from fraccodec.container import schema
from fraccodec.container.header import read_header, write_header
from fraccodec.container.index import read_index
from fraccodec.container.metadata import read_metadata, write_metadata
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
        self.headers = read_headers(stream)
        self._first_tile = stream.tell()

    def check_outline(self) -> None:
        """Read the index, and make sure that the file is as long as it says."""
        header = self.headers.header
        self._index = read_index(self.headers.index, header.tile_count, header.has_exact_part)
        present = len(self._bytes) - self._first_tile
        if (excess := present - int(self._index.starts[-1])) > 0:
            raise CorruptFileError(f"{excess} stray bytes follow the last tile")
        if excess < 0:
            cut = self._index.starts.searchsorted(present, "right")
            raise CorruptFileError(
                f"the file ends inside tile {cut} of {header.tile_count}; {_ADVICE}"
            )

    def tile(self, number: int) -> StoredTile:
        starts, colour_sizes, checksums = self._index
        payload = memoryview(self._bytes)[self._first_tile :][starts[number] : starts[number + 1]]
        if _crc(payload) != checksums[number]:
            raise CorruptFileError(f"tile {number + 1} of {len(checksums)} is damaged; {_ADVICE}")
        return StoredTile(payload[: colour_sizes[number]], payload[colour_sizes[number] :])


def _read_chunks(stream: IO[bytes]) -> dict[bytes, bytes]:
    chunks: dict[bytes, bytes] = {}
    for _ in range(MAX_CHUNKS):
        tag, payload = _read_chunk(stream)
        if tag in chunks or not (chunks or tag == schema.HEADER_TAG):
            raise CorruptFileError("the chunks are repeated or out of order")
        if tag in schema.KNOWN_TAGS:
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


def _crc(*parts: bytes | memoryview) -> int:
    checksum = 0
    for part in parts:
        checksum = zlib.crc32(part, checksum)
    return checksum
