"""`encode`'s coding options, checked. One that does not apply is an error, never ignored."""

import math
import re
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from fraccodec.encoder.efforts import DEFAULT_EFFORT, DEFAULT_QUALITY
from fraccodec.format.header import MODES, Classic
from fraccodec.format.limits import real_number, whole_number
from fraccodec.search.matching import classic_settings

_GOALS = ("quality", "size", "bpp", "psnr")
_APPLIES = {
    "classic": ("block", "step", "window"),
    "fractal": (*_GOALS, "effort", "maps", "residual"),
    "hybrid": (*_GOALS, "effort", "maps"),
}


@dataclass(frozen=True)
class AdaptiveSettings:
    mode: str
    effort: int
    has_maps: bool
    has_residual: bool
    quality: float  # with a target, where its search starts
    size: int | None
    bpp: float | None
    psnr: float | None


def check_settings(mode: str = "hybrid", **options: object) -> Classic | AdaptiveSettings:
    """Options that are None or left out take their defaults."""
    if mode not in MODES:
        raise ValueError(f"mode must be one of {', '.join(MODES)}, not {mode!r}")
    given = {name: value for name, value in options.items() if value is not None}
    for name in given:
        if name not in _APPLIES[mode]:
            modes = " and ".join(other for other in MODES if name in _APPLIES[other])
            raise ValueError(f"{name} does not apply to {mode} mode, only to {modes}")
    if mode == "classic":
        return classic_settings(given.get("block", 8), given.get("step"), given.get("window"))
    if len(goals := [name for name in given if name in _GOALS]) > 1:
        raise ValueError(f"give at most one of {', '.join(_GOALS)}, not {' and '.join(goals)}")
    maps, residual = (_switch(name, given.get(name, True)) for name in ("maps", "residual"))
    if not (maps or residual):
        raise ValueError("maps and residual cannot both be off: only the means would be left")
    return AdaptiveSettings(
        mode,
        whole_number("effort", given.get("effort", DEFAULT_EFFORT), 1, 9),
        maps,
        residual,
        real_number("quality", given.get("quality", DEFAULT_QUALITY), 0, 100),
        _byte_count(given["size"]) if "size" in given else None,
        *(_positive(name, given[name]) if name in given else None for name in ("bpp", "psnr")),
    )


def _switch(name: str, value: object) -> bool:
    if value not in (True, False):
        raise ValueError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def _positive(name: str, value: object) -> float:
    if (number := real_number(name, value, -math.inf, math.inf)) <= 0 or math.isinf(number):
        raise ValueError(f"{name} must be a finite number above 0, not {value!r}")
    return number


def _byte_count(size: object) -> int:
    """From a whole number, or from text such as "20k" or "1.5M" (powers of 1000)."""
    if isinstance(size, str):
        if not (parts := re.fullmatch(r"\s*(\d+\.?\d*|\.\d+)\s*([kmg]?)b?\s*", size.lower())):
            raise ValueError(f"size must be a number of bytes, such as 20000 or 20k, not {size!r}")
        size = int(Decimal(parts[1]) * 1000 ** " kmg".index(parts[2] or " "))
    elif isinstance(size, float | np.floating) and size.is_integer():
        size = int(size)
    return whole_number("size", size, 1)
