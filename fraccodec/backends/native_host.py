"""The host kernels in C."""

import numpy as np

from fraccodec.backends.native import NativeBackend
from fraccodec.format.arrays import Int8, Int16, Int32, Int64, Pixels
from fraccodec.format.header import Layout
from fraccodec.format.tables.fixed import (
    BASES,
    BLEND_WEIGHTS,
    CFL_ALPHAS,
    COSTS,
    PROBABILITIES,
    TANGENTS,
    TAPS,
    TEMPLATE_REACHES,
)
from fraccodec.format.tables.trained import Network
from fraccodec.format.tile import Account, TileCode
from fraccodec.pixels.planes import TO_RGB, to_pixels
from fraccodec.postfilter.marks import MARKS
from fraccodec.postfilter.network import FILTER_MARGIN
from fraccodec.rdo.options import Choice

_SLACK = 64  # samples that a vector may read beyond the last plane
# As the C kernels take them: struct Tables.
PACKED = np.concatenate(
    [PROBABILITIES, COSTS, BASES, TANGENTS, TAPS, CFL_ALPHAS, BLEND_WEIGHTS, TEMPLATE_REACHES],
    axis=None,
)


class NativeHost:
    def __init__(self, backend: NativeBackend) -> None:
        self._kernels, self._path = backend._kernels, backend._path

    def choose(self, tile: TileCode, choice: Choice, model: Int32) -> Int16:
        samples = np.empty(tile.levels.size + _SLACK, np.int16)
        self._kernels.choose(
            self._path, PACKED, *_fields(tile), model, samples, choice.original, *choice.shortlists,
            *choice.quantiser, choice.knee, choice.estimate_weight, choice.learning_rate,
            np.array(choice.presets, np.int32),
        )  # fmt: skip
        return samples[:-_SLACK].reshape(tile.levels.shape)

    def reconstruct(self, tile: TileCode) -> Int16 | None:
        samples = np.empty(tile.levels.size + _SLACK, np.int16)
        sound = self._kernels.rebuild(self._path, PACKED, *_fields(tile), samples)
        return samples[:-_SLACK].reshape(tile.levels.shape) if sound else None

    def write(self, tile: TileCode, model: Int32, rate: int) -> bytes:
        # No decision costs more than 13 bits, and no sample more than 20 decisions.
        stream = np.empty(40 * tile.levels.size, np.uint8)
        accounts = np.empty(len(Account), np.int64)
        size = self._kernels.code_tile(
            self._path, PACKED, False, *_fields(tile), model, rate, stream, accounts
        )
        return stream[:size].tobytes().rstrip(b"\0")

    def read(self, stream: memoryview, tile: TileCode, model: Int32, rate: int) -> Int64:
        accounts = np.empty(len(Account), np.int64)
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
        self, planes: Int16, marks: Int8, network: Network, qstep: int, strengths: tuple[int, int]
    ) -> Int16:
        count, height, width = planes.shape
        out = np.empty((count, height - 2 * FILTER_MARGIN, width - 2 * FILTER_MARGIN), np.int16)
        tables = (table for weights, biases in network for table in (biases, _paired(weights)))
        self._kernels.filter(self._path, planes, marks, *tables, qstep, *strengths, out)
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
    return tile.levels, tile.coding.qstep, tile.coding.has_maps, tile.coding.spacing, tile.ranges
