"""The post-filter's network, 3×3 convolutions over 2×2 quads in fixed point, and its inputs."""

import numpy as np

from fraccodec.format.arrays import PEAK, Int8, Int16, Int64
from fraccodec.format.codings import Fractal, MapsAlone
from fraccodec.format.header import UNIT
from fraccodec.format.tables.trained import WEIGHT_BITS, Network
from fraccodec.format.tile import Kind, TileCode

LAYERS = 4
SIDE_INFO_CHANNELS = 8
FILTER_MARGIN = 2 * (LAYERS + 1)  # samples that the network uses up on each side
FEATURES = 12 + SIDE_INFO_CHANNELS


def features(planes: Int16, side_info: Int8, qstep: int) -> Int64:
    """(FEATURES, rows − 2, columns − 2): each sample less the four quads around its own, in 64ths
    of the step, and then the side information. Grey pictures have zeros for chroma."""
    _, rows, columns = side_info.shape
    quads = planes.astype(np.int64).reshape(-1, rows, 2, columns, 2).transpose(0, 2, 4, 1, 3)
    sums = quads.sum(axis=(1, 2), keepdims=True)
    around = sums[..., :-2, 1:-1] + sums[..., 2:, 1:-1] + sums[..., 1:-1, :-2] + sums[..., 1:-1, 2:]
    detail = (16 * quads[..., 1:-1, 1:-1] - around >> 2) * (2**20 // qstep) + 2048 >> 12
    result = np.zeros((FEATURES, rows - 2, columns - 2), np.int64)
    result[: 4 * len(planes)] = detail.clip(-4095, 4095).reshape(-1, rows - 2, columns - 2)
    result[12:] = 16 * side_info[:, 1:-1, 1:-1].astype(np.int64)
    return result


def apply_network(
    planes: Int16, side_info: Int8, network: Network, qstep: int, strengths: tuple[int, int]
) -> Int16:
    values = features(planes, side_info, qstep)
    for index, (weights, biases) in enumerate(network):
        inputs = (values.clip(0, 8191) if index else values).astype(np.float64)  # exact, and BLAS
        _, rows, columns = inputs.shape
        sums = sum(
            np.tensordot(weights[y, x], inputs[:, y : rows - 2 + y, x : columns - 2 + x], 1)
            for y, x in np.ndindex(3, 3)
        )
        values = np.asarray(sums, np.int64) + biases[:, None, None] >> WEIGHT_BITS
    inner = planes[:, FILTER_MARGIN:-FILTER_MARGIN, FILTER_MARGIN:-FILTER_MARGIN]
    changes = values.clip(-1023, 1023).reshape(3, 2, 2, *values.shape[1:])[: len(planes)]
    scales = qstep * np.array([strengths[0], strengths[1], strengths[1]])[: len(planes), None, None]
    changes = changes.transpose(0, 3, 1, 4, 2).reshape(inner.shape) * scales + 4096 >> 13
    filtered: Int16 = (inner + changes).clip(0, PEAK).astype(np.int16)
    return filtered


def side_info_of(tile: TileCode) -> Int8:
    """The side information for each quad: where ranges meet and how they were coded."""
    quads = tile.ranges[:2].repeat(2, axis=1).repeat(2, axis=2)
    y, x = np.ogrid[: 2 * quads.shape[1] : 2, : 2 * quads.shape[2] : 2]
    side_info = np.zeros((SIDE_INFO_CHANNELS, *quads.shape[1:]), np.int8)
    for tree, ranges in enumerate(quads):
        detail = (
            4 * (ranges["kind"] != Kind.DC)
            if isinstance(tile.coding, MapsAlone)
            else ranges["activity"][..., 0]
        )
        edge = np.where(isinstance(tile.coding, Fractal) & (ranges["kind"] != Kind.DC), 4, 8)
        side_info[3 * tree : 3 * tree + 3] = (
            edge * (x % ranges["side"] == 0),
            edge * (y % ranges["side"] == 0),
            2 * detail,
        )
    side_info[6], side_info[7] = quads[0]["side"] // UNIT, 2 * tile.coding.coarseness
    return side_info
