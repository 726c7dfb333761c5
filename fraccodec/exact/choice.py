"""What the writer of a group decides beforehand: a palette of its values, and whether to repeat."""

import numpy as np

from fraccodec.format.arrays import Int32, Int64
from fraccodec.format.tables.exact import SAMPLE_BITS

_MIXERS = np.array([0x2545F491, 0x4F6CDD1D, 0x61C88647], np.int32)
_THOROUGH_EFFORT = 7
_SHARP = 8  # the mean step, in levels, of drawn edges


def palette_of(values: Int64) -> Int64 | None:
    """The values in use, if their ranks would be the cheaper to code. The least must be 0."""
    if values.max() >> SAMPLE_BITS:
        return np.unique(values)
    counts = np.bincount(values.ravel())
    used = np.flatnonzero(counts)
    weights = np.minimum(counts[used[:-1]], 16)  # a background must not outvote the rest
    is_sparse = 5 * weights[np.diff(used) > 1].sum() > 2 * weights.sum()
    return used if is_sparse and 2 * len(used) <= values.size else None


def repeat_choices(samples: Int32, effort: int) -> tuple[bool, ...]:
    """Which settings of `has_repeats` are worth their time."""
    share = repeat_share(samples)
    if effort >= _THOROUGH_EFFORT:
        return (False, True) if share > 0.01 else (False,)
    if share < 0.15:
        return (False,)
    # Faint noise repeats by chance, and is better predicted.
    steps = np.abs(np.diff(samples[0]))
    is_drawn = share > 0.4 and steps.sum() >= _SHARP * np.count_nonzero(steps)
    return (True,) if is_drawn else (False, True)


def repeat_share(samples: Int32) -> float:
    """Of the 2×3 blocks that are not flat, the share that has been seen before."""
    keys = np.einsum("p,pyx->yx", _MIXERS[: len(samples)], samples)
    is_busy = (keys[1:, 2:] != keys[1:, 1:-1]) | (keys[1:, 2:] != keys[:-1, 2:])
    pairs = keys[1:] * _MIXERS[1] + (keys[:-1] ^ keys[:-1] >> 15)
    blocks = (pairs[:, 2:] * _MIXERS[2] + pairs[:, 1:-1]) * _MIXERS[0] + pairs[:, :-2]
    ordered = np.sort(blocks[is_busy])
    return int(np.count_nonzero(ordered[1:] == ordered[:-1])) / max(len(ordered), 1)
