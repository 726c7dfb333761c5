"""Time `fraccodec.match` beside a float32 matrix product over the same candidates.

Usage: env -u OPENBLAS_CORETYPE -u OPENBLAS_L2_SIZE python bench/search.py IMAGE
"""

import argparse
import os
import time
from functools import partial

import numpy as np
from PIL import Image
from threadpoolctl import threadpool_info
from timing import fastest

import fraccodec
from fraccodec.backends.extension import PATH_VARIABLE, Extension
from fraccodec.format.arrays import Int64, UInt8
from fraccodec.format.geometry import ISOMETRIES, Grid, blocks_at, range_corners, shrink, turn

STEP = 8


def matrix_search(image: UInt8, grid: Grid, batch: int) -> Int64:
    """The usual NumPy way: unit domains in all isometries, one product, and the largest score."""
    y, x = grid.corners(np.arange(grid.rows * grid.columns))
    domains = blocks_at(shrink(image), y // 2, x // 2, grid.side).astype(np.float32)
    domains -= domains.mean(axis=(1, 2), keepdims=True)
    domains /= np.linalg.norm(domains, axis=(1, 2), keepdims=True) + 1e-9
    pool = np.stack([turn(domains, i) for i in range(ISOMETRIES)], 1).reshape(-1, grid.side**2)
    ranges = blocks_at(image, *range_corners(grid.shape, grid.side).T, grid.side)
    flat = ranges.reshape(len(ranges), -1).astype(np.float32)
    scores = np.empty((batch, len(pool)), np.float32)
    best = []
    for start in range(0, len(flat), batch):
        rows = flat[start : start + batch]
        product = np.matmul(rows, pool.T, out=scores[: len(rows)])
        best.append(np.abs(product, out=product).argmax(axis=1))
    return np.concatenate(best)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("image")
    parser.add_argument("--blocks", type=int, nargs="+", default=[4, 8, 16])
    arguments = parser.parse_args()
    if {"OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE"} & set(os.environ):
        parser.error("unset OPENBLAS_CORETYPE and OPENBLAS_L2_SIZE: they slow the rival down")
    image = np.asarray(Image.open(arguments.image).convert("L"))
    for blas in threadpool_info():
        print(f"{blas['internal_api']} {blas.get('architecture')}, {blas['num_threads']} threads")
    print("block  search      ms  G candidates/s  G multiply-adds/s  ratio")
    for block in arguments.blocks:
        grid = Grid((image.shape[0], image.shape[1]), block, STEP)
        pairs = len(range_corners(grid.shape, block)) * grid.rows * grid.columns
        rival = min(fastest(partial(matrix_search, image, grid, n), 2) for n in (32, 128, 512))
        rows = [("matrix", rival, ISOMETRIES)]
        time.sleep(0.5)  # BLAS threads spin for a while after a product
        for path in Extension().paths:
            os.environ[PATH_VARIABLE] = path
            search = partial(fraccodec.match, image, block=block, step=STEP, backend="native")
            rows.append((path, fastest(search, 3 if path == "portable" else 10), 2))
        for name, seconds, products in rows:
            rate = pairs / seconds / 1e9
            print(
                f"{block:5}  {name:8} {seconds * 1e3:5.0f} {rate * ISOMETRIES:15.2f}"
                f" {rate * products * block**2:18.0f} {rival / seconds:6.1f}"
            )


if __name__ == "__main__":
    main()
