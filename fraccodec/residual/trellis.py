"""Quantisation: the cheapest path of levels through the eight states of the two quantisers.

Costs are in 256ths of a bit, with distortion converted at the encoder's rate of exchange. Each
level is priced by the real model, its neighbours being those of the best path at the time.
"""

from typing import NamedTuple

import numpy as np

from fraccodec.entropy.coder import Coder, cost_of
from fraccodec.entropy.levels import END_LANE, Scan
from fraccodec.format.arrays import Int16, Int64
from fraccodec.format.tables.fixed import BIT, TRANSITIONS, scan_order

NEVER = 2**50
WHOLE_STEP = 64  # the trellis measures coefficients in 64ths of a step


class Quantiser(NamedTuple):
    weight: int  # λ⁻¹: an error of one step, squared, is worth weight/16 bits
    threshold: int  # the trellis ends at the last coefficient of so many 64ths of a step


class Quantised(NamedTuple):
    uncoded: int  # the cost with no levels at all
    coded: int  # that of `levels`; NEVER if none are worth coding
    levels: Int16


class Path(NamedTuple):
    """Paths order by cost; ties go to the even level, then to the lower state."""

    cost: int
    parity: int
    origin: int  # the state before the last level
    magnitude: int
    earlier: "Path | None"


def quantise(
    coefficients: Int64, scan: Scan, pricer: Coder, quantiser: Quantiser, qstep: int, budget: int
) -> Quantised:
    scaled = abs(coefficients) * ((WHOLE_STEP << 24) // qstep) >> 20
    levels, rest = np.zeros(scaled.shape, np.int16), int((scaled**2).sum())
    uncoded = rest * quantiser.weight >> 8
    ceiling = min(budget, uncoded + 8 * BIT)
    large = [place for place in scan_order(len(scaled)) if scaled[place] >= quantiser.threshold]
    if not large:
        return Quantised(uncoded, NEVER, levels)

    paths = {0: Path(0, 0, 0, 0, None)}
    coded, ended, length = NEVER, None, 0
    for count, (y, x, contexts) in enumerate(scan, 1):
        value = int(scaled[y, x])
        rest -= value**2
        following: dict[int, Path] = {}
        endings = []
        for odd, context in enumerate(contexts):
            low = (value + odd * WHOLE_STEP) // (2 * WHOLE_STEP)
            for magnitude in (low, low + 1):
                miss = value - max(2 * magnitude - odd, 0) * WHOLE_STEP
                pricer.cost = miss**2 * quantiser.weight >> 8
                pricer.magnitude(context, magnitude)
                end = pricer.logit(context, END_LANE + (magnitude > 1))
                go_on, stop = (
                    pricer.cost + (magnitude and BIT + cost_of(end, bit)) for bit in (0, 1)
                )
                for state, path in paths.items():
                    if state & 1 != odd:
                        continue
                    longer = Path(path.cost + go_on, magnitude & 1, state, magnitude, path)
                    target = TRANSITIONS[state][magnitude & 1]
                    following[target] = min(longer, following.get(target, longer), key=_rank)
                    if magnitude:
                        endings.append(longer._replace(cost=path.cost + stop))
        ending, paths = min(endings, key=_rank), following
        if (total := ending.cost + (rest * quantiser.weight >> 8)) < coded:
            coded, ended, length = total, ending, count
        best = min(paths.values(), key=_rank)
        scan.note(y, x, best.magnitude)
        if (y, x) == large[-1] or best.cost >= min(ceiling, coded):
            break

    if coded >= ceiling:
        return Quantised(uncoded, NEVER, levels)
    for place in reversed(scan_order(len(scaled))[:length]):
        assert ended is not None
        levels[place] = -ended.magnitude if coefficients[place] < 0 else ended.magnitude
        ended = ended.earlier
    return Quantised(uncoded, coded, levels)


def _rank(path: Path) -> tuple[int, int, int]:
    return path[:3]
