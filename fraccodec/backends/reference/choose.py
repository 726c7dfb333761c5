"""The ordered pass of `hybrid` mode: choose each cell's quadtree against decoded samples.

Every node's predictions go through three sieves: an estimate under the cosine transform, an
estimate under the other transforms, and the trellis. Of two that cost the same, the earlier wins.
"""

from bisect import insort
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from fraccodec.arrays import Int16, Int64
from fraccodec.backends.host import Choice
from fraccodec.backends.reference import hybrid_syntax as syntax
from fraccodec.backends.reference.coder import Coder, cost_of
from fraccodec.backends.reference.levels import Scan, busy_of
from fraccodec.backends.reference.maps import has_domain
from fraccodec.backends.reference.picture import Picture
from fraccodec.backends.reference.rebuild import Site, add_detail
from fraccodec.backends.reference.surroundings import Surroundings, is_angled, split_context
from fraccodec.backends.reference.transform import forward
from fraccodec.backends.reference.tree import Node, Range, Tree
from fraccodec.backends.reference.trellis import NEVER, quantise
from fraccodec.code import UNIT, Kind
from fraccodec.tables.fixed import ANGLES, BIT, FITTED, SLOPES


class Candidate(NamedTuple):
    cost: int
    price: int  # of the prediction alone
    range: Range
    residuals: list[Int64]


def choose_node(tree: Tree, picture: Picture, choice: Choice, pricer: Coder, node: Node) -> int:
    """Leave the node coded in the cheapest way found, and return the cost."""
    sieves, whole, split = choice.sieves[node.layer], NEVER, 0
    if not tree.overhangs(node) and node.side <= sieves.largest:
        trial = Trial(Surroundings(tree, node), Site(picture, node), choice, pricer)
        whole, best, levels = trial.run()
        split, logit = NEVER, pricer.logit(split_context(trial.around), 0)
        if node.side > sieves.smallest and whole > sieves.split_floor * BIT << (not any(best.busy)):
            split = cost_of(logit, 1)
        whole += cost_of(logit, 0) if node.side > UNIT else 0
    for child in tree.children(node):
        if split < whole:
            split += choose_node(tree, picture, choice, pricer, child)
    if split < whole:
        return split
    tree.place(node, best)
    node.block(tree.tile.levels)[node.planes] = levels
    trial.site.rebuild(tree, best)
    return whole


