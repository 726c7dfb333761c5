"""The codecs that fraccodec is measured against: JPEG XL from imagecodecs, the rest from Pillow."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec
from io import BytesIO
from typing import Any

import numpy as np
import PIL
from PIL import AvifImagePlugin, Image, features

from fraccodec.format.arrays import UInt8

QUALITIES = range(101)


@dataclass(frozen=True)
class Rival:
    label: str
    format: str  # Pillow's name for the file format
    feature: str  # and for the library that codes it
    ladder: Sequence[float]  # the settings that make its curve
    short_ladder: Sequence[float]  # fewer, for SSIMULACRA2 from 50 to 85
    options: Callable[[float, bool], dict[str, Any]]  # for `save`, from a setting and "is colour"
    settings: Sequence[float] = QUALITIES  # all that it has, from the smallest file to the largest

    @property
    def missing(self) -> str | None:
        """Why it cannot run here."""
        try:
            if features.check(self.feature):
                self.encode(np.zeros((16, 16, 3), np.uint8), self.ladder[-1])
                return None
        except ValueError:  # an option that its library is too old for
            pass
        return f"this Pillow lacks {self.label}"

    @property
    def versions(self) -> dict[str, str | None]:
        versions = {"pillow": PIL.__version__, self.feature: features.version(self.feature)}
        if self.feature == "avif":
            versions["aom"] = AvifImagePlugin.get_codec_version("aom")
        return versions

    def recipe(self, setting: float) -> object:
        """All that decides a file and its times, but for the picture and the computer."""
        options = [self.options(setting, colour) for colour in (False, True)]
        return self.format, self.versions, options, AvifImagePlugin.DEFAULT_MAX_THREADS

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


@dataclass(frozen=True)
class JpegXl:
    """Lossy, at libjxl's default effort. A setting is cjxl's quality: 90 is distance 1."""

    threads: int | None = None
    effort: int = 7
    label: str = "JPEG XL"
    ladder: Sequence[float] = (0, 10, 25, 50, 70, 83, 91, 96)
    short_ladder: Sequence[float] = (30, 55, 73, 84, 91)
    settings: Sequence[float] = QUALITIES[:-1]  # 100 means lossless

    @property
    def missing(self) -> str | None:
        return None if find_spec("imagecodecs") else "JPEG XL needs `pip install imagecodecs`"

    @property
    def versions(self) -> dict[str, str | None]:
        import imagecodecs

        return {"imagecodecs": imagecodecs.__version__, "jxl": imagecodecs.jpegxl_version()}

    def recipe(self, setting: float) -> object:
        return self.versions, self._options(setting)

    def encode(self, pixels: UInt8, setting: float) -> bytes:
        from imagecodecs import jpegxl_encode

        return bytes(jpegxl_encode(np.ascontiguousarray(pixels), **self._options(setting)))

    def decode(self, data: bytes, colour: bool) -> UInt8:
        from imagecodecs import jpegxl_decode

        return np.asarray(jpegxl_decode(data, numthreads=self.threads))

    def map_share(self, data: bytes) -> None:
        return None

    def _options(self, quality: float) -> dict[str, Any]:
        fixed = {"lossless": False, "effort": self.effort, "numthreads": self.threads}
        return fixed | {"level": int(quality)}


@contextmanager
def avif_threads(threads: int) -> Iterator[None]:
    """AVIF alone among Pillow's codecs uses threads, and its decoder reads only this global."""
    before = AvifImagePlugin.DEFAULT_MAX_THREADS
    AvifImagePlugin.DEFAULT_MAX_THREADS = threads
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


def _tuned_avif(tune: str, quality: float, colour: bool) -> dict[str, Any]:
    tuning = {"speed": 4, "subsampling": "4:4:4" if colour else "4:0:0"}
    return _avif(quality, colour) | tuning | {"advanced": {"tune": tune}}


# Each ladder spans, on photographs, the PSNR that JPEG reaches on its own.
RIVALS = {
    "jpeg": Rival(
        label="JPEG",
        format="JPEG",
        feature="jpg",
        ladder=(10, 20, 30, 45, 60, 75, 85, 92),
        short_ladder=(20, 40, 65, 85, 95),
        options=_jpeg,
        settings=QUALITIES[1:],
    ),
    "webp": Rival(
        label="WebP",
        format="WEBP",
        feature="webp",
        ladder=(0, 5, 20, 45, 70, 82, 90, 95),
        short_ladder=(20, 50, 78, 90, 97),
        options=_webp,
    ),
    "jpeg2000": Rival(
        label="JPEG 2000",
        format="JPEG2000",
        feature="jpg_2000",
        ladder=(0.05, 0.1, 0.2, 0.4, 0.8, 1.4, 2.4, 4),
        short_ladder=(0.25, 0.5, 1, 1.8, 3.2),
        options=_jpeg2000,
        settings=[hundredths / 100 for hundredths in range(1, 401)],
    ),
    "avif": Rival(
        label="AVIF, defaults",
        format="AVIF",
        feature="avif",
        ladder=(0, 12, 25, 38, 52, 66, 80, 90),
        short_ladder=(34, 48, 62, 77, 91),
        options=_avif,
    ),
    "avif-psnr": Rival(
        label="AVIF, tuned for PSNR",
        format="AVIF",
        feature="avif",
        ladder=(0, 18, 35, 50, 65, 80, 90),
        short_ladder=(35, 50, 65, 78, 90),
        options=partial(_tuned_avif, "psnr"),
    ),
    "avif-iq": Rival(
        label="AVIF, tuned for the eye",
        format="AVIF",
        feature="avif",
        ladder=(0, 18, 35, 50, 65, 80, 90),
        short_ladder=(34, 47, 60, 74, 88),
        options=partial(_tuned_avif, "iq"),
        settings=QUALITIES[:-1],  # 100 means lossless, which this tuning refuses
    ),
}
