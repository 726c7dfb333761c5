"""`fractal` mode with a residual: search once, then choose in rounds on the decoded picture."""

from dataclasses import replace
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from fraccodec.attractor.watch import Watch
from fraccodec.backends.engine import Engine
from fraccodec.backends.host import Host
from fraccodec.encoder.efforts import CONDENSATION, Window
from fraccodec.encoder.shortlists import shortlist, varied
from fraccodec.format.arrays import Int16, Int64, UInt8
from fraccodec.format.geometry import Grid, range_corners
from fraccodec.format.header import SIDES, Adaptive
from fraccodec.format.samples import MIDDLE, PEAK
from fraccodec.format.tables.trained import LEARNING_RATE, fresh_model
from fraccodec.format.tile import QUARTERS, TileCode
from fraccodec.format.versions import Tool
from fraccodec.pixels.planes import search_depth
from fraccodec.rdo.options import SHORTLISTED, Costs, MapPreset, Refit, Round, Shortlists
from fraccodec.search.query import Contrasts, Pool, Query

CONTRASTS = Contrasts(QUARTERS, QUARTERS)
_ROUGH_SWEEPS, _PROVING_SWEEPS = 6, 32
_TOLERANCE = 4  # a settled range moves by at most a quarter of an 8-bit level
_CLOSE = 100  # the file's sweeps leave the mapped ranges' error within one part in so many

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
        effort = self._effort
        # The first chroma plane stands for both. It is faint, so it is searched at twice its swing.
        searched = [planes[0], *(2 * planes[1:2] - MIDDLE).clip(0, PEAK)]
        layers = effort.luma_windows, effort.chroma_windows
        return [
            [
                _shortlist(
                    search_depth(plane),
                    side,
                    windows * (self._has_maps and side >= smallest),
                    engine,
                )
                for side in SIDES
            ]
            for plane, windows, smallest in zip(
                searched, layers, effort.smallest_searched, strict=False
            )
        ]

    def choose(
        self, planes: Int16, found: Found, qstep: int, engine: Engine
    ) -> tuple[TileCode, Int16]:
        draft = _Draft(planes, self.coding(qstep), engine.host)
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


class _Draft:
    """A tile as it stands, what it decodes to, and the prices that it suggests."""

    def __init__(self, original: Int16, coding: Adaptive, host: Host) -> None:
        self._host, self._coding = host, coding
        self.tile = TileCode.flat(coding, len(original), original.shape[1:])
        self.picture, self._model = np.zeros_like(original), fresh_model(coding)

    def revise_without_maps(self, round_: Round) -> None:
        plain = replace(self._coding, tools=Tool.RESIDUAL)
        self.tile = self._host.revise(
            replace(self.tile, coding=plain), self.picture, round_, self._model
        )

    def revise(self, round_: Round) -> None:
        self._model = fresh_model(self._coding)
        # A copy, because a draft is written as if no layer had maps, and the writer makes it so.
        self._host.write(
            replace(self.tile, ranges=self.tile.ranges.copy()), self._model, LEARNING_RATE
        )
        self.tile = replace(self.tile, coding=self._coding)
        if self._coding.has_maps:
            self._host.attract(self.tile, self.picture, round_.layer, _ROUGH_SWEEPS)
        self.tile = self._host.revise(self.tile, self.picture, round_, self._model)

    def refit(self, round_: Round) -> None:
        """The new residuals have moved the domains, so the ranges with maps are quantised again."""
        self._refit(round_, Refit(self._watch(round_, _ROUGH_SWEEPS).moved, PEAK))

    def settle(self, round_: Round) -> int:
        """Draw the layer for good, and return its sweeps.

        With means removed, contrasts within ±1 are no proof of contraction. So ranges that are
        still moving after many sweeps lose their maps; if that goes on, all do.
        """
        fixed = replace(round_, preset=round_.preset._replace(contrast_nudges=0))
        for tolerance in (*[_TOLERANCE] * 4, -1, -1):
            watch = self._watch(round_, _PROVING_SWEEPS)
            if watch.moved.max() <= _TOLERANCE:
                break
            self._refit(fixed, Refit(watch.moved, tolerance))
        sweeps = _fewest_sweeps(watch.errors)
        self._host.attract(self.tile, self.picture, round_.layer, sweeps)
        return sweeps

    def _watch(self, round_: Round, sweeps: int) -> Watch:
        moved = np.zeros(self.tile.ranges.shape[1:], np.int16)
        watch = Watch(round_.original, np.zeros(sweeps, np.int64), moved)
        self._host.attract(self.tile, self.picture, round_.layer, sweeps, watch)
        return watch

    def _refit(self, round_: Round, refit: Refit) -> None:
        self.tile = self._host.revise(
            self.tile, self.picture, replace(round_, refit=refit), self._model
        )


def _fewest_sweeps(errors: Int64) -> int:
    """After which no further sweep makes the picture much better, or much worse."""
    return next(
        count for count, error in enumerate(errors.tolist(), 1)
        if _CLOSE * abs(errors[count - 1 :] - error).max() <= error
    )  # fmt: skip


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
