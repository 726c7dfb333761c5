"""The points of a run, and the figures that sum them up over its images."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import astuple, dataclass, field, replace
from statistics import fmean, harmonic_mean
from typing import Any

import numpy as np

from fraccodec.bench.codecs import Codec
from fraccodec.bench.measure import Point
from fraccodec.bench.metrics import ALL_SCORES, BdRate, bd_rate, distance_decibels, ssim_decibels
from fraccodec.bench.perceptual import SSIMULACRA2_RANGE

TIMED_BPP = 1.0  # time grows with rate and ladders differ, so times are compared at one rate


@dataclass(frozen=True)
class Metric:
    label: str
    field: str  # of a `Point`
    digits: str  # its format in a table
    unit: str  # of the scale that curves are drawn and compared on
    scale: Callable[[float], float] = float  # which rises with quality
    span: str = ""  # the scores that BD-rates are limited to, in words

    def curve(self, points: Iterable[Point]) -> list[tuple[float, float]]:
        return [(point.bpp, self.scale(getattr(point, self.field))) for point in points]


_SPAN = "from {:g} to {:g}".format(*SSIMULACRA2_RANGE)
METRICS = {
    metric.field: metric
    for metric in (
        Metric("PSNR", "psnr", ".2f", "dB"),
        Metric("Luma PSNR", "luma_psnr", ".2f", "dB"),
        Metric("Luma SSIM", "ssim", ".4f", "dB: −10 log₁₀(1 − SSIM)", ssim_decibels),
        Metric(
            "Butteraugli", "butteraugli", ".3f", "dB: −20 log₁₀(3-norm)", distance_decibels,
            f"where the anchor's SSIMULACRA2 is {_SPAN}",
        ),
        Metric("SSIMULACRA2", "ssimulacra2", ".1f", "points", span=_SPAN),
    )
}  # fmt: skip


@dataclass(frozen=True)
class Results:
    codecs: dict[str, Codec]
    anchors: Sequence[str]  # the codecs that BD-rates are against
    images: dict[str, dict[str, list[Point]]] = field(default_factory=dict)  # by image, by codec
    scorers: dict[str, str] = field(default_factory=dict)  # each perceptual metric's version

    @property
    def metrics(self) -> dict[str, Metric]:
        """Those that were measured. A span needs SSIMULACRA2."""
        return {
            name: metric if "ssimulacra2" in self.scorers else replace(metric, span="")
            for name, metric in METRICS.items()
            if not metric.span or name in self.scorers
        }

    @property
    def subject(self) -> str:
        return f"mean of {len(self.images)} images" if len(self.images) > 1 else "1 image"

    def curves(self, codec: str) -> list[list[Point]]:
        return [curves[codec] for curves in self.images.values() if codec in curves]

    def failures(self, codec: str) -> list[str]:
        """The images that have no curve of this codec."""
        return [image for image, curves in self.images.items() if codec not in curves]

    def label(self, codec: str) -> str:
        """For its means, which are not over the same images as the others' if it failed on some."""
        label, count = self.codecs[codec].label, len(self.curves(codec))
        return f"{label} ({count} of {len(self.images)} images)" if self.failures(codec) else label

    def without_empty_codecs(self) -> "Results":
        codecs = {name: codec for name, codec in self.codecs.items() if self.curves(name)}
        anchors = [name for name in self.anchors if name in codecs]
        return replace(self, codecs=codecs, anchors=anchors)

    def mean_curve(self, codec: str) -> list[Point]:
        """At the settings that every image was measured at."""
        curves = [{point.setting: point for point in curve} for curve in self.curves(codec)]
        shared = (setting for setting in curves[0] if all(setting in curve for curve in curves))
        return [_mean_point([curve[setting] for curve in curves]) for setting in shared]

    def bd_rates(self, codec: str, anchor: str, metric: str) -> dict[str, BdRate]:
        """By image, for those on which the two curves overlap."""
        curve = METRICS[metric].curve
        rates = {}
        for image, curves in self.images.items():
            if codec not in curves or anchor not in curves:
                continue
            within = self._span(curves[anchor], metric)
            if rate := bd_rate(curve(curves[anchor]), curve(curves[codec]), within):
                rates[image] = rate
        return rates

    def uncovered(self, codec: str, anchor: str, metric: str) -> list[str]:
        """The images on which one of the two curves stops short of the metric's span."""
        if not self.metrics[metric].span:
            return []
        rates = self.bd_rates(codec, anchor, metric)
        return [
            image
            for image, curves in self.images.items()
            if image not in rates
            or rates[image].scores != self._span(curves[anchor], metric)
            or _reach(curves[anchor]) != SSIMULACRA2_RANGE
        ]

    def _span(self, anchor: list[Point], metric: str) -> tuple[float, float]:
        """The metric's values where the anchor is at the ends of SSIMULACRA2's range."""
        if not self.metrics[metric].span:
            return ALL_SCORES
        if metric == "ssimulacra2":
            return SSIMULACRA2_RANGE
        pairs = sorted((point.ssimulacra2, getattr(point, metric)) for point in anchor)
        low, high = np.interp(SSIMULACRA2_RANGE, *np.array(pairs).T).tolist()
        return METRICS[metric].scale(low), METRICS[metric].scale(high)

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


def worst_image(rates: dict[str, BdRate]) -> str:
    return max(rates, key=lambda image: rates[image].percent)


def _reach(curve: list[Point]) -> tuple[float, float]:
    """The part of SSIMULACRA2's range that a curve covers."""
    scores = [score for _, score in METRICS["ssimulacra2"].curve(curve)]
    return max(min(scores), SSIMULACRA2_RANGE[0]), min(max(scores), SSIMULACRA2_RANGE[1])


def _mean_point(points: Sequence[Point]) -> Point:
    means: list[Any] = [_mean(values) for values in zip(*map(astuple, points), strict=True)]
    # The harmonic mean is the ratio that goes with the mean bpp.
    ratio = harmonic_mean([point.ratio for point in points])
    return replace(Point(*means), setting=points[0].setting, ratio=ratio)


def _mean(values: Sequence[Any]) -> float | None:
    return None if None in values else fmean(values)
