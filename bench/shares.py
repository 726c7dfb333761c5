"""What share of an encode's time on one CPU thread is in kernels that a GPU can run.

Usage: python bench/shares.py FOLDER [--quality 75] [--every N]
"""

import argparse
import time
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
from PIL import Image

import fraccodec
from fraccodec import backends
from fraccodec.backends.kernels import Kernels

MODES: dict[str, dict[str, Any]] = {
    "fractal": {"mode": "fractal"},
    "fractal, residual=False": {"mode": "fractal", "residual": False},
    "hybrid": {"mode": "hybrid"},
    "classic": {"mode": "classic"},
}
# The entries that a GPU takes whenever it is chosen, and those that it takes within `offload`.
ALWAYS = "search sweep"
WHEN_OFFLOADED = (
    "to_planes shortlists revise attract side_info gather filter change_products pixel_errors"
)


class Stopwatch:
    def __init__(self) -> None:
        self.seconds = 0.0

    def timing(self, kernels: Kernels, names: str) -> Kernels:
        timed: dict[str, Any] = {
            name: self._timed(getattr(kernels, name)) for name in names.split()
        }
        return replace(kernels, **timed)

    def _timed(self, kernel: Callable[..., Any]) -> Callable[..., Any]:
        def timed(*arguments: Any) -> Any:
            start = time.perf_counter()
            result = kernel(*arguments)
            self.seconds += time.perf_counter() - start
            return result

        return timed


def share(job: Callable[[Any], Any], inputs: Iterable[Any]) -> float:
    stopwatch = Stopwatch()
    always = stopwatch.timing(backends.select("native"), ALWAYS)
    offloaded = stopwatch.timing(always, WHEN_OFFLOADED)
    kernels = replace(always, to_gpu=offloaded.offload)
    with patch.object(backends, "select", lambda _: kernels):
        start = time.perf_counter()
        for each in inputs:
            job(each)
        return stopwatch.seconds / (time.perf_counter() - start)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--quality", type=float)
    parser.add_argument("--every", type=int, default=1, help="take one file in so many")
    args = parser.parse_args()
    pictures = [
        np.asarray(Image.open(path)) for path in sorted(args.folder.glob("*.png"))[:: args.every]
    ]
    for name, options in MODES.items():
        quality = None if name == "classic" else args.quality
        encode = partial(fraccodec.encode, **options, quality=quality, backend="native", threads=1)
        encode(pictures[0][:64, :64])  # imports and tables
        print(f"{name:<26}{share(encode, pictures):4.0%}")


if __name__ == "__main__":
    main()
