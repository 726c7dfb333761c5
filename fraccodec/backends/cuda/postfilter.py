"""Launches the post-filter, and the sums that set its strengths."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from fraccodec.backends.cuda.device import CudaArray, Device
from fraccodec.backends.cuda.pixels import colours
from fraccodec.backends.cuda.program import Program
from fraccodec.format.arrays import Int8, Int16, Int32, Int64, Planes
from fraccodec.format.codings import Quadtree
from fraccodec.format.geometry import Box
from fraccodec.format.header import Layout
from fraccodec.format.tables.trained import network, tables_name
from fraccodec.postfilter.network import FEATURES, LAYERS

PROGRAM = Program("postfilter.cu")
_GROUP = 4  # of outputs, which a thread works out together


def gather(device: Device, parts: Sequence[tuple[Box, Planes]], box: Box) -> CudaArray:
    count, known = len(parts[0][1]), Box.around(where for where, _ in parts)
    out = device.empty((count, box.height, box.width), np.int16)
    for where, part in parts:
        device.for_each(
            PROGRAM, "gather", box.width * box.height, part, where, known, box, count, out
        )
    return out


def apply_network(
    device: Device,
    planes: Planes,
    side_info: Int8,
    coding: Quadtree,
    strengths: tuple[int, int],
    crop: Box,
) -> CudaArray:
    _, rows, columns = side_info.shape
    values = device.empty((FEATURES, rows - 2, columns - 2), np.int16)
    device.for_each(
        PROGRAM, "features", (rows - 2) * (columns - 2),
        planes, len(planes), device.upload(side_info), rows, columns, coding.qstep, values,
    )  # fmt: skip
    for index, layer in enumerate(network(coding)):
        name, (_, rows, columns) = (tables_name(coding), index), values.shape
        weights = device.constant(("weights", *name), partial(_grouped, layer.weights))
        biases = device.constant(("biases", *name), layer.biases.copy)
        convolution, size = (values, *values.shape, weights, biases), (rows - 2) * (columns - 2)
        if index < LAYERS - 1:
            groups = weights.shape[0]
            values = device.empty((len(layer.biases), rows - 2, columns - 2), np.int16)
            device.for_each(PROGRAM, "hidden_layer", groups * size, *convolution, groups, values)
        else:
            values = device.empty((len(planes), crop.height, crop.width), np.int16)
            device.for_each(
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


def change_products(device: Device, original: Planes, plain: Planes, full: Planes) -> Int64:
    (count, height, width), totals = plain.shape, device.zeros((2, 2), np.int64)
    size = height * width
    device.for_each(PROGRAM, "change_products", size, original, plain, full, count, size, totals)
    return device.download(totals)


def pixel_errors(
    device: Device,
    original: Planes,
    plain: Planes,
    full: Planes,
    strengths: tuple[int, int],
    layout: Layout,
) -> Int64:
    size, totals = plain.shape[1] * plain.shape[2], device.zeros(2, np.int64)
    device.for_each(
        PROGRAM, "pixel_errors", size,
        original, plain, full, size, colours(layout), *strengths, totals,
    )  # fmt: skip
    return device.download(totals)
