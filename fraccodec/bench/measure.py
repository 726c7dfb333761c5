"""Points of rate-distortion curves, each from a real file that is decoded again."""

import math
import platform
from dataclasses import asdict, dataclass, field
from functools import partial
from time import perf_counter

import numpy as np
from PIL import Image

import fraccodec
from fraccodec.bench.cache import Cache, digest
from fraccodec.bench.codecs import Codec
from fraccodec.bench.metrics import PEAK, SSIM_WINDOW, luma, psnr, ssim
from fraccodec.bench.perceptual import LEAST_SIDE, SSIMULACRA2_RANGE, Scorer
from fraccodec.errors import UnsupportedImageError, notice
from fraccodec.format.arrays import Pixels, UInt8
from fraccodec.pixels.planes import layout_of

STRIDE = 0.09  # of a codec's settings: how far a ladder is extended at a time


@dataclass(frozen=True)
class Point:
    setting: float  # the quality; for `classic` the block, and for JPEG 2000 the bpp asked for
    bytes: float
    bpp: float
    ratio: float  # raw size to file size
    psnr: float  # over RGB, or grey
    luma_psnr: float
    ssim: float  # of luma
    encode_seconds: float
    decode_seconds: float
    map_share: float | None  # of the area, in the modes that choose
    ssimulacra2: float | None = None  # None unless it was asked for
    butteraugli: float | None = None  # the 3-norm; lower is better


def comparable(pixels: Pixels, grey: bool) -> UInt8:
    """The image as 8-bit grey or RGB, which is all that every rival can store."""
    layout = layout_of(pixels)
    if min(layout.width, layout.height) < SSIM_WINDOW:
        raise UnsupportedImageError(
            f"{layout.width}×{layout.height} is too small: SSIM needs {SSIM_WINDOW} pixels a side"
        )
    pixels = np.atleast_3d(pixels)
    colours = pixels[..., : layout.colours]
    if layout.span is not None:
        notice("measured at 8 bits, as not every rival stores more")
        colours = np.rint(colours * (PEAK / (2**layout.bit_depth - 1)))
    opaque = np.iinfo(pixels.dtype).max
    if layout.has_alpha and pixels[..., -1].min() < opaque:
        notice("measured over white, as not every rival stores alpha")
        opacity = pixels[..., -1:] / opaque
        colours = np.rint(colours * opacity + PEAK * (1 - opacity))
    flat = np.ascontiguousarray(colours if layout.colours == 3 else colours[..., 0], np.uint8)
    return np.asarray(Image.fromarray(flat).convert("L")) if grey else flat


@dataclass(frozen=True)
class Meter:
    """Measures what its cache does not hold."""

    cache: Cache
    scorers: dict[str, Scorer] = field(default_factory=dict)

    @property
    def versions(self) -> dict[str, str]:
        return {name: scorer.version for name, scorer in self.scorers.items()}

    def check(self, pixels: UInt8) -> None:
        if self.scorers and min(pixels.shape[:2]) < LEAST_SIDE:
            raise UnsupportedImageError(f"perceptual metrics need {LEAST_SIDE} pixels a side")

    def curve(self, codec: Codec, pixels: UInt8) -> list[Point]:
        """A point for each setting of the ladder, and more until SSIMULACRA2's range is covered."""
        self.check(pixels)
        # Keep imports and other costs of first use out of the times.
        codec.decode(codec.encode(pixels[:16, :16], codec.ladder[0]), pixels.ndim == 3)
        points = [self._point(codec, pixels, setting) for setting in codec.ladder]
        while (setting := _further_setting(codec, points)) is not None:
            points.append(self._point(codec, pixels, setting))
            points.sort(key=lambda point: codec.settings.index(point.setting))
        return points

    def scores(self, original: UInt8, decoded: UInt8) -> dict[str, float]:
        """Kept by the pixels, so they outlive a change to a codec that leaves its output alone."""
        return {
            name: self.cache.recall(
                (name, scorer.version, digest(original), digest(decoded)),
                partial(scorer.score, original, decoded),
            )
            for name, scorer in self.scorers.items()
        }

    def _point(self, codec: Codec, pixels: UInt8, setting: float) -> Point:
        instruments = fraccodec.__version__, self.versions, platform.node(), platform.platform()
        causes = digest(pixels), codec.recipe(setting), setting, instruments
        figures = self.cache.recall(causes, lambda: asdict(self._measure(codec, pixels, setting)))
        return Point(**figures)

    def _measure(self, codec: Codec, pixels: UInt8, setting: float) -> Point:
        start = perf_counter()
        data = codec.encode(pixels, setting)
        middle = perf_counter()
        decoded = codec.decode(data, pixels.ndim == 3)
        end = perf_counter()
        original_luma, decoded_luma = luma(pixels), luma(decoded)
        return Point(
            setting=setting,
            bytes=len(data),
            bpp=8 * len(data) / original_luma.size,
            ratio=pixels.size / len(data),
            psnr=psnr(pixels, decoded),
            luma_psnr=psnr(original_luma, decoded_luma),
            ssim=ssim(original_luma, decoded_luma),
            encode_seconds=middle - start,
            decode_seconds=end - middle,
            map_share=codec.map_share(data),
            **self.scores(pixels, decoded),
        )


def _further_setting(codec: Codec, points: list[Point]) -> float | None:
    """The next one out, at an end where the curve stops short of SSIMULACRA2's range."""
    scores = [point.ssimulacra2 for point in points if point.ssimulacra2 is not None]
    if not scores:
        return None
    settings = codec.settings
    low, high = SSIMULACRA2_RANGE
    first, last = (settings.index(points[end].setting) for end in (0, -1))
    stride = math.ceil(STRIDE * (len(settings) - 1))
    if min(scores) > low and first > 0:
        return settings[max(first - stride, 0)]
    if max(scores) < high and last < len(settings) - 1:
        return settings[min(last + stride, len(settings) - 1)]
    return None
