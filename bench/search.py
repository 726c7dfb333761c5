"""Time `fraccodec.match` beside a float32 matrix product over the same candidates.

Usage: python bench/search.py IMAGE...
Noise and a smooth ramp, the worst case known, are added to the images.
"""

import argparse
import os
import time
from collections.abc import Iterator
from functools import cache, partial
from pathlib import Path

import numpy as np
from PIL import Image
from recording import Row, record
from threadpoolctl import threadpool_info, threadpool_limits
from timing import fastest

import fraccodec
from fraccodec.backends.extension import PATH_VARIABLE, Extension
from fraccodec.format.arrays import Int64, UInt8
from fraccodec.format.geometry import (
    ISOMETRIES,
    Grid,
    apply_isometry,
    blocks_at,
    range_corners,
    shrink,
)

STEP = 8
BATCHES = 16, 32, 64, 128, 256, 512, 1024  # of ranges in one product
REPEATS = 3
MADE_SHAPE = 512, 768


def matrix_search(image: UInt8, grid: Grid, batch: int) -> Int64:
    """The usual NumPy way: unit domains in all isometries, one product, and the largest score."""
    y, x = grid.corners(np.arange(grid.rows * grid.columns))
    domains = blocks_at(shrink(image), y // 2, x // 2, grid.side).astype(np.float32)
    domains -= domains.mean(axis=(1, 2), keepdims=True)
    domains /= np.linalg.norm(domains, axis=(1, 2), keepdims=True) + 1e-9
    pool = np.stack([apply_isometry(domains, i) for i in range(ISOMETRIES)], 1).reshape(
        -1, grid.side**2
    )
    ranges = blocks_at(image, *range_corners(grid.shape, grid.side).T, grid.side)
    flat = ranges.reshape(len(ranges), -1).astype(np.float32)
    scores = np.empty((batch, len(pool)), np.float32)
    best = []
    for start in range(0, len(flat), batch):
        rows = flat[start : start + batch]
        product = np.matmul(rows, pool.T, out=scores[: len(rows)])
        best.append(np.abs(product, out=product).argmax(axis=1))
    return np.concatenate(best)


@cache
def best_batch(shape: tuple[int, int], block: int) -> int:
    """The product's time does not depend on what the picture shows."""
    search = partial(matrix_search, noise(shape), Grid(shape, block, STEP))
    return min(BATCHES, key=lambda batch: fastest(partial(search, batch), 1))


def noise(shape: tuple[int, int]) -> UInt8:
    return np.random.default_rng(0).integers(0, 256, shape, np.uint8)


def pictures(files: list[Path]) -> Iterator[tuple[str, UInt8]]:
    """In grey, and lying on their long side, so that more of them share a shape."""
    for file in files:
        image = np.asarray(Image.open(file).convert("L"))
        yield file.stem, image if image.shape[0] <= image.shape[1] else image.T.copy()
    yield "noise", noise(MADE_SHAPE)
    distance = np.hypot(*np.indices(MADE_SHAPE))
    yield "ramp", (distance * 255 / distance.max()).astype(np.uint8)


def measure(image: UInt8, block: int, paths: list[str], threads: int) -> Iterator[Row]:
    grid = Grid((image.shape[0], image.shape[1]), block, STEP)
    candidates = len(range_corners(grid.shape, block)) * grid.rows * grid.columns * ISOMETRIES
    batch = best_batch(grid.shape, block)
    rival = fastest(partial(matrix_search, image, grid, batch), REPEATS)
    if threads > 1:
        time.sleep(0.5)  # BLAS threads spin for a while after a product
    search = partial(fraccodec.match, image, block=block, step=STEP, backend="native")
    for path in paths:
        os.environ[PATH_VARIABLE] = path
        seconds = fastest(partial(search, threads=threads), REPEATS)
        yield {
            "block": block,
            "path": path,
            "candidates": candidates,
            "ms": round(seconds * 1e3, 1),
            "matrix_ms": round(rival * 1e3, 1),
            "matrix_batch": batch,
            "ratio": round(rival / seconds, 2),
        }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("images", type=Path, nargs="+")
    parser.add_argument("--blocks", type=int, nargs="+", default=[4, 8, 16])
    parser.add_argument("--paths", nargs="+", choices=Extension().paths, default=[Extension().path])
    parser.add_argument("--threads", type=int, default=1)
    arguments = parser.parse_args()
    if {"OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE"} & set(os.environ):
        parser.error("unset OPENBLAS_CORETYPE and OPENBLAS_L2_SIZE: they slow the rival down")
    threadpool_limits(arguments.threads)
    blas = " and ".join(f"{b['internal_api']} {b.get('architecture')}" for b in threadpool_info())
    rows = (
        {"picture": name, **result, "blas": blas}
        for name, image in pictures(arguments.images)
        for block in arguments.blocks
        for result in measure(image, block, arguments.paths, arguments.threads)
    )
    record("search", rows, arguments.threads)


if __name__ == "__main__":
    main()
