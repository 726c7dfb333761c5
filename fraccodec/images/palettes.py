"""The palette of an indexed picture, and of grey that is stored in few bits or inverted."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from fraccodec.format.arrays import Numbers, UInt8
from fraccodec.format.palette import MAX_COLOURS, Palette, grey_ramp

_GREY_DEPTHS = (1, 2, 4, 8)
_MOST_NAMED = 3  # sets of indices in one notice


def palette_of(colours: UInt8, used: Iterable[int]) -> tuple[Palette, list[str]]:
    """From a table of RGBA rows; and what becomes of indices that share a colour, if any do."""
    table = [tuple(row) for row in colours.tolist()]
    sharing = defaultdict(list)
    for index in sorted(used):
        sharing[table[index]].append(index)
    # Only an unused index that comes before a used one of its colour could be mistaken for it.
    unused = [i for i, colour in enumerate(table) if i < sharing.get(colour, [0])[0]]
    merged = [" and ".join(map(str, each)) for each in sharing.values() if len(each) > 1]
    if not merged:
        return Palette(tuple(table), tuple(unused)), []
    named = "; ".join(merged[:_MOST_NAMED]) + "; and more" * (len(merged) > _MOST_NAMED)
    change = f"palette indices that share a colour were merged into the lowest of them ({named})"
    return Palette(tuple(table), tuple(unused)), [change]


def grey_palette(bits: int, is_inverted: bool) -> Palette:
    return Palette(grey_ramp(2**bits - 1, is_inverted))


def grey_bits(palette: Palette, is_inverted: bool) -> int | None:
    """If it is that of plain grey samples, their depth."""
    return next(
        (bits for bits in _GREY_DEPTHS if palette.colours == grey_ramp(2**bits - 1, is_inverted)),
        None,
    )


def indices_or_none(palette: Palette, pixels: Numbers) -> UInt8 | None:
    try:
        return palette.indices(pixels)
    except ValueError:
        return None


def used_indices(indices: Numbers) -> list[int]:
    is_used = np.zeros(MAX_COLOURS, bool)
    is_used[indices] = True
    return list(np.flatnonzero(is_used).tolist())
