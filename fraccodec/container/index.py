"""The tile index, read into arrays: it may have millions of entries, of which few are wanted."""

import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fraccodec.errors import CorruptFileError
from fraccodec.format.arrays import Int64

# An entry starts where the last one ends. A pattern finds where each run of so many starts, and
# then all runs are read side by side.
_RUN = 64
_NUMBER = rb"(?:[\x00-\x7f]|[\x80-\xff]{1,3}+[\x01-\x7f]|[\x80-\xff]{4}[\x01-\x07])"
_CHECKSUM_BYTES = 4


class Index(NamedTuple):
    starts: Int64  # of each tile, from that of the first; and then the end of the last
    colour_sizes: NDArray[np.uint32]
    checksums: NDArray[np.uint32]


def read_index(payload: bytes, tiles: int, has_exact_part: bool) -> Index:
    """What `schema.Index` describes."""
    places = _run_starts(payload, tiles, _NUMBER * (1 + has_exact_part) + b"....")
    content = np.frombuffer(payload, np.uint8)
    index = Index(np.zeros(tiles + 1, np.int64), *np.empty((2, tiles), np.uint32))
    for first in range(min(_RUN, tiles)):
        entries = np.s_[first::_RUN]
        places = places[: len(index.checksums[entries])]  # the last run may be short
        index.colour_sizes[entries] = sizes = _numbers(content, places)
        index.starts[1:][entries] = sizes + (_numbers(content, places) if has_exact_part else 0)
        checksums = content[places[:, None] + np.arange(_CHECKSUM_BYTES)]
        index.checksums[entries] = checksums.view(">u4")[:, 0]
        places += _CHECKSUM_BYTES
    index.starts.cumsum(out=index.starts)
    return index


def _run_starts(payload: bytes, tiles: int, entry: bytes) -> Int64:
    def run_of(count: int) -> re.Pattern[bytes]:
        return re.compile(b"(?:%b){%d}+" % (entry, count), re.DOTALL)

    places, whole = [0], run_of(_RUN)
    for left in range(tiles, 0, -_RUN):
        if not (run := (whole if left >= _RUN else run_of(left)).match(payload, places[-1])):
            break
        places.append(run.end())
    if places.pop() != len(payload) or len(places) * _RUN < tiles:
        raise CorruptFileError("the tile index does not fit the image's size")
    return np.array(places, np.int64)


def _numbers(content: NDArray[np.uint8], places: Int64) -> Int64:
    """The number at each place. The places move on past them."""
    numbers, unfinished, shift = np.zeros_like(places), np.arange(len(places)), 0
    while len(unfinished):
        digits = content[places[unfinished]].astype(np.int64)
        numbers[unfinished] |= (digits & 127) << shift
        places[unfinished] += 1
        unfinished, shift = unfinished[digits > 127], shift + 7
    return numbers
