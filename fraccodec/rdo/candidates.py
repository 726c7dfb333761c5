"""Candidates for a range and what they cost, which `hybrid` and `fractal` mode share.

Costs are in 256ths of a bit, with error converted at the quantiser's rate of exchange.
"""

from collections.abc import Callable, Iterable
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from fraccodec.entropy.coder import Coder, cost_of
from fraccodec.entropy.hybrid import code_cfl
from fraccodec.entropy.levels import Scan, activity_of
from fraccodec.entropy.neighbours import Neighbours, split_context
from fraccodec.entropy.residual import code_transform, coded_context
from fraccodec.format.arrays import Int16, Int64, on_cpu
from fraccodec.format.header import SUPERBLOCK, UNIT
from fraccodec.format.partition import Range, put
from fraccodec.format.tables.fixed import BIT, CFL_ALPHAS
from fraccodec.format.tables.visual import qstep_of, raised, rise_of
from fraccodec.rdo.options import AqOffsets, Costs, HybridInputs, Round
from fraccodec.residual.transform import estimate, forward
from fraccodec.residual.trellis import NEVER, quantise


class Candidate(NamedTuple):
    cost: int  # an estimate
    price: int  # of the prediction alone
    range: Range
    residuals: list[Int64]


class Coded(NamedTuple):
    cost: int
    range: Range
    levels: list[Int16]


NOTHING = Coded(NEVER, Range(), [])
cost_key = attrgetter("cost")


class Pricing:
    """The costs of the ways to code one node."""

    def __init__(self, around: Neighbours, options: HybridInputs | Round, pricer: Coder) -> None:
        self.around, self.pricer = around, pricer
        self._costs, self.masking = options.costs, 0
        if options.aq_offsets is not None:
            self._set_rd_parameters(on_cpu(options.aq_offsets))
        coding = around.partition.coding
        self._qstep = qstep_of(coding, self.masking)
        self._rise = rise_of(coding, around.node.tree, self.masking)

    def _set_rd_parameters(self, aq_offsets: AqOffsets) -> None:
        """A node takes its superblock's step. Its error's weight makes up the rest of its own."""
        tree, y, x, _ = self.around.node
        quantiser, estimator = self._costs
        own = int(aq_offsets[tree, self.around.size, y // UNIT, x // UNIT])
        self.masking = (
            int(aq_offsets[tree, -1, (y & -SUPERBLOCK) // UNIT, (x & -SUPERBLOCK) // UNIT]) + 2 >> 2
        )
        weight = raised(quantiser.weight, 2 * min(max(4 * self.masking - own, -20), 20))
        self._costs = Costs(
            quantiser._replace(weight=min(max(weight, 1), 255)),
            estimator._replace(knee=max(raised(estimator.knee, own), 1)),
        )

    def price(self, code: Callable[..., object], *arguments: object) -> int:
        self.pricer.cost = 0
        code(self.pricer, self.around, *arguments)
        return self.pricer.cost

    def estimate(self, residuals: list[Int64], transform: int) -> int:
        knee, weight = self._costs.estimator
        return sum(
            estimate(residual, transform, self._rise, knee) * weight >> 6 for residual in residuals
        )

    def with_cfl(
        self, r: Range, component: int, detail: Int64, miss: Int64,
        indices: Callable[[int], Iterable[int]], alpha_of: Callable[[int], int],
    ) -> tuple[int, Range]:  # fmt: skip
        """The range with the alpha that pays best, and that alpha's price.

        `indices` gives those to try, from the one nearest to least squares.
        """
        energy, product, options = dot(detail, detail), dot(detail, miss), []
        for index in indices(nearest_alpha(product, energy)):
            alpha, option = alpha_of(index), r._replace(cfl=put(r.cfl, component, index))
            change = alpha * (alpha * energy - 128 * product) >> 4
            price = self.price(code_cfl, option, component)
            cost = price + 8 * change * self._costs.quantiser.weight // self._qstep**2
            options.append((cost, price, option))
        return min(options, key=lambda option: option[0])[1:]

    def quantised(self, candidate: Candidate, to_beat: int) -> Coded:
        _, cost, r, residuals = candidate
        transform_price = self.price(code_transform, r)
        levels = [np.zeros(residual.shape, np.int16) for residual in residuals]
        for component, residual in enumerate(residuals):
            logit = self.pricer.logit(coded_context(self.around, r, component), 0)
            without = cost_of(logit, 0)
            with_levels = cost_of(logit, 1) + (0 if r.activity[0] else transform_price)
            found = quantise(
                forward(residual, r.transform, self._rise),
                Scan(self.around, r, component, levels[0]),
                self.pricer, self._costs.quantiser, self._qstep, to_beat - cost - with_levels,
            )  # fmt: skip
            if with_levels + found.coded < without + found.uncoded:
                levels[component] = found.levels
                r = r._replace(activity=put(r.activity, component, activity_of(found.levels)))
            cost += min(with_levels + found.coded, without + found.uncoded)
        return Coded(cost, r if any(r.activity) else r._replace(transform=0), levels)

    def with_split_flag(self, best: Coded, smallest: int, floor: int) -> tuple[int, int]:
        """The cost of the node whole, and the price of splitting it: NEVER if that is not tried."""
        side = self.around.node.side
        logit = self.pricer.logit(split_context(self.around), 0)
        whole = best.cost + cost_of(logit, 0) * (side > UNIT)
        is_tried = side > smallest and best.cost > floor * BIT << (not any(best.range.activity))
        return whole, cost_of(logit, 1) if is_tried else NEVER


def dot(a: Int64, b: Int64) -> int:
    """Each product is rounded down to a multiple of four, so that the C's sums fit 32 bits."""
    return 4 * int((a * b >> 2).sum())


def nearest_alpha(product: int, energy: int) -> int:
    """The index of the alpha nearest to product / energy."""
    halfway = CFL_ALPHAS[2:-2:2].astype(np.int64) + CFL_ALPHAS[4::2]
    return 2 + 2 * int(np.count_nonzero(128 * abs(product) > halfway * energy)) + (product < 0)
