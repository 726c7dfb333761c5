"""Import this module, and Pillow opens and saves .frac files."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import IO, Any

import numpy as np
from PIL import Image, ImageFile

import fraccodec
from fraccodec.container.chunks import read_front
from fraccodec.container.schema import SIGNATURE
from fraccodec.errors import notice
from fraccodec.format.limits import MAX_PIXELS
from fraccodec.images.intake import take
from fraccodec.images.writing import METADATA_NAMES, to_eight_bits

_MODES = ("L", "LA", "RGB", "RGBA")  # by channel count
_SAVE_OPTIONS = (
    "quality", "size", "bpp", "psnr", "mode", "effort", "block", "step", "window", "maps",
    "residual", "max_pixels", "backend", "threads", "progress",
)  # fmt: skip


class FracImageFile(ImageFile.ImageFile):
    format = "FRAC"
    format_description = "fraccodec fractal image"

    def _open(self) -> None:
        assert self.fp is not None
        with _as_os_error():
            front = read_front(self.fp)
        self._layout = layout = front.header.layout
        self._size = layout.width, layout.height
        is_deep_grey = layout.dtype == np.uint16 and layout.channels == 1
        self._mode = "I;16" if is_deep_grey else _MODES[layout.channels - 1]
        self.info |= {name: item for name, item in vars(front.metadata).items() if item}
        self._reduce_by(1)

    def draft(
        self, mode: str | None, size: tuple[int, int] | None
    ) -> tuple[str, tuple[int, int, float, float]] | None:
        """Decode at the smallest scale that is still at least `size`. The mode stays."""
        width, height = self._layout.width, self._layout.height
        if not self.tile or not size or self.size != (width, height):
            return None
        room = min(width // max(size[0], 1), height // max(size[1], 1))
        reduction = next((factor for factor in (8, 4, 2) if factor <= room), 1)
        self._reduce_by(reduction)
        return self.mode, (0, 0, width / reduction, height / reduction)

    def _reduce_by(self, reduction: int) -> None:
        layout = self._layout
        self._size = -(-layout.width // reduction), -(-layout.height // reduction)
        self.tile = [ImageFile._Tile("frac", (0, 0, *self.size), 0, (reduction, layout))]


class _Decoder(ImageFile.PyDecoder):
    _pulls_fd = True

    def decode(self, buffer: object) -> tuple[int, int]:
        assert self.fd is not None
        reduction, layout = self.args
        with _as_os_error():
            # The limit that applies is Pillow's, which `Image.open` has checked.
            pixels = fraccodec.decode(
                self.fd.read(), scale=1 / reduction, max_pixels=layout.width * layout.height
            )
        if self.mode == "I;16":
            pixels = pixels.astype("<u2", copy=False)
        elif pixels.dtype == np.uint16:
            notice("Pillow has no 16-bit colour, so it gets 8 bits; fraccodec.decode gives all")
            pixels = to_eight_bits(pixels, layout.bit_depth)
        self.set_as_raw(pixels.tobytes())
        return -1, 0  # finished, without error


def _save(image: Image.Image, stream: IO[bytes], filename: str | bytes) -> None:
    given: dict[str, Any] = image.encoderinfo
    options = {name: given[name] for name in _SAVE_OPTIONS if name in given}
    items = {name: _item(given[name]) for name in METADATA_NAMES if name in given}
    with _as_os_error():
        pixels, own = take(image, options.get("max_pixels", MAX_PIXELS))
        stream.write(fraccodec.encode(pixels, metadata=replace(own, **items), **options))


def _item(content: Any) -> Any:
    """Metadata in the other forms that Pillow's writers take; an empty one means none."""
    if isinstance(content, Image.Exif):
        return content.tobytes() if content else None
    return (content.encode() if isinstance(content, str) else content) or None


@contextmanager
def _as_os_error() -> Iterator[None]:
    """Pillow's callers catch OSError for a bad file or image, and ValueError for a bad option."""
    try:
        yield
    except fraccodec.TargetError:
        raise
    except fraccodec.FracError as error:
        raise OSError(str(error)) from error


Image.register_open("FRAC", FracImageFile, lambda prefix: prefix.startswith(SIGNATURE))
Image.register_decoder("frac", _Decoder)
Image.register_save("FRAC", _save)
Image.register_extension("FRAC", ".frac")
Image.register_mime("FRAC", "image/x-frac")
