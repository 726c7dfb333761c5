"""The residual's levels: coded diagonal by diagonal from the lowest frequency, each in the light
of those before it, with a flag after each non-zero one to say whether it was the last."""

from collections.abc import Iterator

import numpy as np

from fraccodec.entropy.coder import LAST_BRACKET, ROWS, Coder, Context
from fraccodec.entropy.neighbours import Neighbours, direction, grade
from fraccodec.format.arrays import Int16
from fraccodec.format.partition import Range
from fraccodec.format.tables.fixed import IDENTITY, TRANSITIONS, scan_order

END_LANE = LAST_BRACKET  # and the next, after a level above 1


class Scan:
    """Yields each place of a block with its contexts for the even and the odd quantiser.

    The caller must `note` each place's magnitude before it asks for the next.
    """

    def __init__(self, around: Neighbours, range_: Range, plane: int, first: Int16) -> None:
        self._around, self.range, self._plane = around, range_, plane
        # The first chroma plane's levels, when this is the second.
        self.first: list[list[int]] | None = np.pad(first, (0, 1)).tolist() if plane else None
        # Index −2 is always zero. Index −1 holds the neighbour that stands in for a missing one.
        self._near, self._wide = np.zeros((2, range_.side + 3, range_.side + 3), int).tolist()
        self._sum = 0

    def __iter__(self) -> Iterator[tuple[int, int, list[Context]]]:
        around, r, near, wide = self._around, self.range, self._near, self._wide
        p, size, recent = around.node.tree + self._plane, around.size, 0
        for y, x in scan_order(r.side):
            d = y + x
            if y == 0 or x == r.side - 1:
                recent, self._sum = recent // 2 + 2 * self._sum, 0
            left, up, far = near[y][x - 1], near[y - 1][x], grade(d, 11)
            close = 2 * (left + up) + near[y][x - 2] + near[y - 1][x - 1] + near[y - 2][x]
            _set(wide, y, x, 3 * (wide[y][x - 1] + wide[y - 1][x]) + 32 * (left + up) >> 3)
            if first := self.first:
                beside = first[y][x - 1], first[y][x + 1], first[y - 1][x], first[y + 1][x]
                nearby = grade(sum(map(abs, beside)), 11)
                hint = ROWS.level_by_first[min(abs(first[y][x]), 3)][nearby]
            else:
                bearing = (y > 0) + (2 * y >= x) + (y > 2 * x) + (x == 0)
                hint = ROWS.level_by_direction[p][direction(r)][size][bearing]
            pairs = ROWS.level_by_pair[p][r.transform == IDENTITY][x > 0 if y else 2]
            shared = (
                pairs[min(left, 3)][min(up, 3)],
                ROWS.level_by_place[p][size][grade(y, 7)][grade(x, 7)],
                hint,
                ROWS.level_by_activity[p][size][far][around.activity_around(self._plane)],
                ROWS.level_by_recent[p][size][far // 2][grade(recent, 15)],
                ROWS.level_by_transform[p][r.transform][size > 1][far],
                ROWS.level_by_step[p][size][r.kind][around.coarseness],
            )
            band = (d > 0) + (d > 2) + (d > 7)
            close, spread = grade(close, 15), grade(wide[y][x] >> 1, 15)
            near_rows, wide_rows = ROWS.level_by_near[p], ROWS.level_by_wide[p]
            contexts: list[Context] = [
                (near_rows[q][band][close], wide_rows[q][size][spread], *shared) for q in (0, 1)
            ]
            yield y, x, contexts

    def note(self, y: int, x: int, magnitude: int) -> None:
        _set(self._near, y, x, min(magnitude, 63))
        self._sum += min(magnitude, 63)


def _set(grid: list[list[int]], y: int, x: int, value: int) -> None:
    grid[y][x] = value
    if y == 0:
        grid[-1][x + 1] = value
    if x == 0:
        grid[y + 1][-1] = value


def code_levels(coder: Coder, scan: Scan, levels: Int16) -> None:
    """Code a block that has a non-zero level. When reading, it must start as zeros."""
    remaining, state, agreement = int(np.count_nonzero(levels)), 0, 0
    for y, x, contexts in scan:
        level, context = int(levels[y, x]), contexts[state & 1]
        magnitude = coder.magnitude(context, abs(level))
        state = TRANSITIONS[state][magnitude & 1]
        if not magnitude:
            continue
        scan.note(y, x, magnitude)
        if scan.first and (first := scan.first[y][x]):
            signs = [ROWS.sign_by_first[agreement + 2][min(abs(first), 3) - 1]]
            differs = coder.flag(signs, min(magnitude, 3), (level < 0) != (first < 0))
            agreement = min(max(agreement + 1 - 2 * differs, -2), 2)
            negative = differs ^ (first < 0)
        elif scan.range.transform == IDENTITY:
            left, up = (
                int(np.sign(levels[at])) if min(at) >= 0 else 0 for at in ((y, x - 1), (y - 1, x))
            )
            negative = coder.flag([ROWS.sign_by_near[left + 1]], up + 1, level < 0)
        else:
            negative = coder.raw(1, level < 0)
        levels[y, x] = -magnitude if negative else magnitude
        remaining -= 1
        if coder.flag(context, END_LANE + (magnitude > 1), remaining == 0):
            return


def activity_of(levels: Int16) -> int:
    """How much residual a block has for its area, from 0 for none to 7."""
    total = int(abs(levels).sum())
    return total and min(max(total.bit_length() + 8 - 2 * len(levels).bit_length(), 1), 7)
