"""Tables that were trained on pictures; bench/train_*.py made them."""

from functools import cache
from importlib.resources import files
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from fraccodec.arrays import Int16, Int32

MODEL_SHIFT = 6  # logits are stored in 1024ths and run in 65536ths
LEARNING_RATE = 28  # in 4096ths
WEIGHT_BITS = 10  # the post-filter's weights are in 1024ths


class Layer(NamedTuple):
    weights: Int16  # (3, 3, outputs, inputs)
    biases: Int32  # with the half that rounds the sum


Network: TypeAlias = tuple[Layer, ...]


@cache
def _load(name: str) -> dict[str, NDArray[Any]]:
    with (files(__package__) / f"{name}.npz").open("rb") as file, np.load(file) as archive:
        return dict(archive)


def fresh_model(mode: str) -> Int32:
    """The entropy model as every tile starts it."""
    model: Int32 = np.left_shift(_load(f"{mode}_model")["logits"], MODEL_SHIFT, dtype=np.int32)
    return model


@cache
def network(mode: str) -> Network:
    tables = _load(f"{mode}_filter")
    return tuple(
        Layer(tables[f"weights{i}"], tables[f"biases{i}"]) for i in range(len(tables) // 2)
    )
