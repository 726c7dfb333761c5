"""What the exact coder knows of the pixels so far. Every plane is flat, and has a border."""

from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple, TypeAlias

from fraccodec.entropy.coder import Coder, Context, row_starts
from fraccodec.exact.fit import Fit
from fraccodec.format.arrays import Bools, Int32
from fraccodec.format.tables.exact import BORDER, EXACT_FAMILIES, REPEAT_RATE, SAMPLE_BITS

ROWS = row_starts(EXACT_FAMILIES)
Colour: TypeAlias = int  # a pixel's samples side by side, the first lowest
_HASH_FACTOR = 0x9E3779B97F4A7C15


class Group(NamedTuple):
    samples: Int32  # (1 to 3 planes, height, width), from 0 to `top`
    top: int
    skipped: Bools  # (height, width): pixels that are not coded
    has_repeats: bool


class Origin(IntEnum):
    FIRST_CANDIDATE = 0
    LATER_CANDIDATE = 1
    PREDICTED = 2


class MatchState(NamedTuple):
    distance: int = 0  # back to the pixel that this one may repeat
    streak: int = 0
    origin: int = Origin.FIRST_CANDIDATE


@dataclass
class HashEntry:
    """The last pixel that followed some key, and how often in a row it had the same value."""

    check: int
    place: int = 0  # in the border, so it stands for none
    hits: int = 0

    def update(self, place: int, was_right: bool) -> None:
        self.place, self.hits = place, min(self.hits + 1, 3) if was_right else 1


class Canvas:
    def __init__(self, group: Group, coder: Coder) -> None:
        self.group, self.coder = group, coder
        self.planes, height, width = group.samples.shape
        self.stride: int = width + 2 * BORDER
        area, planes = self.stride * (height + BORDER), range(self.planes)
        self.colours, self.matches = [0] * area, [MatchState()] * area
        self.values = [[0] * area for _ in planes]  # the later planes less the first
        self.errors = [[0] * area for _ in planes]  # in 16ths
        self.columns = [[0] * self.stride for _ in planes]  # a fading mean of each one's errors
        self.fits = [Fit(width) for _ in planes]
        self._hash_bits = min((height * width).bit_length() + 1, 16)
        self._entries: dict[tuple[int, int], HashEntry] = {}

    def place(self, y: int, x: int) -> int:
        return (y + BORDER) * self.stride + x + BORDER

    def set_pixel(self, place: int, colour: Colour) -> None:
        self.colours[place] = colour
        for plane, values in enumerate(self.values):
            values[place] = sample_of(colour, plane) - (sample_of(colour, 0) if plane else 0)

    def look_up(self, table: int, key: int) -> HashEntry:
        """An entry that holds another key is emptied."""
        index, check = (table, key >> 64 - self._hash_bits), key % 2**32
        if index not in self._entries or self._entries[index].check != check:
            self._entries[index] = HashEntry(check)
        return self._entries[index]

    def repeat_flag(self, context: Context, lane: int, bit: bool) -> bool:
        self.coder.rate = REPEAT_RATE
        return bool(self.coder.flag(context, lane, bit))


def hashed(key: int, *colours: Colour) -> int:
    for colour in colours:
        key = (key + colour + 1) * _HASH_FACTOR % 2**64
        key ^= key >> 32
    return key


def sample_of(colour: Colour, plane: int) -> int:
    return colour >> SAMPLE_BITS * plane & (1 << SAMPLE_BITS) - 1
