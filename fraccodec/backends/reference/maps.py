"""Prediction of a range from earlier ranges: by a stored map, or the one its border implies."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fraccodec.arrays import Int64
from fraccodec.backends.reference.border import predict_smooth, pull
from fraccodec.backends.reference.picture import Picture
from fraccodec.backends.reference.tree import Node, Range
from fraccodec.code import PEAK, Kind
from fraccodec.geometry import shrink, turn
from fraccodec.tables.fixed import BEST_ALONE, LIKENESS, RIM_REACHES, WITH_PLANAR

_LIKE, _RIM, _WORST_ERROR = 8, 2, 2**18 - 2


class Lookalike(NamedTuple):
    error: int
    y: int
    x: int


def find_lookalikes(picture: Picture, node: Node) -> list[Lookalike]:
    """The earlier blocks most like the range in what is already known of it, best first.

    That is the rim above and to the left, and for chroma some of the luma block itself.
    """
    layer, y, x, n = node
    up, back, reach = _RIM if y else 0, _RIM if x else 0, int(RIM_REACHES[layer, node.size])
    known = np.zeros((len(picture.samples), up + n, back + n), bool)
    skip = max(1, n // 8)  # large ranges are sampled
    columns = back + np.flatnonzero(np.arange(n) % (2 * skip) < 2)
    for plane in node.planes:
        known[plane, :up, :back] = known[plane, :up, columns] = known[plane, up::skip, :back] = True
    if layer:
        known[0, up + skip :: 2 * skip, columns] = True
    ys, xs = np.mgrid[max(y - reach, up) : y + n // 2, max(x - reach, back) : x + reach]
    decoded = xs + n <= picture.frontier(node)[ys + n - 1]
    ys, xs, pairs = ys[decoded], xs[decoded], int(known.sum()) // 2
    if not len(ys):
        return []
    blocks = sliding_window_view(picture.samples, known.shape)[0]
    differences = (blocks[ys - up, xs - back][:, known] - blocks[y - up, x - back][known]).astype(
        np.int64
    )
    errors = (differences**2).sum(axis=1)
    if not layer:  # pardon three quarters of a difference in brightness
        errors -= ((abs(differences.sum(axis=1)) >> 3) ** 2 >> 3) * (192 // pairs)
    errors = np.minimum(errors >> pairs.bit_length() + 2, _WORST_ERROR)
    return [
        Lookalike(int(errors[i]), int(ys[i]), int(xs[i]))
        for i in np.lexsort((xs, -ys, errors))[:_LIKE]
    ]


def predict_implied(
    picture: Picture, node: Node, plane: int, border: Int64, like: list[Lookalike], blend: int
) -> Int64:
    n, up, back = node.side, int(node.y > 0), int(node.x > 0)
    if not like:
        return predict_smooth(border, n, planar=True)
    blocks = np.array(
        [picture.samples[plane, y - up : y + n, x - back : x + n] for _, y, x in like], np.int64
    )
    if blend == BEST_ALONE:
        return blocks[0, up:, back:]
    errors = np.array([each.error for each in like])
    weights = LIKENESS[np.minimum(8 * (errors - errors[0]) // (errors[0] * 11 // 16 + 256), 63)]
    weights = 256 * weights // weights.sum()
    weights[0] += 256 - weights.sum()
    mixed = np.tensordot(weights, blocks, 1) + 128 >> 8
    misses = (border[:, 1 : n + 1] - [mixed[0, back:], mixed[up:, 0]]) * [[up], [back]]
    block = _mend_seam(mixed[up:, back:], misses, (11 * int(misses.sum()) + 16 * n) // (32 * n))
    return (
        block + predict_smooth(border, n, planar=True) + 1 >> 1 if blend == WITH_PLANAR else block
    )


def has_domain(picture: Picture, node: Node, r: Range) -> bool:
    return picture.is_decoded(
        node, node.y + r.dy, node.x + r.dx, node.side << (r.kind == Kind.DOUBLE_SIZE)
    )


def predict_stored(picture: Picture, node: Node, plane: int, border: Int64, r: Range) -> Int64:
    n, corner = node.side, picture.samples[plane, node.y + r.dy :, node.x + r.dx :]
    domain = (
        shrink(corner[: 2 * n, : 2 * n]) + 2 >> 2 if r.kind == Kind.DOUBLE_SIZE else corner[:n, :n]
    )
    block = turn(domain, r.isometry).astype(np.int64)
    if r.kind == Kind.COPIED:
        return block
    # The mean is whatever brings the first row and column level with the border.
    block = r.contrast * block + 2 >> 2
    misses = border[:, 1 : n + 1] - [block[0], block[:, 0]]
    return _mend_seam(block, misses, (int(misses.sum()) + n) // (2 * n))


def _mend_seam(block: Int64, misses: Int64, mean: int) -> Int64:
    """Carry what a prediction gets wrong along the border into the block: `mean` everywhere, and
    most of the rest near the border."""
    top, left = misses - mean
    local = np.outer(pull(len(block)), top) + np.outer(left, pull(len(block)))
    mended: Int64 = (block + mean + (3 * local + 128 >> 8)).clip(0, PEAK)
    return mended
