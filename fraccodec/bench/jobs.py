"""Whole encodes and decodes on a back end: whether they equal a slower one's, and their times."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from fraccodec import backends
from fraccodec.decoder import decode_batch
from fraccodec.encoder.batch import encode_batch
from fraccodec.format.arrays import Float64, UInt8

Result = TypeVar("Result")

TIMED_SHAPE = 512, 768
BATCH = 16  # pictures
_SMALL_SHAPE = 16, 24  # which the reference finishes in a second
_MODES: dict[str, dict[str, Any]] = {
    "fractal": {"mode": "fractal"},
    "maps alone": {"mode": "fractal", "residual": False},
    "hybrid": {"mode": "hybrid"},
    "classic": {"mode": "classic"},
}


class Timing(NamedTuple):
    mode: str
    pictures: int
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
    for mode, pictures in [*((mode, 1) for mode in _MODES), ("fractal", BATCH)]:
        run = partial(_round_trip, options=_MODES[mode], threads=threads)
        is_exact = pictures > 1 or run([small], backend)[0] == run([small], "numpy")[0]
        results, seconds = run([large] * pictures, backend)
        is_exact &= backend == "native" or results == run([large], "native")[0]
        timings.append(Timing(mode, pictures, *seconds, is_exact))
    return timings


def _round_trip(
    images: list[UInt8], backend: str, options: dict[str, Any], threads: int | None
) -> tuple[set[bytes], tuple[float, float]]:
    """The different files and pictures that came of it, and the times."""
    where: dict[str, Any] = {"backend": backend, "threads": threads}
    files, encoding = _timed(partial(encode_batch, images, **options | where))
    pictures, decoding = _timed(partial(decode_batch, files, **where))
    return {*files, *(pixels.tobytes() for pixels in pictures)}, (encoding, decoding)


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
