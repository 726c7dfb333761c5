"""A sample as its difference from the prediction, in the light of the errors around it."""

from fraccodec.entropy.coder import Coder, Context
from fraccodec.exact.canvas import ROWS, Canvas
from fraccodec.format.tables.exact import (
    BORDER,
    LONGEST_UNARY,
    RATIOS,
    RESIDUAL_RATE,
    SAMPLE_BITS,
    TERMS,
)

_ZERO_LANE, _SIGN_LANE, _HALF_LANE, _UNARY_LANE = range(4)
_LARGEST_ERROR = 1 << 24
_TERMS: list[list[list[int]]] = TERMS.tolist()


def code_sample(
    canvas: Canvas, plane: int, y: int, x: int, first: int, sample: int, is_known: bool
) -> int:
    """`first` is the pixel's first sample, or 0 for that one. With `is_known`, only learns."""
    up, at, top = canvas.stride, canvas.place(y, x), canvas.group.top
    values, errors, columns = canvas.values, canvas.errors[plane], canvas.columns[plane]
    west = values[plane][at - 1] + first
    north = values[plane][at - up] + first if y else west
    terms = [
        2 * (values[p][at + y0 * up + x0] - values[p][at + y1 * up + x1]) if y else 0
        for p, y0, x0, y1, x1 in _TERMS[plane]
    ]
    fine = min(max(8 * (west + north) + canvas.fits[plane].predict(x, terms), 0), 16 * top)
    prediction, column = fine + 8 >> 4, x + BORDER

    nearest, wide = errors[at - 1] + errors[at - up], sum(columns[column - 3 : column + 5]) >> 3
    around = errors[at - up - 1] + errors[at - up + 1] + errors[at - 2] + errors[at - 2 * up]
    across = (
        canvas.errors[plane - 1][at]
        if plane
        else errors[at - up + 2] + errors[at - 2 * up + 1] >> 1
    )
    slope = sum(map(abs, terms[:5]))
    spread = 5 * nearest + 2 * around + 12 * wide + 2 * across + slope >> 5
    if not is_known:
        level = _level_of(2 * spread)
        shift, sign = max(level // 4 - 4, 0), -1 if fine < 16 * prediction else 1
        # Beyond a shift of 2, distributions differ only in scale, so they share their rows.
        folded = level - 4 * max(shift - 2, 0)
        octave = folded // 4
        behind, ahead = (min(room >> shift, 3) for room in (prediction, top - prediction)[::sign])
        sides = [_side_of(sign * (other - prediction), shift) for other in (west, north)]
        context = [
            ROWS.level[plane][folded][abs(fine - 16 * prediction)],
            ROWS.nearest[plane][octave][_ratio_of(nearest, level)],
            ROWS.wide[plane][octave][_ratio_of(2 * wide, level - 2)],
            ROWS.across[plane][octave][_ratio_of(2 * across, level)],
            ROWS.slope[plane][octave][_ratio_of(slope, level)],
            ROWS.beside[plane][octave][sides[0]][sides[1]],
            ROWS.room[plane][octave][behind][ahead],
            ROWS.value[plane][sign < 0][prediction >> max(top.bit_length() - 5, 0)],
        ]
        residual = _code_residual(canvas.coder, context, shift, sign * (sample - prediction))
        sample = min(max(prediction + sign * residual, 0), top)
    values[plane][at] = sample - first
    errors[at] = min(abs(16 * sample - fine), _LARGEST_ERROR)
    columns[column] += errors[at] - columns[column] >> 2
    canvas.fits[plane].observe(terms, 2 * sample - west - north, spread)
    return sample


def _code_residual(coder: Coder, context: Context, shift: int, residual: int) -> int:
    coder.rate = RESIDUAL_RATE
    if not coder.flag(context, _ZERO_LANE, residual != 0):
        return 0
    is_negative, rest = coder.flag(context, _SIGN_LANE, residual < 0), abs(residual) - 1
    high = coder.unary([row + _UNARY_LANE for row in context], LONGEST_UNARY, rest >> shift)
    if high == LONGEST_UNARY:
        excess, bits = (rest >> shift) - LONGEST_UNARY + 1, 0
        while bits < SAMPLE_BITS - shift and coder.raw(1, excess >> bits + 1 != 0):
            bits += 1
        high += (1 << bits) - 1 + coder.raw(bits, excess)
    if shift:
        high = high << 1 | coder.flag(context, _HALF_LANE, rest >> shift - 1 & 1)
        high = high << shift - 1 | coder.raw(shift - 1, rest)
    return -high - 1 if is_negative else high + 1


def _level_of(value: int) -> int:
    """About 4·log₂(1 + value / 4)."""
    octave = (value + 4).bit_length() - 3
    return 4 * octave + (value + 4 >> octave & 3)


def _ratio_of(value: int, level: int) -> int:
    return min(max((_level_of(value) - level >> 1) + 10, 0), RATIOS - 1)


def _side_of(difference: int, shift: int) -> int:
    size = abs(difference) >> shift
    return 3 + ((difference > 0) - (difference < 0)) * (1 + (size > 1) + (size > 3))
