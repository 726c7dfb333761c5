"""What the `formats` extra adds: HEIF, JPEG XL, and deep colour that Pillow reduces to 8 bits."""

import io
from contextlib import suppress
from importlib import import_module

import numpy as np
from PIL import Image

from fraccodec.errors import UnsupportedImageError
from fraccodec.format.arrays import Numbers
from fraccodec.format.limits import check_pixels
from fraccodec.images import stored
from fraccodec.images.inventory import jpeg_xl

INSTALL = "pip install 'fraccodec[formats]'"
SUFFIXES = (".heic", ".heics", ".heif", ".heifs", ".hif", ".jxl")
DEEP_FORMATS = ("AVIF", "HEIF", "JPEG2000", "JXL")
_PILLOW_BITS = {"L": 8, "LA": 8, "RGB": 8, "RGBA": 8, "I;16": 16}  # the most, by mode
_HEIF_BRANDS = (b"heic", b"heix", b"heim", b"heis", b"hevc", b"hevx", b"mif1", b"msf1")
_PLUGINS = {"HEIF": ("pillow_heif", "pillow-heif"), "JPEG XL": ("pillow_jxl", "pillow-jxl-plugin")}


def plugin_format(start: bytes) -> str | None:
    """From a file's first bytes, the format that Pillow needs a plugin for."""
    if start[4:8] == b"ftyp" and start[8:12] in _HEIF_BRANDS:
        brands = start[: int.from_bytes(start[:4], "big")]
        return None if b"avif" in brands or b"avis" in brands else "HEIF"
    return "JPEG XL" if start.startswith(jpeg_xl.SIGNATURES) else None


def prepare(start: bytes, max_pixels: int) -> None:
    """Register the plugin, if any, that a file needs."""
    if (kind := plugin_format(start)) is None:
        return
    module, package = _PLUGINS[kind]
    try:
        plugin = import_module(module)
    except ImportError:
        raise UnsupportedImageError(f"{kind} is read through {package}; {INSTALL}") from None
    if kind == "HEIF":
        plugin.register_heif_opener()
    else:  # the plugin decodes as it opens
        with suppress(ValueError):
            check_pixels(*jpeg_xl.read_header(start)[:2], max_pixels)


def deep_samples(image: Image.Image, bits: int) -> Numbers | None:
    """As stored, if Pillow would reduce them, has not loaded them, and a library reads them."""
    if image.format not in DEEP_FORMATS or not stored.is_unloaded(image):
        return None
    if bits <= _PILLOW_BITS.get(image.mode, bits):
        return None
    try:
        samples = _decoded(image, stored.content(image))
    except (ImportError, RuntimeError, ValueError):  # Pillow's reduction comes with a notice
        return None
    if samples.shape[:2] != image.size[::-1] or samples.ndim > 3 or samples.itemsize == 1:
        return None
    return samples.astype(np.float32) if samples.dtype.kind == "f" else samples


def _decoded(image: Image.Image, file: bytes) -> Numbers:
    if image.format == "HEIF":
        import pillow_heif

        frames = pillow_heif.open_heif(io.BytesIO(file), False, hdr_to_16bit=False)
        return np.asarray(frames[image.tell()])
    import imagecodecs

    if image.format == "JPEG2000":
        return np.asarray(imagecodecs.jpeg2k_decode(file))
    decode = imagecodecs.avif_decode if image.format == "AVIF" else imagecodecs.jpegxl_decode
    return np.asarray(decode(file, index=image.tell()))
