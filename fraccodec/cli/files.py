"""Reading and writing files and pipes. Names stay strings, so that they print as typed."""

import io
import os
import stat
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from fraccodec.atomic import restrict, write_atomically
from fraccodec.cli.messages import BAD_USAGE, PIPE, CommandError, about

_APPLE_DOUBLE = b"\0\5\x16\7"


@contextmanager
def opened(name: str) -> Iterator[IO[bytes]]:
    """A stream that can seek. Errors and notices from within carry the name."""
    with about(name):
        if name != PIPE:
            with Path(name).open("rb") as file:
                yield file if file.seekable() else io.BytesIO(file.read())
        elif sys.stdin.isatty():
            raise ValueError("this is a terminal; pipe a file in, or name one")
        else:
            yield io.BytesIO(sys.stdin.buffer.read())


def is_frac(path: Path) -> bool:
    """By its name, so that a damaged file is a failure, or else by its content."""
    from fraccodec.container.schema import SIGNATURE

    with path.open("rb") as file:
        return file.read(len(SIGNATURE)) == SIGNATURE or path.suffix.lower() == ".frac"


def is_mac_sidecar(path: Path) -> bool:
    """On a memory card or in an archive, macOS keeps the attributes of a.jpg in ._a.jpg."""
    if not path.name.startswith("._"):
        return False
    with path.open("rb") as file:
        return file.read(len(_APPLE_DOUBLE)) == _APPLE_DOUBLE


def check_output(name: str, sources: Sequence[str], force: bool) -> None:
    """Refuse now what `write` would, before any work is done."""
    if name == PIPE:
        if sys.stdout.isatty():
            raise CommandError(
                "stdout is a terminal; redirect it, or name an output file", BAD_USAGE
            )
        return
    with about(name):
        path = Path(name)
        if path.is_dir():
            raise CommandError(f"{name}: this is a folder")
        if not path.is_file():
            path.parent.stat()
        elif any(is_same_file(name, source) for source in sources):
            raise CommandError(f"{name}: this is the input, which is never overwritten")
        elif not force:
            raise _exists(name)


def is_same_file(name: str, source: str) -> bool:
    with suppress(OSError, ValueError):
        return os.path.samestat(_status(source), Path(name).stat())
    return False


def ignores_case(folder: str) -> bool:
    """As most disks of macOS and Windows do, and memory cards."""
    import tempfile

    with suppress(OSError), tempfile.NamedTemporaryFile(prefix=".fraccodec-", dir=folder) as probe:
        return Path(folder, Path(probe.name).name.upper()).exists()
    return False


def _status(source: str) -> os.stat_result:
    return os.fstat(sys.stdin.fileno()) if source == PIPE else Path(source).stat()


def _strictest(sources: Sequence[str]) -> os.stat_result | None:
    """The status of the first that is a file, without the permissions that any other lacks."""
    statuses = []
    for source in sources:
        with suppress(OSError, ValueError):
            if stat.S_ISREG((status := _status(source)).st_mode):
                statuses.append(status)
    if len(statuses) < 2:
        return statuses[0] if statuses else None
    first, *others = statuses
    mode = first.st_mode
    for other in others:
        mode &= other.st_mode
    if any(other.st_gid != first.st_gid for other in others):
        # The members of one file's group are "others" to another.
        everyone = mode & (mode >> 3) & stat.S_IRWXO
        mode = (mode & stat.S_IRWXU) | (everyone << 3) | everyone
    return os.stat_result((mode, *first[1:]))


def write(
    name: str, data: bytes, sources: Sequence[str], force: bool, keep_time: bool = False
) -> None:
    """Leave the old file or the whole new one, and no more readable than any of its `sources`."""
    with about("stdout" if name == PIPE else name):
        if name == PIPE:
            # Not through sys.stdout, which would fail a second time when Python flushes it.
            with os.fdopen(sys.stdout.fileno(), "wb", closefd=False) as stream:
                stream.write(data)
        elif Path(name).exists() and not Path(name).is_file():
            Path(name).write_bytes(data)  # a device or a named pipe must not be replaced
        else:
            try:
                write_atomically(Path(name), data, force, _strictest(sources), keep_time)
            except FileExistsError:
                raise _exists(name) from None


def check_written(name: str, data: bytes) -> None:
    """Read a file back, so that a faulty disk is found while the original is still there."""
    if name != PIPE and Path(name).is_file() and not name.startswith("/dev/"):
        with about(name):
            if Path(name).read_bytes() != data:
                raise CommandError(f"{name}: it reads back differently from what was written")


def make_folder(name: str, source: str) -> None:
    """A private folder guards files that are readable themselves, so its copy is private too."""
    with about(name):
        if not (path := Path(name)).is_dir():
            if path.name == Path(source).name and path.parent != path:
                make_folder(str(path.parent), str(Path(source).parent))
            path.mkdir(parents=True, exist_ok=True)
            restrict(path, Path(source).stat())


def _exists(name: str) -> CommandError:
    return CommandError(f"{name}: the file exists; add --force to replace it")
