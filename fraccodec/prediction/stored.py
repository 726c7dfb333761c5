"""Prediction by a stored map: a block copy, or an earlier domain with a contrast."""

import numpy as np

from fraccodec.format.arrays import Int64
from fraccodec.format.geometry import apply_isometry, shrink
from fraccodec.format.partition import Node, Range
from fraccodec.format.tile import Kind
from fraccodec.prediction.intra import mend_seam
from fraccodec.prediction.picture import Picture


def has_domain(picture: Picture, node: Node, r: Range) -> bool:
    side = 2 * node.side if r.kind == Kind.DOUBLE_SIZE else node.side
    return picture.is_decoded(node, node.y + r.dy, node.x + r.dx, side)


def predict_stored(picture: Picture, node: Node, plane: int, edges: Int64, r: Range) -> Int64:
    n, corner = node.side, picture.samples[plane, node.y + r.dy :, node.x + r.dx :]
    if r.kind == Kind.DOUBLE_SIZE:
        domain = shrink(corner[: 2 * n, : 2 * n]) + 2 >> 2
    else:
        domain = corner[:n, :n]
    block = apply_isometry(domain, r.isometry).astype(np.int64)
    if r.kind == Kind.BLOCK_COPY:
        return block
    # The mean is whatever brings the first row and column level with the edges.
    block = r.contrast * block + 2 >> 2
    misses = edges[:, 1 : n + 1] - [block[0], block[:, 0]]
    return mend_seam(block, misses, (int(misses.sum()) + n) // (2 * n))
