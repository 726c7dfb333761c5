"""`encode`'s coding options, checked. One that does not apply is an error, never ignored."""

import math
import re
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import TypeAlias

import numpy as np

from fraccodec.encoder.efforts import DEFAULT_EFFORT
from fraccodec.encoder.qualities import DEFAULT_QUALITY
from fraccodec.format.codings import MODES, Classic, classic_settings
from fraccodec.format.limits import real_number, whole_number
from fraccodec.pixels.survey import check_nodata

TUNES = ("psnr", "visual")
_GOALS = ("quality", "size", "bpp", "psnr")
_EXACT_GOALS = ("lossless", "max_error")
_APPLIES = {
    "classic": ("block", "step", "window"),
    "fractal": (*_GOALS, "effort", "maps", "residual", "tune", "fast_decode"),
    "hybrid": (*_GOALS, "effort", "maps", "tune", "fast_decode"),
}


@dataclass(frozen=True)
class QuadtreeSettings:
    """For `hybrid` and `fractal` mode."""

    mode: str
    effort: int
    has_maps: bool
    has_residual: bool
    is_visual: bool
    decodes_fast: bool
    quality: float  # with a target, where its search starts
    size: int | None
    bpp: float | None
    psnr: float | None

    def most_bytes(self, area: int) -> int | None:
        return self.size if self.bpp is None else Fraction(str(self.bpp)) * area // 8


@dataclass(frozen=True)
class ExactSettings:
    max_error: float  # 0 is lossless
    effort: int


Settings: TypeAlias = Classic | QuadtreeSettings | ExactSettings


def check_settings(mode: str = "hybrid", **options: object) -> Settings:
    """Options that are None or left out take their defaults."""
    if mode not in MODES:
        advice = "; for an exact file, give lossless or max_error" if mode == "exact" else ""
        raise ValueError(f"mode must be one of {', '.join(MODES)}, not {mode!r}{advice}")
    given = {name: value for name, value in options.items() if value is not None}
    check_nodata(given.pop("nodata", None))
    _switch("clear_hidden", given.pop("clear_hidden", False))
    for name in "lossless", "fast_decode":  # off is their default, in every mode
        if not _switch(name, given.get(name, False)):
            given.pop(name, None)
    if len(goals := [name for name in given if name in _GOALS + _EXACT_GOALS]) > 1:
        names = ", ".join(_GOALS + _EXACT_GOALS)
        raise ValueError(f"give at most one of {names}, not {' and '.join(goals)}")
    if goals and goals[0] in _EXACT_GOALS:
        return _exact_settings(goals[0], mode, given)
    for name in given:
        if name not in _APPLIES[mode]:
            modes = " and ".join(other for other in MODES if name in _APPLIES[other])
            raise ValueError(f"{name} does not apply to {mode} mode, only to {modes}")
    if mode == "classic":
        return classic_settings(given.get("block", 8), given.get("step"), given.get("window"))
    return _quadtree_settings(mode, given)


def clears_hidden(clear_hidden: bool | None, tune: str | None) -> bool:
    return tune == "visual" if clear_hidden is None else bool(clear_hidden)


def _quadtree_settings(mode: str, given: dict[str, object]) -> QuadtreeSettings:
    maps, residual = (_switch(name, given.get(name, True)) for name in ("maps", "residual"))
    if not (maps or residual):
        raise ValueError("maps and residual cannot both be off: only the means would be left")
    if (tune := given.get("tune", TUNES[0])) not in TUNES:
        raise ValueError(f"tune must be one of {', '.join(TUNES)}, not {tune!r}")
    if tune == "visual" and not residual:
        raise ValueError("tune visual needs the residual, whose steps it sets")
    return QuadtreeSettings(
        mode=mode,
        effort=_effort(given),
        has_maps=maps,
        has_residual=residual,
        is_visual=tune == "visual",
        decodes_fast="fast_decode" in given,
        quality=real_number("quality", given.get("quality", DEFAULT_QUALITY), 0, 100),
        size=_byte_count(given["size"]) if "size" in given else None,
        bpp=_positive("bpp", given["bpp"]) if "bpp" in given else None,
        psnr=_positive("psnr", given["psnr"]) if "psnr" in given else None,
    )


def _exact_settings(goal: str, mode: str, given: dict[str, object]) -> ExactSettings:
    others = [f"{mode} mode"] * (mode != "hybrid") + sorted(given.keys() - {goal, "effort"})
    if others:
        raise ValueError(f"{others[0]} does not apply with {goal}, which uses the exact coder")
    max_error = real_number("max_error", given.get("max_error", 0), -math.inf, math.inf)
    if not 0 <= max_error < math.inf:
        raise ValueError(f"max_error must be a finite number of at least 0, not {max_error:g}")
    return ExactSettings(max_error, _effort(given))


def _effort(given: dict[str, object]) -> int:
    return whole_number("effort", given.get("effort", DEFAULT_EFFORT), 1, 9)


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
