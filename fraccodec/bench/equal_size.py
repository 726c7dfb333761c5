"""Every codec's file of one image at the same few sizes, for the crops and the page."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import product
from typing import TypeAlias

from fraccodec.bench.codecs import CODEC_ERRORS, Codec
from fraccodec.bench.measure import Point
from fraccodec.errors import notice
from fraccodec.format.arrays import UInt8

RATES = (0.15, 0.5, 1.5)  # bits per pixel
TOLERANCE = 0.1  # sizes further apart than this are marked as unequal


@dataclass(frozen=True)
class Sample:
    bytes: int
    bpp: float
    decoded: UInt8


Samples: TypeAlias = dict[float, dict[str, Sample]]  # by rate, by codec


def equal_sizes(pixels: UInt8, codecs: dict[str, Codec], curves: dict[str, list[Point]]) -> Samples:
    """A codec that has no curve, or fails at a setting beside it, has no sample."""
    area = pixels.shape[0] * pixels.shape[1]

    def sample(name: str, rate: float) -> Sample:
        data = nearest_file(codecs[name], pixels, rate * area / 8, curves[name])
        return Sample(len(data), 8 * len(data) / area, codecs[name].decode(data, pixels.ndim == 3))

    samples: Samples = {rate: {} for rate in RATES}
    for rate, name in product(RATES, curves):
        try:
            samples[rate][name] = sample(name, rate)
        except CODEC_ERRORS as error:
            notice(f"{codecs[name].label} has no crop or wipe at {rate} bpp: {error}")
    return samples


def nearest_file(codec: Codec, pixels: UInt8, size: float, curve: Sequence[Point]) -> bytes:
    """The file closest to `size` bytes, by bisection between the points already measured."""
    file = cache(lambda index: codec.encode(pixels, codec.settings[index]))
    measured = {codec.settings.index(point.setting): point.bytes for point in curve}
    high = min((i for i in measured if measured[i] >= size), default=len(codec.settings) - 1)
    low = max((i for i in measured if i < high), default=0)
    above = bisect_left(range(high), size, low, key=lambda index: len(file(index)))
    return min(file(max(above - 1, 0)), file(above), key=lambda data: abs(len(data) - size))
