"""One round of choosing a tree of a tile in `fractal` mode.

Maps are applied to the picture that the round before decodes to, and contexts are read from that
round's tile. So no node waits for another. Of two that cost the same, the earlier wins.
"""

from bisect import insort
from dataclasses import replace

import numpy as np

from fraccodec.attractor.fractal import domain_fits, mapped, missed_in_luma
from fraccodec.entropy.coder import Coder
from fraccodec.entropy.fractal import code_domain, code_means
from fraccodec.entropy.neighbours import Neighbours
from fraccodec.entropy.residual import code_transform
from fraccodec.format.arrays import PEAK, Int16, Int32, Int64, on_cpu
from fraccodec.format.header import UNIT
from fraccodec.format.partition import Node, Partition, Range
from fraccodec.format.tables.fixed import BIT, CFL_ALPHAS, IDENTITY
from fraccodec.format.tile import QUARTERS, Kind, TileCode, mean_step
from fraccodec.prediction.chroma import share_of
from fraccodec.rdo.candidates import NOTHING, Candidate, Coded, Pricing, cost_key
from fraccodec.rdo.options import MAP_SURCHARGE, Round
from fraccodec.residual.trellis import NEVER


def revise(previous: TileCode, picture: Int16, round_: Round, model: Int32) -> TileCode:
    before, pricer = Partition(previous), Coder(model.tolist())
    partition = Partition(
        replace(previous, ranges=previous.ranges.copy(), levels=previous.levels.copy())
    )
    preset, tree, refit = round_.preset, round_.tree, round_.refit

    def trial_of(node: Node) -> FractalTrial:
        return FractalTrial(Neighbours(before, node), picture, round_, pricer)

    def place(node: Node, best: Coded) -> None:
        partition.place(node, best.range)
        partition.levels(node)[:] = best.levels

    def choose_node(node: Node) -> int:
        whole, split = NEVER, 0
        if not partition.overhangs(node) and node.side <= preset.largest:
            trial = trial_of(node)
            best = trial.run(partition.coding.has_maps)
            whole, split = trial.with_split_flag(best, preset.smallest, preset.split_floor)
        for child in partition.children(node):
            split += choose_node(child) if split < whole else 0
        if split >= whole:
            place(node, best)
        return min(split, whole)

    if refit:
        for node in before.leaves(tree):
            if before.at(*node[:3]).kind != Kind.DC:
                is_settled = on_cpu(refit.moved)[node.y // UNIT, node.x // UNIT] <= refit.most_moved
                place(node, trial_of(node).run(bool(is_settled)))
    else:
        for superblock in partition.superblocks():
            if superblock.tree == tree:
                choose_node(superblock)
    partition.store()
    return partition.tile


class FractalTrial(Pricing):
    """One node while it is being tried as a range."""

    def __init__(self, around: Neighbours, picture: Int16, round_: Round, pricer: Coder) -> None:
        super().__init__(around, round_, pricer)
        self._picture, self._round, self._node = picture, round_, around.node
        self._original = self._node.block(on_cpu(round_.original))[self._node.planes].astype(
            np.int64
        )
        unit = (
            int(mean_step(around.partition.coding, self._node.side, self.masking))
            * self._node.side**2
        )
        means = [(32 * int(block.sum()) + unit) // (2 * unit) for block in self._original]
        self._flat = Range(
            mean=(*means, 0)[:2], masking=self.masking, side=self._node.side, kind=Kind.DC
        )
        self._kept: list[Candidate] = []
        self._best = NOTHING

    def run(self, may_map: bool) -> Coded:
        flat = self._candidate(self._flat)
        self._try_transforms(flat)
        if may_map and self._propose_maps(flat):
            for candidate in self._kept:
                self._try_transforms(candidate)
        return self._best

    def _propose_maps(self, flat: Candidate) -> bool:
        """Whether any is worth the trellis."""
        (_, y, x, side), preset = self._node, self._round.preset
        old = self.around.partition.at(*self._node[:3])
        if old.side == side and old.kind != Kind.DC:
            self._propose(old.dy, old.dx, old.isometry, old.contrast)
        if not self._round.refit:
            if self._best.cost < preset.map_floor * BIT:
                return False
            self._propose(-side // 2, -side // 2, 0, QUARTERS // 2)  # it continues a gradient
            shortlist = on_cpu(self._round.shortlists[self._node.size])[y // side, x // side]
            for dy, dx, _, isometry, contrast in shortlist.tolist():
                self._propose(dy, dx, isometry, contrast)
            if not self._kept or self._kept[0].cost > flat.cost + preset.margin * BIT:
                return False
            for _ in range(preset.refinements):
                self._refine((-2, 0, 0), (2, 0, 0), (0, -2, 0), (0, 2, 0))
        for _ in range(preset.contrast_refinements * bool(self._kept)):
            self._refine((0, 0, -1), (0, 0, 1))
        return True

    def _refine(self, *changes: tuple[int, int, int]) -> None:
        best = self._kept[0].range
        for down, across, contrast in changes:
            self._propose(best.dy + down, best.dx + across, best.isometry, best.contrast + contrast)

    def _propose(self, dy: int, dx: int, isometry: int, contrast: int) -> None:
        if abs(contrast) == QUARTERS:
            contrast = contrast // QUARTERS * self._round.preset.steepest
        r = self._flat._replace(
            kind=Kind.DOUBLE_SIZE, dy=dy, dx=dx, isometry=isometry, contrast=contrast
        )
        is_new = all(kept.range._replace(cfl=r.cfl) != r for kept in self._kept)
        if (
            0 < abs(contrast) <= QUARTERS
            and is_new
            and domain_fits(self.around.partition, self._node, r)
        ):
            insort(self._kept, self._candidate(r), key=cost_key)
            del self._kept[self._round.preset.rd_candidates :]

    def _candidate(self, r: Range) -> Candidate:
        """Chroma's alphas are chosen on the way."""
        price = self.price(code_domain, r) + MAP_SURCHARGE * (r.kind != Kind.DC)
        residuals = list(
            self._original - mapped(self.around.partition, self._picture, self._node, r)
        )
        if self._node.tree:
            missed = missed_in_luma(self._picture, self._node, r)
            for component, miss in enumerate(residuals):
                cfl_price, r = self._choose_cfl(r, component, missed, miss)
                share = share_of(missed, -int(CFL_ALPHAS[r.cfl[component]]))
                price, residuals[component] = price + cfl_price, (miss + share).clip(-PEAK, PEAK)
        return Candidate(price + self.estimate(residuals, 0), price, r, residuals)

    def _choose_cfl(
        self, r: Range, component: int, missed: Int64, miss: Int64
    ) -> tuple[int, Range]:
        """None, the nearest to least squares, or a neighbour's: whichever pays best."""
        beside = [near.cfl[component] for near in self.around.near[:2]]
        return self.with_cfl(
            r, component, missed, miss, lambda nearest: (0, nearest, *beside), CFL_ALPHAS.item
        )

    def _try_transforms(self, candidate: Candidate) -> None:
        if candidate.price >= self._best.cost:
            return
        self._try_in_full(candidate)
        if self._round.preset.transforms > 1:
            plain = candidate.range._replace(transform=IDENTITY)
            cost = self.price(code_transform, plain) + self.estimate(candidate.residuals, IDENTITY)
            usual = self.price(code_transform, candidate.range) + candidate.cost - candidate.price
            if cost < usual:
                self._try_in_full(candidate._replace(range=plain))

    def _try_in_full(self, candidate: Candidate) -> None:
        coded = self.quantised(candidate, self._best.cost)
        cost = coded.cost + self.price(code_means, coded.range, coded.levels)
        self._best = min(self._best, coded._replace(cost=cost), key=cost_key)
