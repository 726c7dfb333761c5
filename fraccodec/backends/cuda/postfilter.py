"""Launches the post-filter, and the sums that set its strengths."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from fraccodec.backends.cuda.pixels import colours
from fraccodec.backends.cuda.program import Program
from fraccodec.backends.cuda.queue import CudaArray, Queue
from fraccodec.format.arrays import Int16, Int32, Int64, Planes, Resident
from fraccodec.format.codings import QUADTREE_CODINGS, Quadtree
from fraccodec.format.geometry import Box
from fraccodec.format.header import Layout
from fraccodec.format.tables.trained import network, tables_name
from fraccodec.format.tile import ResidentTile
from fraccodec.postfilter.network import FEATURES, LAYERS, SIDE_INFO_CHANNELS

PROGRAM = Program("postfilter.cu")
_GROUP = 4  # of outputs, which a thread works out together


def gather(queue: Queue, parts: Sequence[tuple[Box, Resident[Any]]], box: Box) -> CudaArray:
    known, first = Box.around(where for where, _ in parts), queue.upload(parts[0][1])
    out = queue.empty((len(first), box.height, box.width), first.dtype)

    def copy(part: tuple[Box, Resident[Any]]) -> None:
        where, values = part
        edges = zip(where, known, box, strict=True)  # an outermost part reaches the box's edge
        share = box.overlap(Box(*(end if own == last else own for own, last, end in edges)))
        queue.for_each(
            PROGRAM, "gather", max(share.width, 0) * max(share.height, 0),
            values, out.dtype.itemsize, len(out), where, share, box, out,
        )  # fmt: skip

    queue.map(copy, parts)
    return out


def side_info(queue: Queue, tile: ResidentTile) -> CudaArray:
    trees, rows, columns = tile.ranges.shape
    out = queue.empty((SIDE_INFO_CHANNELS, 2 * rows, 2 * columns), np.int8)
    queue.for_each(
        PROGRAM, "side_info", 4 * rows * columns, queue.upload(tile.ranges), trees, *out.shape[1:],
        QUADTREE_CODINGS.index(type(tile.coding)), tile.coding.coarseness, out,
    )  # fmt: skip
    return out


def apply_network(
    queue: Queue,
    planes: Planes,
    side_info: Resident[np.int8],
    coding: Quadtree,
    strengths: tuple[int, int],
    crop: Box,
) -> CudaArray:
    _, rows, columns = side_info.shape
    values = queue.empty((FEATURES, rows - 2, columns - 2), np.int16)
    queue.for_each(
        PROGRAM, "features", (rows - 2) * (columns - 2),
        planes, len(planes), queue.upload(side_info), rows, columns, coding.qstep, values,
    )  # fmt: skip
    name = tables_name(coding)
    for index, layer in enumerate(network(coding)):
        _, rows, columns = values.shape
        weights = queue.device.constant(("weights", name, index), partial(_grouped, layer.weights))
        biases = queue.device.constant(("biases", name, index), layer.biases.copy)
        convolution, size = (values, *values.shape, weights, biases), (rows - 2) * (columns - 2)
        if index < LAYERS - 1:
            groups = weights.shape[0]
            values = queue.empty((len(layer.biases), rows - 2, columns - 2), np.int16)
            queue.for_each(PROGRAM, "hidden_layer", groups * size, *convolution, groups, values)
        else:
            values = queue.empty((len(planes), crop.height, crop.width), np.int16)
            queue.for_each(
                PROGRAM, "last_layer", len(planes) * size, *convolution, len(planes), planes,
                *(coding.qstep * strength for strength in strengths), crop, values,
            )  # fmt: skip
    return values


def _grouped(weights: Int16) -> Int32:
    """From (3, 3, outputs, inputs) to (groups, inputs, 3, 3, a group's outputs)."""
    return (
        weights.reshape(3, 3, -1, _GROUP, weights.shape[3])
        .transpose(2, 4, 0, 1, 3)
        .astype(np.int32)
    )


def change_products(queue: Queue, original: Planes, plain: Planes, full: Planes) -> Int64:
    (count, height, width), totals = plain.shape, queue.zeros((2, 2), np.int64)
    size = height * width
    queue.for_each(PROGRAM, "change_products", size, original, plain, full, count, size, totals)
    return totals.download()


def pixel_errors(
    queue: Queue,
    original: Planes,
    plain: Planes,
    full: Planes,
    strengths: tuple[int, int],
    layout: Layout,
) -> Int64:
    size, totals = plain.shape[1] * plain.shape[2], queue.zeros((2,), np.int64)
    queue.for_each(
        PROGRAM, "pixel_errors", size,
        original, plain, full, size, colours(layout), *strengths, totals,
    )  # fmt: skip
    return totals.download()
