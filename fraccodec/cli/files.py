"""Reading and writing files and pipes. Names stay strings, so that they print as typed."""

import io
import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, TYPE_CHECKING

from fraccodec.cli.messages import PIPE, CommandError, about, holding_notices
from fraccodec.errors import LimitError, UnsupportedImageError
from fraccodec.format.limits import MAX_METADATA_BYTES, MAX_PIXELS

if TYPE_CHECKING:
    from fraccodec.format.arrays import Pixels
    from fraccodec.format.metadata import Metadata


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


def read_image(name: str, max_pixels: int = MAX_PIXELS) -> "tuple[Pixels, Metadata, int]":
    """An image file's pixels as stored, its metadata, and its size in bytes."""
    import warnings

    from PIL import Image, PngImagePlugin

    from fraccodec.cli import libtiff
    from fraccodec.images.intake import take

    # Our limits are the ones that count. Pillow's refuses at twice its setting, and is left on
    # for the formats that allocate while they open.
    Image.MAX_IMAGE_PIXELS, PngImagePlugin.MAX_TEXT_CHUNK = max_pixels, MAX_METADATA_BYTES
    warnings.simplefilter("ignore", Image.DecompressionBombWarning)
    libtiff.redirect_errors()
    with opened(name) as stream, holding_notices():
        size = stream.seek(0, os.SEEK_END)
        try:
            pixels, metadata = take(_identified(stream), max_pixels)
        except Image.DecompressionBombError:
            raise LimitError(
                f"the image is over the limit of {max_pixels:,} pixels; "
                "raise max_pixels (--max-pixels) to allow it"
            ) from None
    return pixels, metadata, size


def _identified(stream: IO[bytes]) -> object:
    from PIL import Image, UnidentifiedImageError

    from fraccodec.container.schema import SIGNATURE

    stream.seek(0)
    if not (start := stream.read(len(SIGNATURE))):
        raise UnsupportedImageError("the file is empty")
    if start == SIGNATURE:
        raise UnsupportedImageError("this is a .frac file already; decompress it first")
    try:
        return Image.open(stream)
    except UnidentifiedImageError:
        if start.startswith((b"II*", b"II+", b"MM\0")):
            raise UnsupportedImageError(
                "this TIFF is truncated or damaged, or Pillow cannot read its kind of samples; "
                "convert floats and extra bands to uint8 or uint16 grey or RGB"
            ) from None
        raise UnsupportedImageError(
            "this is not an image, or it is damaged or of a kind that Pillow cannot read"
        ) from None
    except (MemoryError, Image.DecompressionBombError):
        raise
    except Exception as error:  # Pillow's parsers fail in many ways
        raise UnsupportedImageError(
            f"the header is damaged or of an unsupported kind ({error})"
        ) from error


def is_frac(path: Path) -> bool:
    from fraccodec.container.schema import SIGNATURE

    with path.open("rb") as file:
        return file.read(len(SIGNATURE)) == SIGNATURE or path.suffix.lower() == ".frac"


def is_image(path: Path) -> bool:
    """By its name, so that a damaged image is a failure, or else by its content."""
    from PIL import Image

    named = Image.registered_extensions().get(path.suffix.lower())
    if is_frac(path) or named in ("HDF5", "MPEG"):  # Pillow knows these two but cannot read them
        return False
    if named in Image.OPEN or named == "MPO":
        return True
    try:
        Image.open(path).close()
    except Exception as error:  # any other failure leaves no reason to think that it is an image
        return isinstance(error, Image.DecompressionBombError)
    return True


def image_format(name: str) -> str:
    """Pillow's name for the format that an output's extension asks for; PNG if it names none."""
    from PIL import Image

    from fraccodec.errors import notice
    from fraccodec.images.writing import FORMATS

    suffix = Path(name).suffix.lower()
    if suffix and suffix not in Image.registered_extensions():
        notice(f"{suffix} names no format that can be written, so {name} is a PNG file")
    asked = Image.registered_extensions().get(suffix, "PNG")
    if asked not in FORMATS or asked not in Image.SAVE:
        raise CommandError(f"{name}: {asked} cannot be written; use {', '.join(FORMATS)}", 2)
    return asked


def check_output(name: str, source: str, force: bool) -> None:
    """Refuse now what `write` would, before any work is done."""
    if name == PIPE:
        if sys.stdout.isatty():
            raise CommandError("stdout is a terminal; redirect it, or name an output file", 2)
        return
    with about(name):
        path = Path(name)
        if path.is_dir():
            raise CommandError(f"{name}: this is a folder")
        if not path.is_file():
            path.parent.stat()
        elif is_same_file(name, source):
            raise CommandError(f"{name}: this is the input, which is never overwritten")
        elif not force:
            raise _exists(name)


def is_same_file(name: str, source: str) -> bool:
    with suppress(OSError, ValueError):
        status = os.fstat(sys.stdin.fileno()) if source == PIPE else Path(source).stat()
        return os.path.samestat(status, Path(name).stat())
    return False


def write(name: str, data: bytes, force: bool) -> None:
    """Leave the old file or the whole new one, whatever happens."""
    with about("stdout" if name == PIPE else name):
        if name == PIPE:
            # Not through sys.stdout, which would fail a second time when Python flushes it.
            with os.fdopen(sys.stdout.fileno(), "wb", closefd=False) as stream:
                stream.write(data)
        elif Path(name).exists() and not Path(name).is_file():
            Path(name).write_bytes(data)  # a device or a named pipe must not be replaced
        else:
            _write_atomically(name, data, force)


def _write_atomically(name: str, data: bytes, force: bool) -> None:
    path = Path(os.path.realpath(name))
    temporary = path.with_name(f".fraccodec-{os.urandom(8).hex()}.part")
    try:
        with temporary.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if force:
            with suppress(OSError):
                shutil.copymode(path, temporary)
            temporary.replace(path)
            return
        try:
            path.hardlink_to(temporary)  # unlike renaming, fails if the name was taken meanwhile
        except OSError:
            if path.exists():
                raise _exists(name) from None
            temporary.replace(path)  # the file system has no links
    finally:
        with suppress(OSError):
            temporary.unlink()


def _exists(name: str) -> CommandError:
    return CommandError(f"{name}: the file exists; add --force to replace it")
