"""The host kernels in C."""

import numpy as np

from fraccodec.arrays import Int8, Int16, Int32, Int64, Pixels
from fraccodec.backends.host import ACCOUNTS, FILTER_MARGIN, MARKS, Choice
from fraccodec.backends.native import NativeBackend
from fraccodec.code import Layout, TileCode
from fraccodec.pixels.planes import TO_RGB, to_pixels
from fraccodec.tables.fixed import PACKED
from fraccodec.tables.trained import Network

_SLACK = 64  # samples that a vector may read beyond the last plane


class NativeHost:
    def __init__(self, backend: NativeBackend) -> None:
        self._kernels, self._path = backend._kernels, backend._path

    def choose(self, tile: TileCode, choice: Choice, model: Int32) -> Int16:
        samples = np.empty(tile.levels.size + _SLACK, np.int16)
        self._kernels.choose(
            self._path, PACKED, *_fields(tile), model, samples, choice.original, *choice.shortlists,
            choice.weight, choice.threshold, choice.knee, choice.estimate_weight, choice.rate,
            np.array(choice.sieves, np.int32),
        )  # fmt: skip
        return samples[:-_SLACK].reshape(tile.levels.shape)

    def rebuild(self, tile: TileCode) -> Int16 | None:
        samples = np.empty(tile.levels.size + _SLACK, np.int16)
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

    def marks(self, tile: TileCode) -> Int8:
        _, height, width = tile.levels.shape
        marks = np.empty((MARKS, height // 2, width // 2), np.int8)
        self._kernels.mark(self._path, *_fields(tile), marks)
        return marks

    def filter(
        self, planes: Int16, marks: Int8, network: Network, step: int, strengths: tuple[int, int]
    ) -> Int16:
        count, height, width = planes.shape
        out = np.empty((count, height - 2 * FILTER_MARGIN, width - 2 * FILTER_MARGIN), np.int16)
        tables = (table for weights, biases in network for table in (biases, _paired(weights)))
        self._kernels.filter(self._path, planes, marks, *tables, step, *strengths, out)
        return out

    def to_pixels(self, planes: Int16, layout: Layout) -> Pixels:
        if layout.span is not None:
            return to_pixels(planes, layout)
        out = np.empty((*planes.shape[1:], len(planes)), np.uint8)
        self._kernels.to_bytes(self._path, np.ascontiguousarray(planes), TO_RGB, out)
        return out


def _paired(weights: Int16) -> Int16:
    """In the order that the kernel reads them: row, pair of inputs, column, output."""
    outputs = weights.shape[2]
    return (
        weights.reshape(3, 3, outputs, -1, 2)
        .transpose(0, 3, 1, 2, 4)
        .reshape(-1, 3, outputs, 2)
        .copy()
    )


def _fields(tile: TileCode) -> tuple[object, ...]:
    return tile.levels, tile.coding.step, tile.coding.has_maps, tile.coding.spacing, tile.ranges
