"""Adaptive quantisation: the step follows how much error each part of a picture hides from the eye.

The constants were fitted to SSIMULACRA2. A superblock's offset is stored as its `masking`.
"""

from collections.abc import Callable
from itertools import groupby

import numpy as np

from fraccodec.format.arrays import Int16, Int64, Pixels
from fraccodec.format.geometry import block_sums, pad, round_up
from fraccodec.format.header import SIDES, SUPERBLOCK, UNIT
from fraccodec.format.tables.fixed import log2
from fraccodec.rdo.options import MAX_AQ_OFFSET, AqOffsets

_LEVEL = 256  # a variance of one 8-bit level, in the planes' units
_USUAL = 50 * _LEVEL  # texture of this variance gets the file's step
_WINDOW = 2, 3, 4, 3, 2  # of units, each way
_STRIPS = 12  # that stand for a whole picture


def aq_offsets_of(planes: Int16) -> AqOffsets:
    means, fine, coarse = _units(planes[0])

    def masking(variance: Int64, floor: int) -> Int64:
        return log2(variance + floor) - log2(_USUAL + floor)

    # Faint texture is the first to be wiped out, so it gets a finer step even than flat ground.
    texture = (
        20 * masking(fine, 16 * _LEVEL)
        - 8 * masking(fine, _LEVEL // 2)
        + 10 * masking(coarse, _LEVEL)
    )
    # Errors of colour show most in the dark.
    brightness = 100 * (log2(means + 384) - log2(2048))
    trees = texture, (texture + brightness) // 5
    return _by_node(np.stack(trees[: len(planes)]))


def picture_aq_offset(pixels: Pixels, to_planes: Callable[[Pixels], Int16]) -> int:
    """Sixteenths of an octave to add to a quality's step, so that all pictures look about as good.

    One that is textured all over has more to lose than one with a plain ground.
    """
    height, width = pixels.shape[:2]
    count = min(-(-height // SUPERBLOCK), _STRIPS)
    tops = (height * (2 * i + 1) // (2 * count) & -SUPERBLOCK for i in range(count))
    strips = (to_planes(pixels[top : top + SUPERBLOCK])[0] for top in tops)
    busy = area = 0
    for rows, alike in groupby(strips, len):  # the picture's last may be short
        luma = pad(np.stack(list(alike)), (round_up(rows, UNIT), round_up(width, UNIT)))
        _, fine, coarse = _units(luma)
        faint = (256 * coarse // (coarse + 8 * _LEVEL)) * 19 * _LEVEL // (coarse + 19 * _LEVEL)
        busy += int((256 * fine // (fine + 72 * _LEVEL) + 2 * faint).sum())
        area += fine.size
    # No more than this, because text on a white page is looked at as closely as a photograph.
    return min((150 - busy // area) * 21 // 256, 6)


def _units(luma: Int16) -> tuple[Int64, Int64, Int64]:
    """Each unit's mean, the variance within it, and that of the means around it."""
    samples = luma.astype(np.int32)
    sums = block_sums(samples, UNIT).astype(np.int64)
    squares = block_sums(samples * samples, UNIT).astype(np.int64)  # fits int32: 16 · 4080² < 2³¹
    means = sums // UNIT**2
    fine = (UNIT**2 * squares - sums * sums) // UNIT**4
    weight = sum(_WINDOW) ** 2
    coarse = (weight * _blurred(means * means) - _blurred(means) ** 2) // weight**2
    return means, fine, coarse


def _blurred(values: Int64) -> Int64:
    """Over the last two axes, whose edges repeat."""
    reach = len(_WINDOW) // 2
    for _axis in range(2):
        count = values.shape[-2]
        wide = values.take(np.arange(-reach, count + reach), axis=-2, mode="clip")
        terms = (weight * wide[..., i : i + count, :] for i, weight in enumerate(_WINDOW))
        values = np.swapaxes(sum(terms), -1, -2)
    return values


def _by_node(units: Int64) -> AqOffsets:
    """From hundredths of 256ths of an octave at each unit, to its mean over each node."""
    trees, rows, columns = units.shape
    sums = pad(units, (round_up(rows, SUPERBLOCK // UNIT), round_up(columns, SUPERBLOCK // UNIT)))
    aq_offsets = np.zeros((trees, len(SIDES), rows, columns), np.int8)
    for size, side in enumerate(SIDES):
        span = side // UNIT
        sums = block_sums(sums, 2) if size else sums
        divisor = 100 * 16 * span**2
        means = (sums[:, : -(-rows // span), : -(-columns // span)] + divisor // 2) // divisor
        aq_offsets[:, size, ::span, ::span] = means.clip(-MAX_AQ_OFFSET, MAX_AQ_OFFSET)
    return aq_offsets
