"""The codecs of a run, behind one interface: our own modes and the rivals."""

import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

import fraccodec
from fraccodec.bench.rivals import QUALITIES, RIVALS, JpegXl, Rival
from fraccodec.errors import FracError, notice
from fraccodec.format.arrays import UInt8

CLASSIC_BLOCKS = (32, 16, 8, 4)  # `classic` has no quality: its block sets the rate
# By tuning: qualities for SSIMULACRA2 from 50 to 85.
SHORT_LADDERS = {"psnr": (25, 42, 58, 73, 87), "visual": (52, 62, 71, 80, 87)}
MODES: dict[str, tuple[str, dict[str, Any]]] = {
    "hybrid": ("hybrid", {"mode": "hybrid"}),
    "visual": ("hybrid, visual", {"mode": "hybrid", "tune": "visual"}),
    "no-maps": ("hybrid without maps", {"mode": "hybrid", "maps": False}),
    "fractal": ("fractal", {"mode": "fractal"}),
    "fractal-visual": ("fractal, visual", {"mode": "fractal", "tune": "visual"}),
    "fractal-no-maps": ("fractal without maps", {"mode": "fractal", "maps": False}),
    "no-residual": ("fractal without a residual", {"mode": "fractal", "residual": False}),
    "classic": ("classic", {"mode": "classic"}),
}


@dataclass(frozen=True)
class Mode:
    """One of our own, through the public interface."""

    label: str
    dial: str  # the option of `encode` that a setting is a value of
    ladder: Sequence[float]  # the settings that make its curve
    settings: Sequence[float]  # all that it has
    options: dict[str, Any]  # for `encode`
    machine: dict[str, Any]  # for `encode` and `decode`: back end, threads and limits

    @property
    def versions(self) -> dict[str, str | None]:
        return {"fraccodec": fraccodec.__version__}

    def recipe(self, setting: float) -> object:
        """All that decides a file and its times, but for the picture and the computer."""
        return _code_digest(), self.options, self.machine, self.dial, setting

    def encode(self, pixels: UInt8, setting: float) -> bytes:
        return fraccodec.encode(pixels, **self.options | self.machine | {self.dial: setting})

    def decode(self, data: bytes, colour: bool) -> UInt8:
        return np.asarray(fraccodec.decode(data, **self.machine), np.uint8)

    def map_share(self, data: bytes) -> float | None:
        return None if self.dial == "block" else fraccodec.info(data).map_share


Codec: TypeAlias = Mode | Rival | JpegXl
# What our own modes, Pillow and imagecodecs raise for a picture or setting that they cannot code.
CODEC_ERRORS = FracError, MemoryError, OSError, RuntimeError, ValueError


def select(
    names: Iterable[str],
    qualities: Sequence[int] | None,
    effort: int | None,
    short: bool = False,
    **machine: Any,
) -> dict[str, Codec]:
    """The named codecs, without the rivals that are not installed.

    The rivals get their short ladders if `short` is set, and our own if `qualities` is None.
    """
    rivals: dict[str, Rival | JpegXl] = {**RIVALS, "jxl": JpegXl(machine.get("threads"))}
    codecs: dict[str, Codec] = {}
    for name in names:
        if name in MODES:
            codecs[name] = _mode(name, qualities, effort, machine)
        elif reason := (rival := rivals[name]).missing:
            notice(f"{reason}; it is left out")
        else:
            codecs[name] = replace(rival, ladder=rival.short_ladder) if short else rival
    return codecs


def _mode(
    name: str, qualities: Sequence[int] | None, effort: int | None, machine: dict[str, Any]
) -> Mode:
    label, options = MODES[name]
    if name == "classic":
        return Mode(label, "block", CLASSIC_BLOCKS, CLASSIC_BLOCKS, options, machine)
    ladder = SHORT_LADDERS[options.get("tune", "psnr")] if qualities is None else qualities
    return Mode(label, "quality", ladder, QUALITIES, options | {"effort": effort}, machine)


@cache
def _code_digest() -> str:
    """Of the package's code and tables, which change far more often than its version."""
    digest = hashlib.sha256()
    for file in sorted(Path(fraccodec.__file__).parent.rglob("*")):
        if file.is_file() and "__pycache__" not in file.parts:
            digest.update(file.read_bytes())
    return digest.hexdigest()
