"""The host kernels in C."""

import numpy as np

from fraccodec.arrays import Int16, Int32, Int64
from fraccodec.backends.host import ACCOUNTS, Choice
from fraccodec.backends.native import NativeBackend
from fraccodec.code import TileCode
from fraccodec.tables.fixed import PACKED

_SLACK = 64  # samples that a vector may read beyond the last plane


class NativeHost:
    releases_gil = True

    def __init__(self, backend: NativeBackend) -> None:
        self._kernels, self._path = backend._kernels, backend._path

    def choose(self, tile: TileCode, choice: Choice, model: Int32) -> Int16:
        samples = np.zeros(tile.levels.size + _SLACK, np.int16)
        self._kernels.choose(
            self._path, PACKED, *_fields(tile), model, samples, choice.original, *choice.shortlists,
            choice.weight, choice.threshold, choice.knee, choice.estimate_weight, choice.rate,
            np.array(choice.sieves, np.int32),
        )  # fmt: skip
        return samples[:-_SLACK].reshape(tile.levels.shape)

    def rebuild(self, tile: TileCode) -> Int16 | None:
        samples = np.zeros(tile.levels.size + _SLACK, np.int16)
        sound = self._kernels.rebuild(self._path, PACKED, *_fields(tile), samples)
        return samples[:-_SLACK].reshape(tile.levels.shape) if sound else None

    def write(self, tile: TileCode, model: Int32, rate: int) -> bytes:
        # No decision costs more than 13 bits, and no sample more than 20 decisions.
        stream = np.empty(40 * tile.levels.size, np.uint8)
        accounts = np.empty(len(ACCOUNTS), np.int64)
        size = self._kernels.code_tile(
            self._path, PACKED, False, *_fields(tile), model, rate, stream, accounts
        )
        return stream[:size].tobytes().rstrip(b"\0")

    def read(self, stream: memoryview, tile: TileCode, model: Int32, rate: int) -> Int64:
        accounts = np.empty(len(ACCOUNTS), np.int64)
        self._kernels.code_tile(
            self._path, PACKED, True, *_fields(tile), model, rate, stream, accounts
        )
        return accounts


def _fields(tile: TileCode) -> tuple[object, ...]:
    return tile.levels, tile.coding.step, tile.coding.has_maps, tile.coding.spacing, tile.ranges
