"""Tables that were trained on pictures; the scripts in bench/training made them."""

from functools import cache
from importlib.resources import files
from math import prod
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from fraccodec.format.arrays import Int16, Int32
from fraccodec.format.codings import Quadtree
from fraccodec.format.tables.contexts import ROW
from fraccodec.format.versions import FAMILIES, VERSION_OF

MODEL_SIZE = ROW * sum(map(prod, FAMILIES.values()))
MODEL_SHIFT = 6  # logits are stored in 1024ths and run in 65536ths
LEARNING_RATE = 28  # in 4096ths
WEIGHT_BITS = 10  # the post-filter's and the steering filters' weights are in 1024ths


class Layer(NamedTuple):
    weights: Int16  # (3, 3, outputs, inputs)
    biases: Int32  # with the half that rounds the sum


Network: TypeAlias = tuple[Layer, ...]


@cache
def _load(name: str) -> dict[str, NDArray[Any]]:
    with (files(__package__) / f"{name}.npz").open("rb") as file, np.load(file) as archive:
        return dict(archive)


def tables_name(coding: Quadtree) -> str | None:
    key = coding.mode, coding.tools
    return VERSION_OF[key].codings[key]


def fresh_model(coding: Quadtree) -> Int32:
    """The entropy model as every tile starts it. Later versions' contexts are left at zero."""
    return _started(_load(f"{tables_name(coding)}_model")["logits"], MODEL_SIZE)


def fresh_exact_model() -> Int32:
    """The exact coder's model as every group starts it."""
    logits = _load("exact_model")["logits"]
    return _started(logits, len(logits))


def _started(logits: Int16, size: int) -> Int32:
    """With each row in one cache line."""
    room = np.empty(size + ROW, np.int32)
    model = room[-room.ctypes.data // room.itemsize % ROW :][:size]
    np.left_shift(logits, MODEL_SHIFT, out=model[: len(logits)], dtype=np.int32)
    model[len(logits) :] = 0
    return model


def network(coding: Quadtree) -> Network:
    tables = _load(f"{tables_name(coding)}_filter")
    return tuple(
        Layer(tables[f"weights{i}"], tables[f"biases{i}"]) for i in range(len(tables) // 2)
    )


def steering_filters() -> Int16:
    """For enlargement: (directions, inputs, the four samples that one becomes)."""
    return _load("steering")["filters"]
