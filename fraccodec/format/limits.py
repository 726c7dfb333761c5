"""Bounds on what a caller or a file may ask for, and the checks that enforce them."""

import math
import operator
from contextlib import suppress
from numbers import Real

from fraccodec.errors import LimitError

MAX_PIXELS = 2**28  # the default; as 8-bit RGB, 805 MB
MAX_SWEEPS = 64  # decoding time is proportional to sweeps; pictures settle in about ten
MAX_METADATA_BYTES = 2**24  # each item, inflated: a JPEG's ICC profile can be almost this large
MAX_CHUNK_BYTES = 2**25  # room for such an item when it does not deflate
MAX_TEXTS = 2**16  # keywords; each takes far more memory than the two bytes that it may be
MAX_CHUNKS = 256  # so that finding the tile index takes no time
FREE_PADDING = 2**16  # pixels: a few milliseconds


def check_pixels(width: int, height: int, max_pixels: int) -> None:
    """Refuse a picture before anything of its size is allocated."""
    if width * height > whole_number("max_pixels", max_pixels, 1):
        raise LimitError(
            f"{width}×{height} is {width * height:,} pixels, over the limit of {max_pixels:,}; "
            "raise max_pixels (--max-pixels) to allow it"
        )


def check_padding(width: int, height: int, max_pixels: int) -> None:
    """Of a padded canvas. Padding is held against a picture only if it is mostly padding."""
    if width * height > 2 * max_pixels + FREE_PADDING:
        raise LimitError(
            f"with its padding the picture is {width}×{height}, or {width * height:,} pixels, "
            f"over the limit of {max_pixels:,}; raise max_pixels (--max-pixels) to allow it"
        )


def check_sweeps(sweeps: int) -> int:
    if sweeps > MAX_SWEEPS:
        raise LimitError(f"{sweeps} iterations are more than the format's limit of {MAX_SWEEPS}")
    return sweeps


def whole_number(name: str, value: object, least: int, most: int | None = None) -> int:
    """The option `name` as an int, or a ValueError that says what it must be."""
    if hasattr(value, "__index__") and not isinstance(value, bool):
        with suppress(TypeError):  # every array claims to be an index
            number = operator.index(value)
            if number >= least and (most is None or number <= most):
                return number
    span = f"of at least {least}" if most is None else f"from {least} to {most}"
    raise ValueError(f"{name} must be a whole number {span}, not {value!r}")


def real_number(name: str, value: object, least: float, most: float) -> float:
    """The option `name` as a float, or a ValueError that says what it must be."""
    if isinstance(value, Real) and not isinstance(value, bool):
        with suppress(OverflowError):  # a whole number can be too large for a float
            if least <= float(value) <= most:
                return float(value)
    span = f" from {least} to {most}" if most < math.inf else ""
    raise ValueError(f"{name} must be a number{span}, not {value!r}")
