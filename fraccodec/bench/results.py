"""The points of a run, and the figures that sum them up over its images."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import astuple, dataclass, field, replace
from statistics import fmean, harmonic_mean
from typing import Any

import numpy as np

from fraccodec.bench.codecs import Codec
from fraccodec.bench.measure import Point
from fraccodec.bench.metrics import BdRate, bd_rate, ssim_decibels

TIMED_BPP = 1.0  # time grows with rate and ladders differ, so times are compared at one rate


@dataclass(frozen=True)
class Metric:
    label: str
    decibels: Callable[[Point], float]

    def curve(self, points: Iterable[Point]) -> list[tuple[float, float]]:
        return [(point.bpp, self.decibels(point)) for point in points]


METRICS = {
    "psnr": Metric("PSNR", lambda point: point.psnr),
    "luma_psnr": Metric("Luma PSNR", lambda point: point.luma_psnr),
    "ssim": Metric("Luma SSIM", lambda point: ssim_decibels(point.ssim)),
}


@dataclass(frozen=True)
class Results:
    codecs: dict[str, Codec]
    anchors: Sequence[str]  # the codecs that BD-rates are against
    images: dict[str, dict[str, list[Point]]] = field(default_factory=dict)  # by image, by codec

    @property
    def subject(self) -> str:
        return f"mean of {len(self.images)} images" if len(self.images) > 1 else "1 image"

    def curves(self, codec: str) -> list[list[Point]]:
        return [curves[codec] for curves in self.images.values()]

    def mean_curve(self, codec: str) -> list[Point]:
        return [_mean_point(points) for points in zip(*self.curves(codec), strict=True)]

    def bd_rates(self, codec: str, anchor: str, metric: str) -> dict[str, BdRate]:
        """By image, for those on which the two curves overlap."""
        curve = METRICS[metric].curve
        return {
            image: rate
            for image, curves in self.images.items()
            if (rate := bd_rate(curve(curves[anchor]), curve(curves[codec])))
        }

    def seconds(self, codec: str) -> tuple[float, float]:
        """To encode and to decode at TIMED_BPP, or at the nearer end of a curve that misses it."""
        encoding, decoding = [], []
        for curve in self.curves(codec):
            points = sorted(curve, key=lambda point: point.bpp)
            rates = [point.bpp for point in points]
            encoding.append(np.interp(TIMED_BPP, rates, [p.encode_seconds for p in points]))
            decoding.append(np.interp(TIMED_BPP, rates, [p.decode_seconds for p in points]))
        return fmean(encoding), fmean(decoding)

    def map_share(self, codec: str) -> float | None:
        """Over every image and setting."""
        return _mean([point.map_share for point in self.mean_curve(codec)])


def mean_bd_rate(rates: Sequence[BdRate]) -> BdRate:
    low, high, least, most = np.mean([(*rate.scores, *rate.bpp) for rate in rates], 0).tolist()
    return BdRate(fmean(rate.percent for rate in rates), (low, high), (least, most))


def _mean_point(points: Sequence[Point]) -> Point:
    means: list[Any] = [_mean(values) for values in zip(*map(astuple, points), strict=True)]
    # The harmonic mean is the ratio that goes with the mean bpp.
    ratio = harmonic_mean([point.ratio for point in points])
    return replace(Point(*means), setting=points[0].setting, ratio=ratio)


def _mean(values: Sequence[Any]) -> float | None:
    return None if None in values else fmean(values)
