"""The syntax of a range with maps alone (`fractal` mode without a residual)."""

from fraccodec.entropy.coder import ROWS, Coder
from fraccodec.entropy.neighbours import Neighbours, grade, kind_context
from fraccodec.format.arrays import MIDDLE, PEAK
from fraccodec.format.codings import MapsAlone
from fraccodec.format.header import SIDES, UNIT
from fraccodec.format.partition import Range
from fraccodec.format.tile import MAPS_ALONE_CONTRAST_LIMIT, NEAR, Account, Kind, mean_step


def code_maps_alone_range(coder: Coder, around: Neighbours, r: Range) -> Range:
    if coder.unary(kind_context(around), 1, r.kind != Kind.DC):
        r = _code_map(coder, around, r._replace(kind=Kind.DOUBLE_SIZE))
    else:
        r = r._replace(kind=Kind.DC)
    coder.account(Account.MAPS)
    r = _code_mean(coder, around, r)
    coder.account(Account.MEANS)
    return r


def _code_map(coder: Coder, around: Neighbours, r: Range) -> Range:
    (_, y, x, side), partition, size = around.node, around.partition, around.size
    down, across = ((offset + side // 2) // 2 for offset in (r.dy, r.dx))
    near = coder.flag(
        [ROWS.near_flag[size]], 0, -NEAR <= min(down, across) <= max(down, across) < NEAR
    )
    if near:
        down = coder.bit_tree([ROWS.near_down[size]], 4, down + NEAR) - NEAR
        across = (
            coder.bit_tree([ROWS.near_across[size][min(abs(down), 2)]], 4, across + NEAR) - NEAR
        )
        dy, dx = 2 * down - side // 2, 2 * across - side // 2
        place = 1 + min(max(abs(down), abs(across)), 2)
    else:
        assert isinstance(partition.coding, MapsAlone)
        spacing, place = partition.coding.spacing, 0
        dy, dx = (
            spacing * coder.uniform((length - 2 * side) // spacing + 1, (start + offset) // spacing)
            - start
            for length, start, offset in ((partition.height, y, r.dy), (partition.width, x, r.dx))
        )
    isometry = coder.bit_tree([ROWS.maps_alone_isometry[place]], 3, r.isometry)
    context = [ROWS.maps_alone_contrast[size][near][isometry > 0]]
    magnitude = 1 + coder.unary(context, MAPS_ALONE_CONTRAST_LIMIT - 1, abs(r.contrast) - 1)
    contrast = -magnitude if coder.flag(context, 15, r.contrast < 0) else magnitude
    return r._replace(dy=dy, dx=dx, isometry=isometry, contrast=contrast)


def _code_mean(coder: Coder, around: Neighbours, r: Range) -> Range:
    """A mean is coded against the plane through the means to the left, above and between."""
    (tree, y, x, side), chroma, size = around.node, around.chroma, around.size
    steps = {each: int(mean_step(around.partition.coding, each)) for each in SIDES}

    def mean_at(y: int, x: int) -> int:  # in sixteenths of a sample
        other = around.partition.at(tree, y, x)
        return min(other.mean[0] * steps[other.side], 16 * PEAK)

    left = sum(mean_at(y + i, x - 1) for i in range(0, side, UNIT)) >> size if x else None
    above = sum(mean_at(y - 1, x + i) for i in range(0, side, UNIT)) >> size if y else left
    above = 16 * MIDDLE if above is None else above
    left = above if left is None else left
    corner, step = mean_at(y - 1, x - 1) if x and y else left, steps[side]
    expected = (min(max(3 * (left + above) - 2 * corner, 0), 64 * PEAK) + 2 * step) // (4 * step)
    spread = grade((abs(left - corner) + abs(above - corner) + abs(left - above)) // step, 11)
    context = (
        ROWS.mean_by_spread[chroma][size][spread],
        ROWS.mean_by_kind[chroma][size][r.kind != Kind.DC][around.coarseness],
        ROWS.mean_by_activity[chroma][size][around.activity],
    )
    change = coder.magnitude(context, abs(r.mean[0] - expected))
    trend = 3 + min(max((left + above - 2 * corner + step) // (2 * step), -3), 3)
    negative = change and coder.flag([ROWS.mean_sign[chroma][size][trend]], 0, r.mean[0] < expected)
    mean = min(max(expected - change if negative else expected + change, 0), 16 * PEAK // step + 1)
    return r._replace(mean=(mean, 0), activity=(grade(change, 7), 0))
