"""Where a file's bytes are: in memory, or behind a path or an open file that is read in pieces."""

import io
import mmap
import os
import threading
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, Self, TypeAlias

import numpy as np

from fraccodec.errors import CorruptFileError

FileOrBytes: TypeAlias = (
    bytes | bytearray | memoryview | mmap.mmap | str | os.PathLike[str] | IO[bytes]
)
# Their files seek by unpacking everything again, and claim to seek even on a pipe.
_UNPACKERS = "gzip", "bz2", "lzma", "compression"


class Source:
    """Unless the bytes are in memory, they can be read only within `with`, as often as wanted.

    It keeps no view of a caller's buffer, which a traceback would then keep from being resized.
    """

    def __init__(self, data: FileOrBytes) -> None:
        self.buffer: Any = None  # anything with the buffer protocol
        self.is_mapped = isinstance(data, mmap.mmap | np.memmap)
        self.size = self._start = 0
        self._path: str | None = None
        self._stream: IO[bytes] | None = None
        if isinstance(data, bytes) or self.is_mapped:
            self._hold(data)
        elif isinstance(data, str | os.PathLike):
            self._path = os.fsdecode(data)
        elif isinstance(data, io.TextIOBase):
            raise TypeError('a .frac file must be opened in binary mode, with "rb"')
        elif hasattr(data, "read"):
            self._take_stream(data)
        else:
            self._hold(data)

    def __enter__(self) -> Self:
        if self._path is not None:
            stream = open(self._path, "rb", buffering=0)  # noqa: PTH123
            self._path = str(Path(self._path).absolute())  # `Info` may open it again later
            self._take_stream(stream)
            if self._stream is None:  # a pipe
                stream.close()
                self._path = None
        if self._stream is not None:
            self._lock, self._position = threading.Lock(), self._stream.tell()
        return self

    def __exit__(self, *_: object) -> None:
        if self._stream is None:
            return
        del self._lock  # so that it can be pickled
        if self._path is None:
            self._stream.seek(self._position)
        else:
            self._stream.close()
            self._stream = None

    def read(self, offset: int, count: int) -> bytes:
        """They must lie within `size`."""
        if self.buffer is not None:
            return bytes(memoryview(self.buffer).cast("B")[offset : offset + count])
        assert self._stream is not None
        parts = []
        with self._lock:
            self._stream.seek(self._start + offset)
            while count and (part := self._stream.read(count)):
                parts.append(part)
                count -= len(part)
        if count:
            raise CorruptFileError("the file became shorter while it was being read")
        return b"".join(parts)

    def _hold(self, buffer: Any) -> None:
        try:
            view = memoryview(buffer)
        except TypeError:
            raise TypeError(
                "expected a .frac file's bytes, its path or an open binary file, "
                f"not {type(buffer).__name__}"
            ) from None
        with view:
            self.size = view.nbytes
            self.buffer = buffer if view.c_contiguous and view.nbytes else view.tobytes()

    def _take_stream(self, stream: Any) -> None:
        """The file runs from where the stream stands to its end."""
        start = None
        with suppress(AttributeError, OSError, TypeError):  # the ways in which streams cannot seek
            start = stream.tell()
            if type(stream).__module__.partition(".")[0] not in _UNPACKERS and _can_seek(stream):
                stream.seek(0, os.SEEK_END)
                self.size = max(stream.tell() - start, 0)
                stream.seek(start)
                self._stream, self._start = stream, start
                return
        self._hold(stream.read())
        if start is not None:
            with suppress(AttributeError, OSError):
                if _can_seek(stream):
                    stream.seek(start)


def _can_seek(stream: Any) -> bool:
    return not hasattr(stream, "seekable") or stream.seekable()


def snapshot(data: FileOrBytes) -> FileOrBytes:
    """A file that stays as it is, whatever becomes of `data`. A path is taken to do so."""
    if isinstance(data, bytes | str | os.PathLike):
        return data
    with Source(data) as source:
        return source.read(0, source.size)
