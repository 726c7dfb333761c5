"""A fractal image codec.

    import fraccodec
    from PIL import Image

    data = fraccodec.encode(Image.open("photo.png"), quality=80)
    pixels = fraccodec.decode(data)
    print(len(data), pixels.shape, fraccodec.info(data).mode)

A bad option raises `ValueError`, and a problem with an image, a file or a back end raises a
`FracError`. When something has to be converted or left out, a `UserWarning` says so.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from fraccodec import forking
from fraccodec.errors import (
    BackendError,
    CorruptFileError,
    FracError,
    LimitError,
    TargetError,
    UnsupportedImageError,
    UnsupportedVersionError,
)

__version__ = "3.0.0.dev0"
__all__ = [
    "BackendError",
    "CorruptFileError",
    "FracError",
    "Info",
    "LimitError",
    "Matches",
    "Metadata",
    "Palette",
    "TargetError",
    "UnsupportedImageError",
    "UnsupportedVersionError",
    "decode",
    "decode_batch",
    "encode",
    "encode_batch",
    "info",
    "match",
]

forking.protect_children()

# So that `fraccodec.metadata` and the others in that folder still import.
__path__.append(f"{__path__[0]}/former")

if TYPE_CHECKING:
    from fraccodec.decoder import decode, decode_batch
    from fraccodec.decoder.inspection import Info, info
    from fraccodec.encoder import encode
    from fraccodec.encoder.batch import encode_batch
    from fraccodec.format.metadata import Metadata
    from fraccodec.format.palette import Palette
    from fraccodec.matching import Matches, match
else:  # names load on first use, so that the command starts quickly
    _HOMES = {
        "decode": "decoder",
        "decode_batch": "decoder",
        "encode": "encoder",
        "encode_batch": "encoder.batch",
        "Info": "decoder.inspection",
        "info": "decoder.inspection",
        "Matches": "matching",
        "match": "matching",
        "Metadata": "format.metadata",
        "Palette": "format.palette",
    }

    def __getattr__(name: str) -> object:
        if name in ("ifs", "similarity"):
            return import_module(f"{__name__}.{name}")
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
