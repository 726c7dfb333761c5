"""Tables that were trained on pictures; bench/train_*.py made them."""

from functools import cache
from importlib.resources import files

import numpy as np

from fraccodec.arrays import Int16, Int32

MODEL_SHIFT = 6  # logits are stored in 1024ths and run in 65536ths
LEARNING_RATE = 28  # in 4096ths


@cache
def _load(name: str) -> dict[str, Int16]:
    with (files(__package__) / f"{name}.npz").open("rb") as file, np.load(file) as archive:
        return dict(archive)


def fresh_model(mode: str) -> Int32:
    """The entropy model as every tile starts it."""
    return np.left_shift(_load("models")[mode], MODEL_SHIFT, dtype=np.int32)
