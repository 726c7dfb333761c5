"""`hybrid` mode's choice of each cell's quadtree, in decoding order and against decoded samples.

Every node's predictions go through three rounds: an estimate under the cosine transform, an
estimate under the other transforms, and the trellis. Of two that cost the same, the earlier wins.
"""

from bisect import insort
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from fraccodec.entropy import hybrid as syntax
from fraccodec.entropy.coder import Coder, cost_of
from fraccodec.entropy.levels import Scan, activity_of
from fraccodec.entropy.neighbours import Neighbours, is_angular, split_context
from fraccodec.format.arrays import Int16, Int64
from fraccodec.format.header import UNIT
from fraccodec.format.tables.fixed import ANGLES, BIT, CFL_ALPHAS, FITTED
from fraccodec.format.tile import Kind
from fraccodec.format.tree import Node, Range, Tree
from fraccodec.prediction.chroma import add_detail
from fraccodec.prediction.picture import Picture
from fraccodec.prediction.reconstruction import Site
from fraccodec.prediction.stored import has_domain
from fraccodec.rdo.options import Choice
from fraccodec.residual.transform import estimate, forward
from fraccodec.residual.trellis import NEVER, quantise


class Candidate(NamedTuple):
    cost: int
    price: int  # of the prediction alone
    range: Range
    residuals: list[Int64]


def choose_node(tree: Tree, picture: Picture, choice: Choice, pricer: Coder, node: Node) -> int:
    """Leave the node coded in the cheapest way found, and return the cost."""
    preset, whole, split = choice.presets[node.layer], NEVER, 0
    if not tree.overhangs(node) and node.side <= preset.largest:
        trial = Trial(Neighbours(tree, node), Site(picture, node), choice, pricer)
        whole, best, levels = trial.run()
        split, logit = NEVER, pricer.logit(split_context(trial.around), 0)
        if node.side > preset.smallest and whole > preset.split_floor * BIT << (
            not any(best.activity)
        ):
            split = cost_of(logit, 1)
        whole += cost_of(logit, 0) if node.side > UNIT else 0
    for child in tree.children(node):
        if split < whole:
            split += choose_node(tree, picture, choice, pricer, child)
    if split < whole:
        return split
    tree.place(node, best)
    node.block(tree.tile.levels)[node.planes] = levels
    trial.site.reconstruct(tree, best)
    return whole


