"""Train the logits with which the entropy model starts every tile.

Usage: python bench/training/model.py IMAGES TABLES

The encoder's choices depend on the model, so run this twice or more. The models are part of the
format: never retrain a released one.
"""

import argparse
from pathlib import Path

import numpy as np
from coded import OPTIONS, TABLES, coded_tiles

from fraccodec import backends
from fraccodec.format.tables.trained import LEARNING_RATE, MODEL_SHIFT, MODEL_SIZE

# The model learns each tile at some rate, and the start moves a share of the way after it.
SCHEDULE = (
    (120, 0.3),
    (60, 0.15),
    (LEARNING_RATE, 0.1),
    (LEARNING_RATE, 0.04),
    (LEARNING_RATE, 0.012),
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("images", type=Path)
    parser.add_argument("tables", choices=OPTIONS)
    parser.add_argument("--rounds", type=int, default=6, help="codings of each picture")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    tiles = [
        code
        for _, code, _ in coded_tiles(
            arguments.images, arguments.tables, arguments.rounds, arguments.seed
        )
    ]
    kernels, random = backends.select("native"), np.random.default_rng(0)
    start = np.zeros(MODEL_SIZE, np.float32)
    for rate, share in SCHEDULE:
        size = 0
        for index in random.permutation(len(tiles)):
            model = start.astype(np.int32)
            size += len(kernels.write_tile(tiles[index], model, rate))
            start += np.float32(share) * (model - start)
        print(f"{size:,} bytes")
    logits = (start / 2**MODEL_SHIFT).round().astype(np.int16)
    np.savez_compressed(TABLES / f"{arguments.tables}_model.npz", logits=logits)


if __name__ == "__main__":
    main()
