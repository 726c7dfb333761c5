"""An image file of any format to pixels and metadata, or an error that says why not."""

from pathlib import Path
from typing import IO

from PIL import Image, UnidentifiedImageError

from fraccodec.errors import UnsupportedImageError
from fraccodec.images import fits, foreign, optional, stored, tiff
from fraccodec.images.intake import take_stored
from fraccodec.images.picture import Picture
from fraccodec.images.reading import blaming_the_file

# GDAL's masks and overviews are TIFF files, but work only under their own names.
_SIDECAR_SUFFIXES = (".msk", ".ovr")
# Cameras' raw files that are laid out as TIFF.
_RAW_SUFFIXES = (".3fr", ".arw", ".cr2", ".dng", ".erf", ".iiq", ".nef", ".nrw", ".pef", ".srw")


def read_file(stream: IO[bytes], max_pixels: int) -> Picture:
    stream.seek(0)
    if not (start := stream.read(stored.HEAD_BYTES)):
        raise UnsupportedImageError("the file is empty")
    optional.prepare(start, max_pixels)
    with blaming_the_file():
        if start.startswith(tiff.STARTS) and (picture := tiff.read_file(stream, max_pixels)):
            return picture
        if start.startswith(fits.START):
            stream.seek(0)
            if picture := fits.read(stream.read(), max_pixels):
                return picture
    return take_stored(_identified(stream, start), max_pixels)


def _identified(stream: IO[bytes], start: bytes) -> Image.Image:
    try:
        return Image.open(stream)
    except UnidentifiedImageError:
        if start.startswith(tiff.STARTS):  # neither can tifffile
            raise UnsupportedImageError("this TIFF is truncated or damaged") from None
        if kind := foreign.kind_of(start):
            raise foreign.refusal(kind) from None
        raise UnsupportedImageError(
            "this is not an image, or it is damaged or of a kind that Pillow cannot read"
        ) from None
    except (MemoryError, Image.DecompressionBombError):
        raise
    except Exception as error:  # Pillow's parsers fail in many ways
        raise UnsupportedImageError(
            f"the header is damaged or of an unsupported kind ({error})"
        ) from error


def is_image(path: Path) -> bool:
    """By its name, so that a damaged image is a failure, or else by its content."""
    suffix = path.suffix.lower()
    named = Image.registered_extensions().get(suffix)
    if suffix in _SIDECAR_SUFFIXES:
        return False
    if suffix in _RAW_SUFFIXES:  # or it would take the name of the JPEG beside it
        return False
    if named in ("HDF5", "MPEG"):  # Pillow knows these two but cannot read them
        return False
    if named in Image.OPEN or named == "MPO" or suffix in optional.SUFFIXES:
        return True
    with path.open("rb") as file:
        start = file.read(stored.HEAD_BYTES)
    if optional.plugin_format(start) or start.startswith(tiff.STARTS):
        return True
    try:
        Image.open(path).close()
    except Exception as error:  # any other failure leaves no reason to think that it is an image
        return isinstance(error, Image.DecompressionBombError)
    return True
