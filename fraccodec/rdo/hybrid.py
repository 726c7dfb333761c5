"""`hybrid` mode's choice for each superblock, in decoding order and against decoded samples.

Every node's predictions go through three rounds: an estimate under the cosine transform, an
estimate under the other transforms, and the trellis. Of two that cost the same, the earlier wins.
"""

from bisect import insort
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from math import isqrt

from fraccodec.entropy import hybrid as syntax
from fraccodec.entropy.coder import Coder, Writer, cost_of
from fraccodec.entropy.neighbours import Neighbours, is_angular, split_context
from fraccodec.entropy.quadtree import code_node
from fraccodec.entropy.residual import code_transform
from fraccodec.format.arrays import Int16, Int32, Int64, on_cpu
from fraccodec.format.partition import Node, Partition, Range
from fraccodec.format.tables.fixed import ANGLES, BIT, FITTED
from fraccodec.format.tile import Kind, TileCode
from fraccodec.prediction.chroma import add_detail
from fraccodec.prediction.picture import Picture
from fraccodec.prediction.reconstruction import Predictor
from fraccodec.prediction.stored import has_domain
from fraccodec.rdo.candidates import NOTHING, Candidate, Coded, Pricing, cost_key
from fraccodec.rdo.lookahead import codable_angle, look_ahead
from fraccodec.rdo.options import RATE_GAIN, HybridInputs
from fraccodec.residual.trellis import NEVER


def choose_hybrid(
    tile: TileCode, inputs: HybridInputs, model: Int32, rate: int
) -> tuple[Int16, bytes]:
    """Fill a blank tile with the cheapest code found, and return its decoded planes and its stream.

    Each superblock is written once it is chosen, so prices follow the model as it learns.
    """
    partition, writer = Partition(tile), Writer(model.tolist(), rate)
    picture, pricer = Picture(partition), Coder(writer.model)

    def choose_node(node: Node, parents: int | None) -> int:
        """Leave the node coded in the cheapest way found, and return the cost."""
        preset, forecast = inputs.presets[node.tree], forecasts[node]
        whole, split, angle, rest = NEVER, 0, None, forecast.split
        if forecast.whole < NEVER:
            around = Neighbours(partition, node)
            if forecast.whole - forecast.split > _leeway(forecast.whole, preset.whole_margin):
                split = cost_of(pricer.logit(split_context(around), 0), 1)
            else:
                trial = HybridTrial(around, Predictor(picture, node), inputs, pricer)
                best, angle = trial.run(forecast.angle, parents), trial.best_angle
                smallest = preset.smallest if forecast.split < NEVER else node.side
                whole, split = trial.with_split_flag(best, smallest, 0)
        for done, child in enumerate(partition.children(node)):
            if split < whole < NEVER:
                # The trial of the whole has shown how the forecasts compare with real costs.
                expected = rest * best.cost // forecast.whole * 15 >> 4
                doubt = _leeway(whole, preset.split_margin) * (4 - done) >> 2
                split = split if split + expected - doubt < whole else NEVER
            if split < whole:
                split += choose_node(child, angle)
                rest -= forecasts[child].least
        if split < whole:
            return split
        partition.place(node, best.range)
        partition.levels(node)[:] = best.levels
        trial.predictor.reconstruct(partition, best.range)
        return whole

    usual = inputs.costs
    for number, superblock in enumerate(partition.superblocks()):
        forecasts = look_ahead(partition, picture, inputs, pricer, superblock)
        choose_node(superblock, None)
        code_node(writer, partition, superblock)
        if inputs.budget is not None:
            due, total = inputs.budget[[number, -1]].tolist()
            weight = _steered(usual.quantiser.weight, writer.cost, due, total)
            inputs = replace(
                inputs, costs=usual._replace(quantiser=usual.quantiser._replace(weight=weight))
            )
    partition.store()
    model[:] = writer.model
    return picture.samples, writer.finish()


