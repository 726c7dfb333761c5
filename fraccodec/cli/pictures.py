"""The pictures that commands read and write, and the format that a name asks for."""

import io
import os
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from fraccodec.cli import files
from fraccodec.cli.messages import BAD_USAGE, CommandError, about, holding_notices
from fraccodec.errors import LimitError, UnsupportedImageError, notice
from fraccodec.format.limits import MAX_METADATA_BYTES, MAX_PIXELS
from fraccodec.format.metadata import Metadata

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from fraccodec.format.arrays import Pixels
    from fraccodec.images.picture import Picture


class Input(NamedTuple):
    pixels: "Pixels"
    metadata: Metadata
    file_bytes: int


def read_for_goal(
    name: str, max_pixels: int, is_exact: bool = False, nodata: float | None = None
) -> "tuple[Picture, int]":
    """The picture, not turned and in any dtype that can be compressed; and its file's size."""
    from PIL import Image, PngImagePlugin

    from fraccodec.cli import libtiff
    from fraccodec.container.schema import SIGNATURE
    from fraccodec.images.opening import read_file

    # Our limits are the ones that count. Pillow's refuses at twice its setting, and is left on
    # for the formats that allocate while they open.
    Image.MAX_IMAGE_PIXELS = max_pixels
    PngImagePlugin.MAX_TEXT_CHUNK = MAX_METADATA_BYTES
    warnings.simplefilter("ignore", Image.DecompressionBombWarning)
    libtiff.redirect_errors()
    with files.opened(name) as stream, holding_notices():
        if stream.read(len(SIGNATURE)) == SIGNATURE:
            raise UnsupportedImageError("this is a .frac file already; decompress it first")
        file_bytes = stream.seek(0, os.SEEK_END)
        try:
            picture = read_file(stream, max_pixels).for_goal(is_exact, nodata)
        except Image.DecompressionBombError:
            raise LimitError(
                f"the image is over the limit of {max_pixels:,} pixels; "
                "raise max_pixels (--max-pixels) to allow it"
            ) from None
    return picture, file_bytes


def read_unsigned(name: str, max_pixels: int) -> Input:
    """For every command but `compress`. They know neither no-data nor bands."""
    from fraccodec.images.intake import unsigned
    from fraccodec.images.tags import declared_nodata, has_band_for_alpha

    picture, file_bytes = read_for_goal(name, max_pixels)
    with about(name):
        pixels, metadata = unsigned(picture.pixels), picture.metadata
        if (nodata := declared_nodata(metadata)) is not None:
            notice(f"the no-data value {nodata:g} is treated as any other value")
        if has_band_for_alpha(metadata):
            notice("the last band is treated as alpha, which it is not")
    return Input(pixels, metadata, file_bytes)


def read_upright(name: str, max_pixels: int = MAX_PIXELS) -> Input:
    from fraccodec.images.orientation import upright

    pixels, metadata, file_bytes = read_unsigned(name, max_pixels)
    with about(name):
        return Input(*upright(pixels, metadata), file_bytes)


def pixels_in(file: bytes) -> "Pixels":
    from PIL import Image

    from fraccodec.images.intake import take

    return take(Image.open(io.BytesIO(file)), MAX_PIXELS)[0]


def pixels_of(figure: "Figure") -> "Pixels":
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png")
    return pixels_in(buffer.getvalue())[..., :3]


def is_image(path: Path) -> bool:
    from fraccodec.images import opening

    return not files.is_frac(path) and opening.is_image(path)


def named_format(extension: str) -> str | None:
    """Pillow's name for the format of an extension such as ".jpg"."""
    from PIL import Image

    Image.preinit()  # the commonest formats; all the others take a tenth of a second
    extension = extension.lower()
    return Image.EXTENSION.get(extension) or Image.registered_extensions().get(extension)


def output_format(name: str, usual: str = "PNG") -> str:
    """The format that an output's extension asks for or, if it names none, the `usual` one."""
    extension = Path(name).suffix.lower()
    asked = named_format(extension) if extension else None
    if extension and asked is None:
        notice(f"{extension} names no format that can be written, so {name} is a {usual} file")
    check_writable(asked or usual, name)
    return asked or usual


def check_writable(kind: str, subject: str) -> None:
    from PIL import Image

    from fraccodec.images.writing import FORMATS

    Image.preinit()
    if kind not in FORMATS or kind not in Image.SAVE:
        Image.init()
    if kind not in FORMATS or kind not in Image.SAVE:
        choices = ", ".join(each.extension for name, each in FORMATS.items() if name in Image.SAVE)
        raise CommandError(f"{subject}: {kind} cannot be written; use {choices}", BAD_USAGE)


class Drawing:
    """An output without metadata, such as a plot. It is checked now, before the work is done."""

    def __init__(self, name: str, sources: Sequence[str], force: bool) -> None:
        files.check_output(name, sources, force)
        self._kind = output_format(name)
        self._name = name
        self._sources = sources
        self._force = force

    def write(self, pixels: "Pixels", bit_depth: int = 8) -> None:
        from fraccodec.images.writing import image_file

        with about(self._name):
            data = image_file(pixels, Metadata(), bit_depth, self._kind)
        files.write(self._name, data, self._sources, self._force)
