"""`fractal` mode with a residual: search once, then choose in rounds on the decoded picture."""

from dataclasses import replace
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from fraccodec.backends.engine import Engine
from fraccodec.encoder.draft import Draft
from fraccodec.encoder.efforts import CONDENSATION, Window
from fraccodec.encoder.shortlists import shortlist, varied
from fraccodec.format.arrays import Int16, UInt8
from fraccodec.format.geometry import Grid, range_corners
from fraccodec.format.header import SIDES, Adaptive
from fraccodec.format.samples import MIDDLE, PEAK
from fraccodec.format.tile import QUARTERS, TileCode
from fraccodec.format.versions import Tool
from fraccodec.pixels.planes import search_depth
from fraccodec.rdo.options import SHORTLISTED, Costs, MapPreset, Round, Shortlists
from fraccodec.search.query import Contrasts, Pool, Query

CONTRASTS = Contrasts(QUARTERS, QUARTERS)

Found: TypeAlias = list[Shortlists]  # by layer


class CondensationEncoder:
    tries_filter = True

    def __init__(self, effort: int, has_maps: bool) -> None:
        self._effort, self._has_maps = CONDENSATION[effort], has_maps

    def coding(self, qstep: int) -> Adaptive:
        return Adaptive(
            "fractal", qstep, Tool.RESIDUAL | Tool.MAPS if self._has_maps else Tool.RESIDUAL
        )

    def search(self, planes: Int16, engine: Engine) -> Found:
        """The search sees original pixels, which flatter every map, so it only shortlists."""
        # The first chroma plane stands for both. It is faint, so it is searched at twice its swing.
        searched = [planes[0], *(2 * planes[1:2] - MIDDLE).clip(0, PEAK)]
        return [
            [_shortlist(plane, side, self._windows(layer, side), engine) for side in SIDES]
            for layer, plane in enumerate(map(search_depth, searched))
        ]

    def _windows(self, layer: int, side: int) -> tuple[Window, ...]:
        if not self._has_maps or side < self._effort.smallest_searched[layer]:
            return ()
        return self._effort.chroma_windows if layer else self._effort.luma_windows

    def choose(
        self, planes: Int16, found: Found, qstep: int, engine: Engine
    ) -> tuple[TileCode, Int16]:
        draft = Draft(planes, self.coding(qstep), engine.host)
        effort, sweeps = self._effort, [1, 1]
        for layer, shortlists in enumerate(found):
            preset = (effort.luma, effort.chroma)[layer]
            round_ = Round(planes, shortlists, Costs.at(qstep), preset, layer)
            # Contexts come from the round before, so the first two only set the scene.
            side = 8 << layer
            draft.revise_without_maps(replace(round_, preset=MapPreset(side, side, 0)))
            for _ in range(effort.drafts):
                draft.revise_without_maps(round_)
            for _ in range(effort.rounds):
                draft.revise(round_)
                for _ in range(effort.refits * self._has_maps):
                    draft.refit(round_)
            sweeps[layer] = draft.settle(round_)
        return replace(draft.tile, sweeps=sweeps[0], chroma_sweeps=sweeps[1]), draft.picture


def _shortlist(
    plane: UInt8, side: int, windows: tuple[Window, ...], engine: Engine
) -> NDArray[np.void]:
    """Near domains have short addresses, so each window has places of its own."""
    corners, is_flat = range_corners(plane.shape, side), ~varied(plane, side)
    parts = [np.zeros((*is_flat.shape, 0), SHORTLISTED)]
    for window in windows:
        grid = Grid(plane.shape, side, window.step)
        boxes = grid.windows(corners, window.reach)
        boxes[is_flat.ravel()] = 0
        query = Query(plane, corners, Pool(plane, grid), boxes, CONTRASTS, window.places)
        parts.append(shortlist(query, engine).reshape(*is_flat.shape, window.places))
    return np.concatenate(parts, axis=2, dtype=SHORTLISTED)
