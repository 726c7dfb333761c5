"""The codecs that fraccodec is measured against, as Pillow writes and reads them."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from io import BytesIO
from typing import Any

import numpy as np
from PIL import AvifImagePlugin, Image, features

from fraccodec.format.arrays import UInt8

QUALITIES = range(101)


@dataclass(frozen=True)
class Rival:
    label: str
    format: str  # Pillow's name for the file format
    feature: str  # and for the library that codes it
    ladder: Sequence[float]  # the settings that make its curve
    options: Callable[[float, bool], dict[str, Any]]  # for `save`, from a setting and "is colour"
    settings: Sequence[float] = QUALITIES  # all that it has, from the smallest file to the largest

    @property
    def available(self) -> bool:
        return bool(features.check(self.feature))

    def encode(self, pixels: UInt8, setting: float) -> bytes:
        file = BytesIO()
        Image.fromarray(pixels).save(file, self.format, **self.options(setting, pixels.ndim == 3))
        return file.getvalue()

    def decode(self, data: bytes, colour: bool) -> UInt8:
        # WebP has no grey form, and gives three equal channels back.
        with Image.open(BytesIO(data), formats=[self.format]) as image:
            return np.asarray(image if colour or image.mode == "L" else image.convert("L"))

    def map_share(self, data: bytes) -> None:
        return None


@contextmanager
def avif_threads(threads: int) -> Iterator[None]:
    """AVIF alone among the rivals uses threads, and its decoder reads only this global."""
    before, AvifImagePlugin.DEFAULT_MAX_THREADS = AvifImagePlugin.DEFAULT_MAX_THREADS, threads
    try:
        yield
    finally:
        AvifImagePlugin.DEFAULT_MAX_THREADS = before


def _jpeg(quality: float, colour: bool) -> dict[str, Any]:
    return {"quality": int(quality), "optimize": True}


def _webp(quality: float, colour: bool) -> dict[str, Any]:
    return {"quality": quality, "method": 6}


def _jpeg2000(bpp: float, colour: bool) -> dict[str, Any]:
    # Pillow's defaults, the 5/3 wavelet and no colour transform, would be far weaker.
    ratio = (24 if colour else 8) / bpp
    return {"quality_layers": [ratio], "irreversible": True, "mct": int(colour)}


def _avif(quality: float, colour: bool) -> dict[str, Any]:
    return {"quality": int(quality)}


def _avif_psnr(quality: float, colour: bool) -> dict[str, Any]:
    tuning = {"speed": 4, "subsampling": "4:4:4" if colour else "4:0:0"}
    return _avif(quality, colour) | tuning | {"advanced": {"tune": "psnr"}}


# Each ladder spans, on photographs, the PSNR that JPEG reaches on its own.
RIVALS = {
    "jpeg": Rival("JPEG", "JPEG", "jpg", (10, 20, 30, 45, 60, 75, 85, 92), _jpeg, QUALITIES[1:]),
    "webp": Rival("WebP", "WEBP", "webp", (0, 5, 20, 45, 70, 82, 90, 95), _webp),
    "jpeg2000": Rival(
        "JPEG 2000", "JPEG2000", "jpg_2000", (0.05, 0.1, 0.2, 0.4, 0.8, 1.4, 2.4, 4), _jpeg2000,
        [hundredths / 100 for hundredths in range(1, 401)],
    ),
    "avif": Rival("AVIF, defaults", "AVIF", "avif", (0, 12, 25, 38, 52, 66, 80, 90), _avif),
    "avif-psnr": Rival(
        "AVIF, tuned for PSNR", "AVIF", "avif", (0, 18, 35, 50, 65, 80, 90), _avif_psnr
    ),
}  # fmt: skip