class Trial:
    """One node while it is being tried as a range."""

    def __init__(self, around: Surroundings, site: Site, choice: Choice, pricer: Coder) -> None:
        self.around, self.site, self._choice, self._pricer = around, site, choice, pricer
        self._node, self._sieves = around.node, choice.sieves[around.node.layer]
        self._step = around.tree.coding.step
        self._kept: list[Candidate] = []
        self._angle_costs: dict[int, int] = {}

    def run(self) -> tuple[int, Range, list[Int16]]:
        self._propose_borders()
        if self.around.tree.coding.has_maps:
            for r in self._maps():
                if r.kind == Kind.IMPLIED or has_domain(self.site.picture, self._node, r):
                    self._propose(r)
        finalists = []
        for _, price, r, residuals in self._kept:
            for transform in range(self._sieves.transforms):
                r = r._replace(transform=transform)
                cost = (
                    price
                    + self._estimate(residuals, transform)
                    + self._price(syntax.code_transform, r)
                )
                finalists.append(Candidate(cost, price, r, residuals))
        finalists.sort(key=lambda candidate: candidate.cost)
        hopeless = finalists[0].cost * (64 + self._sieves.margin) // 64 + 4 * BIT
        best: tuple[int, Range, list[Int16]] = NEVER, Range(), []
        for candidate in finalists[: self._sieves.finalists]:
            if candidate.cost <= hopeless:
                best = min(best, self._try_in_full(candidate, best[0]), key=lambda tried: tried[0])
        return best

    def _propose_borders(self) -> None:
        self._propose(Range(kind=Kind.PLANAR))
        self._propose(Range(kind=Kind.FLAT))
        stride, costs = self._sieves.angle_stride, self._angle_costs
        self._propose_angles(*(near.variant for near in self.around.near if is_angled(near)))
        self._propose_angles(*range(16, 16 + ANGLES, stride))
        while (stride := stride // 2) >= self._sieves.finest_stride:
            centre = min(costs, key=lambda angle: (costs[angle], angle))
            self._propose_angles(centre - stride, centre + stride)

    def _propose_angles(self, *angles: int) -> None:
        mask = ANGLES - 1 if self._node.side > UNIT else ANGLES - 2
        for angle in (each & mask for each in angles):
            if angle not in self._angle_costs:
                self._angle_costs[angle] = self._propose(Range(kind=Kind.ANGLED, variant=angle))

    def _maps(self) -> Iterator[Range]:
        (layer, y, x, side), around = self._node, self.around
        yield from (Range(kind=Kind.IMPLIED, variant=blend) for blend in range(self._sieves.blends))
        for index, near in enumerate(around.near[: 2 + layer]):
            if index == 1 and near[:2] == around.left[:2]:
                continue
            if near.kind > Kind.IMPLIED and (near.kind != Kind.COPIED or near.isometry):
                yield Range(
                    near.dy, near.dx, kind=near.kind, isometry=near.isometry, contrast=near.contrast
                )
            yield Range(near.dy, near.dx, kind=Kind.COPIED)
        for dy, dx, kind, isometry, contrast in self._choice.shortlists[around.size][
            y // side, x // side
        ].tolist():
            if contrast and self._sieves.shortlisted:
                yield Range(dy, dx, kind=kind, isometry=isometry, contrast=contrast)
                if kind == Kind.SAME_SIZE and contrast >= 3:
                    yield Range(dy, dx, kind=Kind.COPIED, isometry=isometry)

    def _propose(self, r: Range) -> int:
        node, room = self._node, self._sieves.predictions
        self._pricer.cost = 0
        r = syntax.code_prediction(self._pricer, self.around, r._replace(side=node.side))
        price, residuals = self._pricer.cost, []
        if len(self._kept) == room and price >= self._kept[-1].cost:
            return NEVER
        detail = self.site.luma_detail(r) if node.layer else None
        for plane in node.planes:
            original, block = node.block(self._choice.original[plane]), self.site.predict(r, plane)
            if detail is not None:
                slope_price, r = self._choose_slope(r, plane, detail, original - block)
                price += slope_price
                block = add_detail(block, self.site.slope(plane, r.slope[plane - 1]), detail)
            residuals.append(original - block)
        cost = price + self._estimate(residuals, 0)
        insort(
            self._kept, Candidate(cost, price, r, residuals), key=lambda candidate: candidate.cost
        )
        del self._kept[room:]
        return cost

    def _choose_slope(self, r: Range, plane: int, detail: Int64, miss: Int64) -> tuple[int, Range]:
        """None, the fitted one or the nearest to least squares: whichever pays best."""
        energy, product = (4 * int((detail * other >> 2).sum()) for other in (detail, miss))
        halfway = SLOPES[2:-2:2].astype(np.int64) + SLOPES[4::2]
        nearest = 2 + 2 * int(np.count_nonzero(128 * abs(product) > halfway * energy))
        options = []
        for index in 0, FITTED, nearest + (product < 0):
            slope, option = (
                self.site.slope(plane, index),
                r._replace(slope=syntax.put(r.slope, plane - 1, index)),
            )
            change = slope * (slope * energy - 128 * product) >> 4
            price = self._price(syntax.code_slope, option, plane - 1)
            options.append(
                (price + 8 * change * self._choice.weight // self._step**2, price, option)
            )
        return min(options, key=lambda option: option[0])[1:]

    def _estimate(self, residuals: list[Int64], transform: int) -> int:
        """The sum of log₂(1 + (coefficient / knee)²), drawn straight between powers of two."""
        total, knee = 0, self._choice.knee
        for residual in residuals:
            scaled = (
                np.minimum(abs(forward(residual, transform)), 200 * knee) * (2**20 // knee) >> 16
            )
            logs = ((256 + scaled**2).astype(np.float32).view(np.int32) >> 15) - (127 + 8 << 8)
            total += int(logs.sum()) * self._choice.estimate_weight >> 6
        return total

    def _try_in_full(self, candidate: Candidate, to_beat: int) -> tuple[int, Range, list[Int16]]:
        _, cost, r, residuals = candidate
        transform_price = self._price(syntax.code_transform, r)
        levels = [np.zeros(residual.shape, np.int16) for residual in residuals]
        for index, residual in enumerate(residuals):
            logit = self._pricer.logit(syntax.coded_context(self.around, r, index), 0)
            without, with_levels = (
                cost_of(logit, 0),
                cost_of(logit, 1) + (0 if r.busy[0] else transform_price),
            )
            found = quantise(
                forward(residual, r.transform), Scan(self.around, r, index, levels[0]),
                self._pricer, self._choice, self._step, to_beat - cost - with_levels,
            )  # fmt: skip
            if with_levels + found.coded < without + found.uncoded:
                levels[index], r = (
                    found.levels,
                    r._replace(busy=syntax.put(r.busy, index, busy_of(found.levels))),
                )
            cost += min(with_levels + found.coded, without + found.uncoded)
        return cost, r if any(r.busy) else r._replace(transform=0), levels

    def _price(self, code: Callable[..., object], *arguments: object) -> int:
        self._pricer.cost = 0
        code(self._pricer, self.around, *arguments)
        return self._pricer.cost
