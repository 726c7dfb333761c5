"""Template matching: a map that the decoder finds for itself, from the samples around the range."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fraccodec.format.arrays import Int64
from fraccodec.format.partition import Node
from fraccodec.format.tables.fixed import (
    BEST_ALONE,
    BLEND_WEIGHTS,
    MATCHES,
    TEMPLATE_REACHES,
    THICKNESS,
    WITH_PLANAR,
)
from fraccodec.prediction.intra import mend_seam, predict_smooth
from fraccodec.prediction.picture import Picture

_WORST_ERROR = 2**18 - 2


class Match(NamedTuple):
    error: int
    y: int
    x: int


def match_templates(picture: Picture, node: Node) -> list[Match]:
    """The earlier blocks most like the range in what is already known of it, best first.

    That is the template above and to the left, and for chroma some of the luma block itself.
    """
    tree, y, x, n = node
    up, back = THICKNESS * (y > 0), THICKNESS * (x > 0)
    reach = int(TEMPLATE_REACHES[tree, node.size])
    known = np.zeros((len(picture.samples), up + n, back + n), bool)
    skip = max(1, n // 8)  # large ranges are sampled
    columns = back + np.flatnonzero(np.arange(n) % (2 * skip) < 2)
    for plane in node.planes:
        known[plane, :up, :back] = known[plane, :up, columns] = known[plane, up::skip, :back] = True
    if tree:
        known[0, up + skip :: 2 * skip, columns] = True
    ys, xs = np.mgrid[max(y - reach, up) : y + n // 2, max(x - reach, back) : x + reach]
    decoded = xs + n <= picture.frontier(node)[ys + n - 1]
    ys, xs, pairs = ys[decoded], xs[decoded], int(known.sum()) // 2
    if not len(ys):
        return []
    blocks = sliding_window_view(picture.samples, known.shape)[0]
    own = blocks[y - up, x - back][known].astype(np.int64)
    differences = blocks[ys - up, xs - back][:, known] - own
    errors = (differences**2).sum(axis=1)
    if not tree:  # only a quarter of a difference in brightness counts
        errors -= ((abs(differences.sum(axis=1)) >> 3) ** 2 >> 3) * (192 // pairs)
    errors = np.minimum(errors >> pairs.bit_length() + 2, _WORST_ERROR)
    return [
        Match(int(errors[i]), int(ys[i]), int(xs[i]))
        for i in np.lexsort((xs, -ys, errors))[:MATCHES]
    ]


def predict_template(
    picture: Picture, node: Node, plane: int, edges: Int64, matches: list[Match], blend: int
) -> Int64:
    n, up, back = node.side, int(node.y > 0), int(node.x > 0)
    if not matches:
        return predict_smooth(edges, n, planar=True)
    blocks = np.array(
        [picture.samples[plane, y - up : y + n, x - back : x + n] for _, y, x in matches], np.int64
    )
    if blend == BEST_ALONE:
        return blocks[0, up:, back:]
    errors = np.array([each.error for each in matches])
    excess = 8 * (errors - errors[0]) // (errors[0] * 11 // 16 + 256)
    weights = BLEND_WEIGHTS[np.minimum(excess, 63)]
    weights = 256 * weights // weights.sum()
    weights[0] += 256 - weights.sum()
    mixed = np.tensordot(weights, blocks, 1) + 128 >> 8
    misses = (edges[:, 1 : n + 1] - [mixed[0, back:], mixed[up:, 0]]) * [[up], [back]]
    block = mend_seam(mixed[up:, back:], misses, (11 * int(misses.sum()) + 16 * n) // (32 * n))
    return block + predict_smooth(edges, n, planar=True) + 1 >> 1 if blend == WITH_PLANAR else block
