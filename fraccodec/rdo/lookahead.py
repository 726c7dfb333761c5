"""A quick look at a `hybrid` superblock, which says where the real trials are worth their time.

Each node is predicted from the original's samples in only two ways, and nothing is quantised.
"""

from typing import NamedTuple

import numpy as np

from fraccodec.entropy.coder import Coder
from fraccodec.entropy.neighbours import Neighbours
from fraccodec.format.arrays import PEAK, Int16
from fraccodec.format.header import UNIT
from fraccodec.format.partition import Node, Partition, Range
from fraccodec.format.tables.fixed import ANGLES, BIT, CFL_ALPHAS, TANGENTS
from fraccodec.format.tile import Kind
from fraccodec.prediction.chroma import share_of
from fraccodec.prediction.picture import Picture
from fraccodec.prediction.reconstruction import Predictor
from fraccodec.rdo.candidates import Pricing, dot, nearest_alpha
from fraccodec.rdo.options import ANGLE_PRICE, RANGE_PRICE, HybridInputs
from fraccodec.residual.trellis import NEVER


class Forecast(NamedTuple):
    whole: int  # an estimate; NEVER if the node is not to be tried as a range
    split: int  # the same for its quarters
    angle: int = 0  # in which the original changes least

    @property
    def least(self) -> int:
        return min(self.whole, self.split)


def look_ahead(
    partition: Partition, picture: Picture, inputs: HybridInputs, pricer: Coder, superblock: Node
) -> dict[Node, Forecast]:
    """It leaves the original's samples in the superblock, and the frontier as it was."""
    preset, forecasts = inputs.presets[superblock.tree], {}

    def estimate_whole(node: Node, angle: int) -> int:
        pricing, predictor = (
            Pricing(Neighbours(partition, node), inputs, pricer),
            Predictor(picture, node),
        )
        smooth, slanted = (
            _estimate_with(
                pricing,
                predictor,
                inputs.original,
                Range(side=node.side, kind=kind, variant=variant),
            )
            for kind, variant in [(Kind.PLANAR, 0), (Kind.ANGULAR, codable_angle(node, angle))]
        )
        return min(smooth, slanted + ANGLE_PRICE) + RANGE_PRICE * len(node.planes)

    def forecast(node: Node) -> int:
        whole, angle = NEVER, 0
        if not partition.overhangs(node) and node.side <= preset.largest:
            angle = _smoothest_angle(inputs.original, node)
            whole = estimate_whole(node, angle) if preset.smallest < preset.largest else 0
            if node.side <= preset.smallest or whole <= preset.split_floor * BIT:
                picture.advance(node)
                forecasts[node] = Forecast(whole, NEVER, angle)
                return whole
        forecasts[node] = Forecast(whole, sum(map(forecast, partition.children(node))), angle)
        return forecasts[node].least

    planes, frontier = superblock.planes, picture.frontier(superblock).copy()
    superblock.block(picture.samples)[planes] = superblock.block(inputs.original)[planes]
    forecast(superblock)
    picture.frontier(superblock)[:] = frontier
    return forecasts


def codable_angle(node: Node, angle: int) -> int:
    """The smallest ranges have only every second angle."""
    return angle & (ANGLES - 1 if node.side > UNIT else ANGLES - 2)


def _estimate_with(pricing: Pricing, predictor: Predictor, original: Int16, r: Range) -> int:
    node = predictor.node
    misses = [node.block(original[plane]) - predictor.predict(r, plane) for plane in node.planes]
    if node.tree:
        detail = predictor.luma_detail(r)
        for component, miss in enumerate(misses):
            alpha = int(CFL_ALPHAS[nearest_alpha(dot(detail, miss), dot(detail, detail))])
            misses[component] = (miss + share_of(detail, -alpha)).clip(-PEAK, PEAK)
    return pricing.estimate(misses, 0)


def _direction(angle: int) -> tuple[int, int]:
    """The cosine of twice the angle, and half its sine, in 4096ths."""
    from_left = angle < ANGLES // 2
    lean = 16 - angle if from_left else angle - 48
    tangent = int(np.sign(lean) * TANGENTS[abs(lean)])
    dx, dy = (-32, tangent) if from_left else (tangent, -32)
    norm = dx**2 + dy**2
    return 4096 * (dx**2 - dy**2) // norm, 4096 * dx * dy // norm


_DIRECTIONS = [_direction(angle) for angle in range(ANGLES)]


def _smoothest_angle(original: Int16, node: Node) -> int:
    """By the structure tensor, from the two diagonal differences at each sample's top left."""
    _, y, x, side = node
    samples = original[:, max(y - 1, 0) : y + side, max(x - 1, 0) : x + side][node.planes].astype(
        np.int64
    )
    down, up = samples[:, 1:, 1:] - samples[:, :-1, :-1], samples[:, :-1, 1:] - samples[:, 1:, :-1]
    along, across = int((down * up).sum()), int((down**2 - up**2).sum())

    def change(angle: int) -> tuple[int, int]:
        cosine, sine = _DIRECTIONS[angle % ANGLES]
        return along * cosine + across * sine, angle % ANGLES

    best = min(change(0), change(ANGLES // 2))  # it is a sinusoid, so halving finds its least
    for stride in 16, 8, 4, 2, 1:
        best = min(best, change(best[1] - stride), change(best[1] + stride))
    return best[1]