def _steered(weight: int, spent: int, due: int, total: int) -> int:
    """Rate control: error weighs more while bits are left over, and less while they are owed."""
    change = weight * RATE_GAIN * (due - spent) // (total - due + total // 8 + 1)
    return min(max(weight + change, weight * 5 // 8 + 1), weight * 13 // 8, 255)


def _leeway(cost: int, margin: int) -> int:
    """How far an estimate of this cost may be out."""
    return margin * isqrt(cost * BIT) >> 2


def _near_best(ranked: list[Candidate], margin: int) -> list[Candidate]:
    ceiling = ranked[0].cost + _leeway(ranked[0].cost, margin)
    return [candidate for candidate in ranked if candidate.cost <= ceiling]


class HybridTrial(Pricing):
    """One node while it is being tried as a range."""

    def __init__(
        self, around: Neighbours, predictor: Predictor, inputs: HybridInputs, pricer: Coder
    ) -> None:
        super().__init__(around, inputs, pricer)
        self.predictor, self._inputs = predictor, inputs
        self._node, self._preset = around.node, inputs.presets[around.node.tree]
        self._kept: list[Candidate] = []
        self._angle_costs: dict[int, int] = {}

    @property
    def best_angle(self) -> int | None:
        costs = self._angle_costs
        return min(costs, key=lambda angle: (costs[angle], angle), default=None)

    def run(self, smoothest: int, parents: int | None) -> Coded:
        """The angles are the forecast's, and the best of the node above if that was tried."""
        self._propose(Range(kind=Kind.PLANAR))
        if self._preset.guesses > 1:
            self._propose_angles(smoothest)
        if self._preset.guesses > 2:
            self._propose_intra(parents)
            for r in self._maps() if self.around.partition.coding.has_maps else ():
                if r.kind == Kind.TEMPLATE or has_domain(self.predictor.picture, self._node, r):
                    self._propose(r)
        rd_candidates = []
        for _, price, r, residuals in _near_best(self._kept, self._preset.prediction_margin):
            for transform in range(self._preset.transforms):
                r = r._replace(transform=transform)
                cost = price + self.estimate(residuals, transform) + self.price(code_transform, r)
                rd_candidates.append(Candidate(cost, price, r, residuals))
        rd_candidates.sort(key=cost_key)
        best = NOTHING
        for candidate in _near_best(rd_candidates, self._preset.margin)[
            : self._preset.rd_candidates
        ]:
            best = min(best, self.quantised(candidate, best.cost), key=cost_key)
        return best

    def _propose_intra(self, parents: int | None) -> None:
        count, stride = self._preset.angles, self._preset.widest_stride
        self._propose(Range(kind=Kind.DC))
        if parents is not None:
            self._propose_angles(parents)
        self._propose_angles(*(near.variant for near in self.around.near if is_angular(near)))
        self._propose_angles(*(16 + i * ANGLES // count for i in range(count)))
        while stride >= self._preset.finest_stride and (centre := self.best_angle) is not None:
            self._propose_angles(centre - stride, centre + stride)
            stride //= 2

    def _propose_angles(self, *angles: int) -> None:
        for angle in (codable_angle(self._node, each) for each in angles):
            if angle not in self._angle_costs:
                self._angle_costs[angle] = self._propose(Range(kind=Kind.ANGULAR, variant=angle))

    def _maps(self) -> Iterator[Range]:
        (tree, y, x, side), around = self._node, self.around
        yield from (
            Range(kind=Kind.TEMPLATE, variant=blend) for blend in range(self._preset.blends)
        )
        for index, near in enumerate(around.near[: 2 + tree]):
            if index == 1 and near[:2] == around.left[:2]:
                continue
            if near.kind > Kind.TEMPLATE and (near.kind != Kind.BLOCK_COPY or near.isometry):
                yield Range(
                    near.dy, near.dx, kind=near.kind, isometry=near.isometry, contrast=near.contrast
                )
            yield Range(near.dy, near.dx, kind=Kind.BLOCK_COPY)
        shortlist = on_cpu(self._inputs.shortlists[around.size])[y // side, x // side]
        for dy, dx, kind, isometry, contrast in shortlist.tolist():
            if contrast and self._preset.shortlisted:
                yield Range(dy, dx, kind=kind, isometry=isometry, contrast=contrast)
                if kind == Kind.SAME_SIZE and contrast >= 3:
                    yield Range(dy, dx, kind=Kind.BLOCK_COPY, isometry=isometry)

    def _propose(self, r: Range) -> int:
        node, room = self._node, self._preset.predictions
        self.pricer.cost = 0
        r = syntax.code_prediction(
            self.pricer, self.around, r._replace(side=node.side, masking=self.masking)
        )
        price, residuals = self.pricer.cost, []
        if len(self._kept) == room and price >= self._kept[-1].cost:
            return NEVER
        detail = self.predictor.luma_detail(r) if node.tree else None
        for plane in node.planes:
            original, block = (
                node.block(self._inputs.original[plane]),
                self.predictor.predict(r, plane),
            )
            if detail is not None:
                cfl_price, r = self._choose_cfl(r, plane, detail, original - block)
                price += cfl_price
                block = add_detail(block, self.predictor.cfl_alpha(plane, r.cfl[plane - 1]), detail)
            residuals.append(original - block)
        cost = price + self.estimate(residuals, 0)
        insort(self._kept, Candidate(cost, price, r, residuals), key=cost_key)
        del self._kept[room:]
        return cost

    def _choose_cfl(self, r: Range, plane: int, detail: Int64, miss: Int64) -> tuple[int, Range]:
        """None, the fitted one or the nearest to least squares: whichever pays best."""
        alpha_of = partial(self.predictor.cfl_alpha, plane)
        return self.with_cfl(
            r, plane - 1, detail, miss, lambda nearest: (0, FITTED, nearest), alpha_of
        )
