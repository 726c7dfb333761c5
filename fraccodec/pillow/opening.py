"""A .frac file as a Pillow image."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from PIL import Image, ImageFile

import fraccodec
from fraccodec.container.chunks import Headers, read_headers
from fraccodec.errors import notice
from fraccodec.format.codings import Exact
from fraccodec.format.header import Header
from fraccodec.format.metadata import METADATA_NAMES
from fraccodec.images.embedded import INFO_READ, PALETTE_KEY, Setting
from fraccodec.images.picture import Picture
from fraccodec.images.writing import to_eight_bits, white_of

_GREY_MODES = {"uint8": "L", "uint16": "I;16", "int8": "I", "int16": "I", "float32": "F"}
_MODES = {2: "LA", 3: "RGB", 4: "RGBA"}  # by channel count
_RAW_DTYPES = {"I;16": "<u2", "I": "=i4", "F": "=f4"}


class FracImageFile(ImageFile.ImageFile):
    format = "FRAC"
    format_description = "fraccodec fractal image"

    def _open(self) -> None:
        assert self.fp is not None
        with as_os_error():
            self._headers = headers = read_headers(self.fp)
        layout, dtype = headers.header.layout, headers.header.dtype
        self._size = layout.width, layout.height
        if layout.channels > 1 and not dtype.startswith("u"):
            raise OSError(
                f"Pillow has no mode for several channels of {dtype}; use fraccodec.decode"
            )
        self._mode = _GREY_MODES[dtype] if layout.channels == 1 else _MODES[layout.channels]
        metadata, nodata = headers.metadata, headers.header.declared_nodata
        if is_stretched(headers):
            shown = Picture(np.zeros((1, 1), np.uint8), metadata, nodata=nodata).as_shown()
            metadata, nodata = shown.metadata, shown.nodata
        items = {name: item for name in METADATA_NAMES if (item := getattr(metadata, name))}
        self.text = dict(items.pop("text", ()))  # as a PNG's, it is in `info` too
        self.info.update((key, self.text[key]) for key in self.text if key not in INFO_READ)
        self.info.update(items.items())
        self.info.update(_settings_of(headers.header, nodata).items())
        if metadata.palette:
            self.info[PALETTE_KEY] = metadata.palette
        self._reduce_by(1)

    def verify(self) -> None:
        """Check every checksum, without decoding. As with any format, open it again to load it."""
        if self.fp is None:
            raise RuntimeError("verify must be called directly after open")
        try:
            self.fp.seek(0)
            with as_os_error():
                fraccodec.info(self.fp, verify=True)
        finally:
            super().verify()

    def load_seek(self, position: int) -> None:
        """Its presence tells `ImageFile.Parser` to gather the whole file before decoding."""
        assert self.fp is not None
        self.fp.seek(position)

    def draft(
        self, mode: str | None, size: tuple[int, int] | None
    ) -> tuple[str, tuple[int, int, float, float]] | None:
        """Decode at the smallest scale that is still at least `size`. The mode stays."""
        if not self.tile or not size:  # as in a copy or a pickle, which has no `_headers`
            return None
        layout = self._headers.header.layout
        if self.size != (width := layout.width, height := layout.height):
            return None
        room = min(width // max(size[0], 1), height // max(size[1], 1))
        reduction = next((factor for factor in (8, 4, 2) if factor <= room), 1)
        self._reduce_by(reduction)
        return self.mode, (0, 0, width / reduction, height / reduction)

    def _reduce_by(self, reduction: int) -> None:
        layout = self._headers.header.layout
        self._size = -(-layout.width // reduction), -(-layout.height // reduction)
        self.tile = [ImageFile._Tile("frac", (0, 0, *self.size), 0, (reduction, self._headers))]


def _settings_of(header: Header, nodata: float | None) -> dict[str, Any]:
    """The options of `save` that repeat a file's promises. Defaults are left out."""
    settings: dict[str, Any] = {} if nodata is None else {"nodata": nodata}
    if isinstance(header.coding, Exact):
        bound = header.coding.max_error
        settings |= {"max_error": bound} if bound else {"lossless": True}
    elif header.layout.is_visual:
        settings["tune"] = Setting("visual")
    return settings


def is_stretched(headers: Headers) -> bool:
    """Pillow's 8-bit modes have 255 as white, so it stretches a 2-bit TIFF in the same way."""
    return headers.header.dtype == "uint8" and (headers.metadata.white or 255) < 255


class Decoder(ImageFile.PyDecoder):
    _pulls_fd = True

    def decode(self, buffer: object) -> tuple[int, int]:
        assert self.fd is not None
        reduction, headers = self.args
        layout = headers.header.layout
        # The limit that applies is Pillow's. `Image.open` has checked the size, not the padding.
        limit = 2 * (Image.MAX_IMAGE_PIXELS or sys.maxsize)
        with as_os_error():
            max_pixels = max(int(limit), layout.width * layout.height)
            pixels = fraccodec.decode(
                self.fd,
                scale=1 / reduction,
                partial=bool(ImageFile.LOAD_TRUNCATED_IMAGES),
                max_pixels=max_pixels,
            )
        if self.mode in _RAW_DTYPES:
            pixels = pixels.astype(_RAW_DTYPES[self.mode], copy=False)
        elif pixels.dtype == np.uint16 or is_stretched(headers):
            if pixels.dtype == np.uint16:
                notice("Pillow has no 16-bit colour, so it gets 8 bits; fraccodec.decode gives all")
            white = white_of(pixels.dtype.name, headers.metadata, headers.header.bit_depth)
            pixels = to_eight_bits(np.atleast_3d(pixels), white)
        self.set_as_raw(pixels.tobytes())
        return -1, 0  # finished, without error


@contextmanager
def as_os_error() -> Iterator[None]:
    """Pillow's callers catch OSError for a bad file or image, and ValueError for a bad option."""
    try:
        yield
    except fraccodec.TargetError:
        raise
    except fraccodec.FracError as error:
        raise OSError(str(error)) from error
