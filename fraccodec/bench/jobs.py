"""Whole encodes and decodes on a back end: whether they equal a slower one's, and their times."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from fraccodec import backends
from fraccodec.decoder import decode
from fraccodec.encoder import encode
from fraccodec.format.arrays import Float64, UInt8

Result = TypeVar("Result")

TIMED_SHAPE = 512, 768
_SMALL_SHAPE = 16, 24  # which the reference finishes in a second
_MODES: dict[str, dict[str, Any]] = {
    "fractal": {"mode": "fractal"},
    "maps alone": {"mode": "fractal", "residual": False},
    "hybrid": {"mode": "hybrid"},
    "classic": {"mode": "classic"},
}


class Timing(NamedTuple):
    mode: str
    encode_seconds: float
    decode_seconds: float
    is_exact: bool


def time_jobs(backend: str, threads: int | None) -> list[Timing]:
    """A small picture is compared with the reference, which also compiles the kernels. The timed
    one is compared with the C, unless that is what is timed."""
    if not backends.select(backend).is_compiled:
        return []  # it would take hours
    small, large = _scene(_SMALL_SHAPE), _scene(TIMED_SHAPE)
    timings = []
    for mode, options in _MODES.items():
        run = partial(_round_trip, options=options, threads=threads)
        is_exact = run(small, backend)[0] == run(small, "numpy")[0]
        results, seconds = run(large, backend)
        is_exact &= backend == "native" or results == run(large, "native")[0]
        timings.append(Timing(mode, *seconds, is_exact))
    return timings


def _round_trip(
    image: UInt8, backend: str, options: dict[str, Any], threads: int | None
) -> tuple[tuple[bytes, bytes], tuple[float, float]]:
    data, encoding = _timed(partial(encode, image, **options, backend=backend, threads=threads))
    pixels, decoding = _timed(partial(decode, data, backend=backend, threads=threads))
    return (data, pixels.tobytes()), (encoding, decoding)


def _timed(job: Callable[[], Result]) -> tuple[Result, float]:
    start = time.perf_counter()
    return job(), time.perf_counter() - start


def _scene(shape: tuple[int, int]) -> UInt8:
    """Clouds with a photograph's spectrum, cut by edges."""
    frequency = np.hypot(np.fft.fftfreq(shape[0])[:, None], np.fft.rfftfreq(shape[1]))
    noise = np.fft.rfft2(np.random.default_rng(0).normal(size=(3, *shape)))

    def clouds(spectrum: NDArray[np.complex128], power: float) -> Float64:
        field = np.fft.irfft2(spectrum / (frequency + 0.005) ** power, shape)
        return np.asarray(field / field.std(), np.float64)

    texture = clouds(noise[0], 1.3)
    regions = clouds(noise[1], 2)
    tint = clouds(noise[2], 2)
    grey = 100 + 25 * texture + 50 * (regions > 0)
    pixels: UInt8 = (grey[..., None] + tint[..., None] * [12, 0, -12]).clip(0, 255).astype(np.uint8)
    return pixels
