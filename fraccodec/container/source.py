"""Where a file's bytes are: in memory, or behind a path or an open file that is read in pieces."""

import io
import mmap
import os
import threading
from typing import IO, Any, Self, TypeAlias

from fraccodec.errors import CorruptFileError

Buffer: TypeAlias = bytes | bytearray | memoryview | mmap.mmap
FileOrBytes: TypeAlias = Buffer | str | os.PathLike[str] | IO[bytes]


class Source:
    """Unless the bytes are in memory, they can be read only within `with`, as often as wanted."""

    def __init__(self, data: FileOrBytes) -> None:
        self.buffer: Buffer | None = None
        self.size = self._start = 0
        self._path: str | None = None
        self._stream: IO[bytes] | None = None
        if isinstance(data, bytes | mmap.mmap):
            self._hold(data)
        elif isinstance(data, str | os.PathLike):
            self._path = os.fsdecode(data)
        elif isinstance(data, io.TextIOBase):
            raise TypeError('a .frac file must be opened in binary mode, with "rb"')
        elif hasattr(data, "read"):
            self._take_stream(data)
        else:
            self._hold(_as_bytes(data))

    def __enter__(self) -> Self:
        if self._path is not None:
            stream = open(self._path, "rb", buffering=0)  # noqa: PTH123
            self._path = os.path.abspath(self._path)  # noqa: PTH100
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
            return bytes(self.buffer[offset : offset + count])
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

    def _hold(self, buffer: Buffer) -> None:
        self.buffer, self.size = buffer, len(buffer)

    def _take_stream(self, stream: Any) -> None:
        """The file runs from where the stream stands to its end."""
        if not getattr(stream, "seekable", lambda: hasattr(stream, "seek"))():
            self._hold(_as_bytes(stream.read()))
            return
        self._stream, self._start = stream, stream.tell()
        stream.seek(0, os.SEEK_END)
        self.size = max(stream.tell() - self._start, 0)
        stream.seek(self._start)


def _as_bytes(data: Any) -> bytes | memoryview:
    if isinstance(data, bytes):
        return data
    try:
        view = memoryview(data)
    except TypeError:
        raise TypeError(
            "expected a .frac file's bytes, its path or an open binary file, "
            f"not {type(data).__name__}"
        ) from None
    return view.cast("B") if view.c_contiguous and view.nbytes else view.tobytes()