class Trial:
    """One node while it is being tried as a range."""

    def __init__(self, around: Neighbours, site: Site, choice: Choice, pricer: Coder) -> None:
        self.around, self.site, self._choice, self._pricer = around, site, choice, pricer
        self._node, self._preset = around.node, choice.presets[around.node.layer]
        self._qstep = around.tree.coding.qstep
        self._kept: list[Candidate] = []
        self._angle_costs: dict[int, int] = {}

    def run(self) -> tuple[int, Range, list[Int16]]:
        self._propose_intra()
        if self.around.tree.coding.has_maps:
            for r in self._maps():
                if r.kind == Kind.TEMPLATE or has_domain(self.site.picture, self._node, r):
                    self._propose(r)
        finalists = []
        for _, price, r, residuals in self._kept:
            for transform in range(self._preset.transforms):
                r = r._replace(transform=transform)
                cost = (
                    price
                    + self._estimate(residuals, transform)
                    + self._price(syntax.code_transform, r)
                )
                finalists.append(Candidate(cost, price, r, residuals))
        finalists.sort(key=lambda candidate: candidate.cost)
        hopeless = finalists[0].cost * (64 + self._preset.margin) // 64 + 4 * BIT
        best: tuple[int, Range, list[Int16]] = NEVER, Range(), []
        for candidate in finalists[: self._preset.finalists]:
            if candidate.cost <= hopeless:
                best = min(best, self._try_in_full(candidate, best[0]), key=lambda tried: tried[0])
        return best

    def _propose_intra(self) -> None:
        self._propose(Range(kind=Kind.PLANAR))
        self._propose(Range(kind=Kind.DC))
        stride, costs = self._preset.angle_stride, self._angle_costs
        self._propose_angles(*(near.variant for near in self.around.near if is_angular(near)))
        self._propose_angles(*range(16, 16 + ANGLES, stride))
        while (stride := stride // 2) >= self._preset.finest_stride:
            centre = min(costs, key=lambda angle: (costs[angle], angle))
            self._propose_angles(centre - stride, centre + stride)

    def _propose_angles(self, *angles: int) -> None:
        mask = ANGLES - 1 if self._node.side > UNIT else ANGLES - 2
        for angle in (each & mask for each in angles):
            if angle not in self._angle_costs:
                self._angle_costs[angle] = self._propose(Range(kind=Kind.ANGULAR, variant=angle))

    def _maps(self) -> Iterator[Range]:
        (layer, y, x, side), around = self._node, self.around
        yield from (
            Range(kind=Kind.TEMPLATE, variant=blend) for blend in range(self._preset.blends)
        )
        for index, near in enumerate(around.near[: 2 + layer]):
            if index == 1 and near[:2] == around.left[:2]:
                continue
            if near.kind > Kind.TEMPLATE and (near.kind != Kind.BLOCK_COPY or near.isometry):
                yield Range(
                    near.dy, near.dx, kind=near.kind, isometry=near.isometry, contrast=near.contrast
                )
            yield Range(near.dy, near.dx, kind=Kind.BLOCK_COPY)
        for dy, dx, kind, isometry, contrast in self._choice.shortlists[around.size][
            y // side, x // side
        ].tolist():
            if contrast and self._preset.shortlisted:
                yield Range(dy, dx, kind=kind, isometry=isometry, contrast=contrast)
                if kind == Kind.SAME_SIZE and contrast >= 3:
                    yield Range(dy, dx, kind=Kind.BLOCK_COPY, isometry=isometry)

    def _propose(self, r: Range) -> int:
        node, room = self._node, self._preset.predictions
        self._pricer.cost = 0
        r = syntax.code_prediction(self._pricer, self.around, r._replace(side=node.side))
        price, residuals = self._pricer.cost, []
        if len(self._kept) == room and price >= self._kept[-1].cost:
            return NEVER
        detail = self.site.luma_detail(r) if node.layer else None
        for plane in node.planes:
            original, block = node.block(self._choice.original[plane]), self.site.predict(r, plane)
            if detail is not None:
                cfl_price, r = self._choose_cfl(r, plane, detail, original - block)
                price += cfl_price
                block = add_detail(block, self.site.cfl_alpha(plane, r.cfl[plane - 1]), detail)
            residuals.append(original - block)
        cost = price + self._estimate(residuals, 0)
        insort(
            self._kept, Candidate(cost, price, r, residuals), key=lambda candidate: candidate.cost
        )
        del self._kept[room:]
        return cost

    def _choose_cfl(self, r: Range, plane: int, detail: Int64, miss: Int64) -> tuple[int, Range]:
        """None, the fitted one or the nearest to least squares: whichever pays best."""
        energy, product = (4 * int((detail * other >> 2).sum()) for other in (detail, miss))
        halfway = CFL_ALPHAS[2:-2:2].astype(np.int64) + CFL_ALPHAS[4::2]
        nearest = 2 + 2 * int(np.count_nonzero(128 * abs(product) > halfway * energy))
        options = []
        for index in 0, FITTED, nearest + (product < 0):
            alpha, option = (
                self.site.cfl_alpha(plane, index),
                r._replace(cfl=syntax.put(r.cfl, plane - 1, index)),
            )
            change = alpha * (alpha * energy - 128 * product) >> 4
            price = self._price(syntax.code_cfl, option, plane - 1)
            options.append(
                (
                    price + 8 * change * self._choice.quantiser.weight // self._qstep**2,
                    price,
                    option,
                )
            )
        return min(options, key=lambda option: option[0])[1:]

    def _estimate(self, residuals: list[Int64], transform: int) -> int:
        knee, weight = self._choice.knee, self._choice.estimate_weight
        return sum(estimate(residual, transform, knee) * weight >> 6 for residual in residuals)

    def _try_in_full(self, candidate: Candidate, to_beat: int) -> tuple[int, Range, list[Int16]]:
        _, cost, r, residuals = candidate
        transform_price = self._price(syntax.code_transform, r)
        levels = [np.zeros(residual.shape, np.int16) for residual in residuals]
        for index, residual in enumerate(residuals):
            logit = self._pricer.logit(syntax.coded_context(self.around, r, index), 0)
            without, with_levels = (
                cost_of(logit, 0),
                cost_of(logit, 1) + (0 if r.activity[0] else transform_price),
            )
            found = quantise(
                forward(residual, r.transform), Scan(self.around, r, index, levels[0]),
                self._pricer, self._choice.quantiser, self._qstep, to_beat - cost - with_levels,
            )  # fmt: skip
            if with_levels + found.coded < without + found.uncoded:
                levels[index], r = (
                    found.levels,
                    r._replace(activity=syntax.put(r.activity, index, activity_of(found.levels))),
                )
            cost += min(with_levels + found.coded, without + found.uncoded)
        return cost, r if any(r.activity) else r._replace(transform=0), levels

    def _price(self, code: Callable[..., object], *arguments: object) -> int:
        self._pricer.cost = 0
        code(self._pricer, self.around, *arguments)
        return self._pricer.cost
