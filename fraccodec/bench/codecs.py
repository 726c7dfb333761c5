"""The codecs of a run, behind one interface: our own modes and the rivals."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

import fraccodec
from fraccodec.bench.rivals import QUALITIES, RIVALS, Rival
from fraccodec.errors import notice
from fraccodec.format.arrays import UInt8

CLASSIC_BLOCKS = (32, 16, 8, 4)  # `classic` has no quality: its block sets the rate
MODES: dict[str, tuple[str, dict[str, Any]]] = {
    "hybrid": ("hybrid", {"mode": "hybrid"}),
    "no-maps": ("hybrid without maps", {"mode": "hybrid", "maps": False}),
    "fractal": ("fractal", {"mode": "fractal"}),
    "fractal-no-maps": ("fractal without maps", {"mode": "fractal", "maps": False}),
    "no-residual": ("fractal without a residual", {"mode": "fractal", "residual": False}),
    "classic": ("classic", {"mode": "classic"}),
}


@dataclass(frozen=True)
class Mode:
    """One of our own, through the public interface."""

    label: str
    dial: str  # the option of `encode` that a setting is a value of
    ladder: Sequence[float]
    settings: Sequence[float]
    options: dict[str, Any]  # for `encode`
    machine: dict[str, Any]  # for `encode` and `decode`: back end, threads and limits

    def encode(self, pixels: UInt8, setting: float) -> bytes:
        return fraccodec.encode(pixels, **self.options | self.machine | {self.dial: setting})

    def decode(self, data: bytes, colour: bool) -> UInt8:
        return np.asarray(fraccodec.decode(data, **self.machine), np.uint8)

    def map_share(self, data: bytes) -> float | None:
        return None if self.dial == "block" else fraccodec.info(data).map_share


Codec: TypeAlias = Mode | Rival


def select(
    names: Iterable[str], qualities: Sequence[int], effort: int | None, **machine: object
) -> dict[str, Codec]:
    """The named codecs, without the rivals that this Pillow lacks."""
    codecs: dict[str, Codec] = {}
    for name in names:
        if name == "classic":
            label, options = MODES[name]
            codecs[name] = Mode(label, "block", CLASSIC_BLOCKS, CLASSIC_BLOCKS, options, machine)
        elif name in MODES:
            label, options = MODES[name]
            options = options | {"effort": effort}
            codecs[name] = Mode(label, "quality", qualities, QUALITIES, options, machine)
        elif RIVALS[name].available:
            codecs[name] = RIVALS[name]
        else:
            notice(f"this Pillow lacks {RIVALS[name].label}; it is left out")
    return codecs
