"""`hybrid` mode: shortlist domains on the original, then choose in order on decoded pixels."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fraccodec.backends.kernels import Kernels
from fraccodec.encoder.efforts import HYBRID
from fraccodec.encoder.quadtree import Chosen
from fraccodec.format.arrays import Int32, Int64, Integers, Planes, UInt8, on_cpu
from fraccodec.format.codings import Hybrid, Quadtree
from fraccodec.format.geometry import Grid, range_corners
from fraccodec.format.header import SIDES, SUPERBLOCK, UNIT
from fraccodec.format.tables.trained import LEARNING_RATE, fresh_model
from fraccodec.format.tile import QUARTERS, TileCode
from fraccodec.parallel import Workers
from fraccodec.pixels.planes import search_depth
from fraccodec.rdo.adaptive_quantisation import aq_offsets_of
from fraccodec.rdo.options import (
    SHORTLISTED,
    WIDEST_MARGIN,
    AqOffsets,
    Costs,
    HybridInputs,
    HybridPreset,
    Shortlists,
)
from fraccodec.rdo.shortlists import shortlist, varied
from fraccodec.search.query import Contrasts, Pool, Query

CONTRASTS = Contrasts(QUARTERS, 5)
_BUSY, _STARK = 24, 128  # grey levels between a block's darkest sample and its brightest


class Searched(NamedTuple):
    shortlists: Shortlists
    aq_offsets: AqOffsets | None  # only if tuned for the eye
    is_graphic: bool
    budget: Int64 | None = None  # from a first pass; see HybridInputs


class HybridEncoder:
    def __init__(
        self,
        effort: int,
        has_maps: bool = True,
        is_visual: bool = False,
        decodes_fast: bool = False,
    ) -> None:
        self._effort, self._has_maps, self._is_visual = HYBRID[effort], has_maps, is_visual
        self._presets = self._effort.luma, self._effort.chroma
        if decodes_fast:  # template matching makes the decoder search
            luma, chroma = self._presets
            self._presets = luma._replace(blends=0), chroma._replace(blends=0)

    def at_lowest_effort(self) -> "HybridEncoder":
        return HybridEncoder(1, self._has_maps, self._is_visual)

    def coding(self, qstep: int) -> Quadtree:
        return Hybrid(qstep, self._has_maps, self._is_visual)

    @property
    def tries_filter(self) -> bool:
        return self._effort.tries_filter

    def search(self, planes: Planes, kernels: Kernels, workers: Workers) -> Searched:
        aq_offsets = aq_offsets_of(on_cpu(planes)) if self._is_visual else None
        effort, (_, height, width) = self._effort, planes.shape
        shortlists = [np.zeros((height // side, width // side, 0), SHORTLISTED) for side in SIDES]
        if not effort.graphic_reaches:
            return Searched(shortlists, aq_offsets, is_graphic=False)
        luma = search_depth(on_cpu(planes)[0])
        is_graphic = looks_drawn(luma)
        reaches = effort.graphic_reaches if is_graphic else effort.reaches
        for side, reach in reaches.items() if self._has_maps else ():
            shortlists[SIDES.index(side)] = self._shortlist(luma, side, reach, kernels, workers)
        return Searched(shortlists, aq_offsets, is_graphic)

    def choose(
        self, planes: Planes, found: Searched, qstep: int, kernels: Kernels, workers: Workers
    ) -> Chosen:
        coding = self.coding(qstep)
        tile = TileCode.blank(coding, len(planes), (planes.shape[1], planes.shape[2]))
        luma, chroma = (_for_graphic(each) if found.is_graphic else each for each in self._presets)
        inputs = HybridInputs(
            on_cpu(planes),
            found.shortlists,
            Costs.of(coding, self._effort.threshold_rise),
            (luma, chroma),
            found.aq_offsets,
            found.budget,
        )
        return Chosen(
            tile, *kernels.choose_hybrid(tile, inputs, fresh_model(coding), LEARNING_RATE)
        )

    def _shortlist(
        self, luma: UInt8, side: int, reach: int, kernels: Kernels, workers: Workers
    ) -> NDArray[np.void]:
        """The search sees original pixels, which flatter every map, so it only shortlists."""
        effort, (height, width) = self._effort, luma.shape
        places = effort.same_size_places + effort.double_size_places
        maps = np.zeros((height // side, width // side, places), SHORTLISTED)
        for scale, part in enumerate(np.split(maps, [effort.same_size_places], axis=2), 1):
            if part.size:
                _fill(part, luma, Grid(luma.shape, side, scale, scale), reach, kernels, workers)
        return maps


def looks_drawn(luma: UInt8) -> bool:
    """Exact repeats, which pay for a far address, come in charts and text. So do flat areas.

    A photograph's sky may be flat too, but its other blocks are neither stark nor partly flat. In a
    graphic most busy blocks are, and they make up at least a 32nd of all that is not flat.
    """
    is_varied = varied(luma, UNIT)
    if 4 * is_varied.sum() >= 3 * is_varied.size:
        return False
    blocks = luma.reshape(len(luma) // 8, 8, -1, 8).swapaxes(1, 2).reshape(-1, 8, 8)
    busy = blocks[np.ptp(blocks, axis=(1, 2)) >= _BUSY]
    repeats = np.maximum(*((np.diff(busy, axis=axis) == 0).sum(axis=(1, 2)) for axis in (1, 2)))
    is_drawn = (4 * repeats >= 8 * 7) | (np.ptp(busy, axis=(1, 2)) >= _STARK)
    return bool(is_drawn.sum() >= max(len(busy) / 2, is_varied.sum() / 128))


def _for_graphic(preset: HybridPreset) -> HybridPreset:
    """The lookahead tries no maps, so it misjudges a graphic. Nor do its edges share one angle."""
    return preset._replace(
        split_floor=preset.split_floor // 2,
        whole_margin=WIDEST_MARGIN,
        split_margin=WIDEST_MARGIN,
        angles=max(preset.angles, 2),
    )


def _fill(
    out: NDArray[np.void], luma: UInt8, grid: Grid, reach: int, kernels: Kernels, workers: Workers
) -> None:
    corners, last = range_corners(grid.shape, grid.side), grid.scale * grid.side - 1
    # A domain may be used if its last sample is decoded before the range's first.
    tops, lefts = np.arange(grid.rows) * grid.step, np.arange(grid.columns) * grid.step
    pool = Pool(luma, grid, ranks=_order(tops[:, None] + last, lefts + last))
    limits = _order(corners[:, 0], corners[:, 1])
    windows = grid.windows(corners, reach + (grid.scale - 1) * grid.side // 2)
    windows[~varied(luma, grid.side).ravel()] = 0
    query = Query(luma, corners, pool, windows, CONTRASTS, out.shape[2], limits)
    out[:] = shortlist(query, kernels.search, workers).reshape(out.shape)


def _order(y: Integers, x: Integers) -> Int32:
    """A number that rises in decoding order: superblocks row by row, and their units in a Z."""
    spread = np.array([0, 1, 4, 5, 16, 17, 20, 21], np.int32)
    down = (y // SUPERBLOCK << 16).astype(np.int32) + 2 * spread[y % SUPERBLOCK // UNIT]
    across = (x // SUPERBLOCK << 6).astype(np.int32) + spread[x % SUPERBLOCK // UNIT]
    order: Int32 = down + across
    return order
