"""The checks on `encode`'s options. One that does not apply is an error, never ignored."""

import math
import re
from decimal import Decimal
from numbers import Real
from typing import TypeGuard

from fraccodec.code import MODES
from fraccodec.limits import whole_number

_GOALS = ("quality", "size", "bpp", "psnr")
_APPLIES = {
    "classic": ("block", "step", "window"),
    "fractal": (*_GOALS, "effort"),
    "hybrid": (*_GOALS, "effort", "maps"),
}


def check_applicable(mode: str, **options: object) -> None:
    if mode not in MODES:
        raise ValueError(f"mode must be one of {', '.join(MODES)}, not {mode!r}")
    given = [name for name, value in options.items() if value is not None]
    for name in given:
        if name not in _APPLIES[mode]:
            modes = " and ".join(other for other in MODES if name in _APPLIES[other])
            raise ValueError(f"{name} does not apply to {mode} mode, only to {modes}")
    if len(goals := [name for name in given if name in _GOALS]) > 1:
        raise ValueError(f"give at most one of {', '.join(_GOALS)}, not {' and '.join(goals)}")
    if options["maps"] not in (None, True, False):
        raise ValueError(f"maps must be True or False, not {options['maps']!r}")


def checked_quality(value: object) -> float:
    if not (_is_number(value) and 0 <= value <= 100):
        raise ValueError(f"quality must be a number from 0 to 100, not {value!r}")
    return float(value)


def positive(name: str, value: object) -> float:
    if not (_is_number(value) and 0 < value < math.inf):
        raise ValueError(f"{name} must be a number above 0, not {value!r}")
    return float(value)


def byte_count(size: object) -> int:
    """From a whole number, or from text such as "20k" or "1.5M" (powers of 1000)."""
    if isinstance(size, str):
        if not (parts := re.fullmatch(r"\s*(\d+\.?\d*|\.\d+)\s*([kmg]?)b?\s*", size.lower())):
            raise ValueError(f"size must be a number of bytes, such as 20000 or 20k, not {size!r}")
        size = int(Decimal(parts[1]) * 1000 ** " kmg".index(parts[2] or " "))
    elif isinstance(size, float) and size.is_integer():
        size = int(size)
    return whole_number("size", size, 1)


def _is_number(value: object) -> TypeGuard[float]:
    return isinstance(value, Real) and not isinstance(value, bool)
