"""Two-pass encoding in `hybrid` mode, so that a size or a PSNR costs little more than a quality.

The first pass has the lowest effort. A sample of the picture, coded at both efforts, says how much
better the second will do. For a size, the second also gets a budget for each superblock.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from math import isqrt
from typing import NamedTuple

import numpy as np

from fraccodec.backends.kernels import Kernels
from fraccodec.container.quadtree import read_tile, write_tile
from fraccodec.encoder.finishing import CodedBase
from fraccodec.encoder.hybrid import HybridEncoder, Searched
from fraccodec.encoder.quadtree import TiledImage
from fraccodec.encoder.targets import Target, solve
from fraccodec.format.arrays import Int64, Pixels
from fraccodec.format.codings import Quadtree
from fraccodec.format.header import SUPERBLOCK, Layout
from fraccodec.format.tables.fixed import BIT
from fraccodec.format.tile import TileCode
from fraccodec.parallel import Workers

_PATCH = 64  # the side of each square in the sample
_FEWEST_PATCHES, _MOST_PATCHES = 4, 64  # which fill one tile
_MOST_TRIES = 3

# Both take a target's measure. The second splits it into what the step changes, and the rest.
OfSample = Callable[[Pixels, CodedBase], int]
OfWhole = Callable[[CodedBase], tuple[int, int]]


class Plan(NamedTuple):
    qstep: int  # at which the second pass should meet the target
    slope: int  # near that step, as `Target.slope`
    fixed: int  # the part of the measure that no step changes
    first: CodedBase  # the whole picture
    samples: tuple[CodedBase, CodedBase]  # at the first pass's effort, and at the second's


class FirstPass:
    def __init__(
        self,
        pixels: Pixels,
        layout: Layout,
        encoder: HybridEncoder,
        kernels: Kernels,
        is_filtered: bool,
    ) -> None:
        self._pixels, self._sample = pixels, _sample_of(pixels)
        small = replace(layout, height=self._sample.shape[0], width=self._sample.shape[1])
        quickest = encoder.at_lowest_effort()
        self._whole = TiledImage(pixels, layout, quickest, kernels, is_filtered=False)
        self._quick = TiledImage(self._sample, small, quickest, kernels, is_filtered=False)
        self._real = TiledImage(self._sample, small, encoder, kernels, is_filtered)

    @staticmethod
    def saves_time(layout: Layout, effort: int) -> bool:
        return effort > 1 and _patch_count(layout.height, layout.width) >= _FEWEST_PATCHES

    def plan(
        self, target: Target, of_sample: OfSample, of_whole: OfWhole, qstep: int, workers: Workers
    ) -> Plan:
        """`qstep` is a first guess."""
        sample, workers = self._sample, replace(workers, progress=None)
        quickly = cache(partial(self._quick.encode, workers=workers, keeps_search=True))
        quick = cache(lambda qstep: of_sample(sample, quickly(qstep)) + 1)
        # The lowest effort needs about a fifth more bytes, and leaves a fifth more error.
        wanted = target.aim * sample.size // self._pixels.size * 6 // 5
        qstep, slope = solve(quick, wanted, qstep, target.slope)
        for _ in range(_MOST_TRIES):
            first = self._whole.encode(qstep, workers, keeps_search=True)
            really, tried = self._real.encode(qstep, workers, keeps_search=True), qstep
            changing, fixed = of_whole(first)
            expected = changing * (of_sample(sample, really) + 1) // quick(tried) + 1
            wanted = quick(tried) * max(target.aim - fixed, 1) // expected
            qstep, slope = solve(quick, wanted, tried, slope)
            if tried < 2 * qstep < 4 * tried:
                break
        return Plan(qstep, slope, fixed, first, (quickly(tried), really))


def budgeting(plan: Plan, size: int, kernels: Kernels) -> Callable[[int, Searched], Searched]:
    """What gives each tile its budget, so that the file comes to `size` bytes.

    Tiles and superblocks get the shares that they had in the first pass.
    """
    quick, real = (_read(sample, 0, kernels) for sample in plan.samples)
    luma = len(write_tile(replace(real, ranges=real.ranges[:1], levels=real.levels[:1]), kernels))
    # Chroma comes last, and can spend a surplus more easily than it can make up a deficit.
    chroma = max(len(plan.samples[1].tiles[0]) - luma, 0) * 9 // 8
    spent = np.array([[luma], [chroma]][: len(real.ranges)])
    prices = 256 * spent // _symbol_counts(quick).sum(axis=1, keepdims=True) + 1
    room = min(max(size - plan.fixed, 0), 4 * plan.first.size)

    def with_budget(number: int, found: Searched) -> Searched:
        share = 8 * BIT * room * len(plan.first.tiles[number]) // plan.first.size
        so_far = np.cumsum(prices * _symbol_counts(_read(plan.first, number, kernels)))
        return found._replace(budget=(so_far << 20) // so_far[-1] * share >> 20)

    return with_budget


def _patch_count(height: int, width: int) -> int:
    return min(height // _PATCH * (width // _PATCH) // 8, _MOST_PATCHES)


def _sample_of(pixels: Pixels) -> Pixels:
    """A mosaic of patches, taken evenly along the picture and by the golden ratio across it."""
    height, width = pixels.shape[:2]
    down = isqrt(_patch_count(height, width))
    count, patches = down * min(_patch_count(height, width) // down, 8), []
    for i in range(count):
        along, across = 1000 * (2 * i + 1) // (2 * count), (300 + 618 * i) % 1000
        y, x = (along, across) if height >= width else (across, along)
        top, left = height // _PATCH * y // 1000 * _PATCH, width // _PATCH * x // 1000 * _PATCH
        patches.append(pixels[top : top + _PATCH, left : left + _PATCH])
    return np.concatenate([np.concatenate(patches[row::down], axis=1) for row in range(down)])


def _read(coded: CodedBase, number: int, kernels: Kernels) -> TileCode:
    header, payload = coded.header, memoryview(coded.tiles[number])
    assert isinstance(header.coding, Quadtree)
    return read_tile(payload, header.coding, header.layout.colours, header.tile(number), kernels)[0]


def _symbol_counts(tile: TileCode) -> Int64:
    """(trees, superblocks): the ranges, and the levels that are not 0, which cost about alike."""
    _, height, width = tile.levels.shape
    tops, lefts = range(0, height, SUPERBLOCK), range(0, width, SUPERBLOCK)
    counts = np.zeros((len(tile.ranges), len(tops), len(lefts)), np.int64)
    for plane, levels in enumerate(tile.levels != 0):
        strips = np.add.reduceat(levels, tops, dtype=np.int16)
        counts[min(plane, 1)] += np.add.reduceat(strips, lefts, axis=1)
    for tree, own in enumerate(counts):
        y, x, _ = tile.corners(tree)
        np.add.at(own, (y // SUPERBLOCK, x // SUPERBLOCK), 1)
    return counts.reshape(len(counts), -1)
