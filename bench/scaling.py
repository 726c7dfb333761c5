"""How time and memory grow with the image, with threads, and for a region.

Usage: python bench/scaling.py IMAGE [--mode fractal] [--effort 5]

The image is repeated to each size, so that the content is alike. Every measurement has a process
of its own, whose peak memory includes Python and the pixels. Needs Linux or macOS.
"""

import argparse
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from typing import Any, NamedTuple

import numpy as np
from PIL import Image
from timing import fastest

import fraccodec

SHAPES = {4: (2000, 2000), 40: (5000, 8000)}  # by megapixels


class Run(NamedTuple):
    seconds: float
    megabytes: float
    data: bytes = b""


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e3
    )


def encode(path: str, shape: tuple[int, int], **options: Any) -> Run:
    # The patch divides both shapes but not the tiles, so no two tiles are alike.
    patch = np.asarray(Image.open(path).convert("RGB").crop((0, 0, 1000, 1000)))
    pixels = np.empty((*shape, 3), np.uint8)
    pixels.reshape(-1, 1000, shape[1] // 1000, 1000, 3)[:] = patch[:, None]
    fraccodec.encode(patch[:8, :8], **options)
    start = time.perf_counter()
    data = fraccodec.encode(pixels, **options)
    return Run(time.perf_counter() - start, peak_megabytes(), data)


def decode(data: bytes, **options: Any) -> Run:
    return Run(fastest(partial(fraccodec.decode, data, **options), 3), peak_megabytes())


def apart(work: partial[Run], copies: int = 1) -> Run:
    """The slowest of so many fresh processes, run at once."""
    with ProcessPoolExecutor(copies, get_context("spawn")) as pool:
        return max(future.result() for future in [pool.submit(work) for _ in range(copies)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("image", help="at least 1000×1000")
    parser.add_argument("--mode", default="hybrid")
    parser.add_argument("--effort", type=int, default=5)
    arguments = parser.parse_args()
    encoding = partial(encode, arguments.image, mode=arguments.mode, effort=arguments.effort)
    encoded = {size: apart(partial(encoding, shape)) for size, shape in SHAPES.items()}
    decoded = {size: apart(partial(decode, run.data)) for size, run in encoded.items()}
    for name, runs, small in (
        ("encode", encoded, partial(encoding, SHAPES[4])),
        ("decode", decoded, partial(decode, encoded[4].data)),
    ):
        for size, run in runs.items():
            print(f"{name} {size} MP: {run.seconds:.2f} s, {run.megabytes:.0f} MB, raw {3 * size}")
        print(f"{name}: time per pixel grows {runs[40].seconds / runs[4].seconds / 10 - 1:+.0%}")
        one, two = (apart(partial(small, threads=count)).seconds for count in (1, 2))
        pair = apart(partial(small, threads=1), copies=2).seconds
        print(
            f"{name}: two threads are {one / two:.2f}× one; two processes are {2 * one / pair:.2f}×"
        )
    for name, corner in ("that needs nine tiles", 2528), ("across four tiles", 2300):
        region = apart(
            partial(decode, encoded[40].data, region=(corner, corner, corner + 512, corner + 512))
        )
        print(f"512×512 region {name}: {region.seconds / decoded[40].seconds:.3f} of the whole")


if __name__ == "__main__":
    main()
