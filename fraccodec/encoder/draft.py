"""A `fractal` tile while it is being revised: its rounds, and the proof that it settles."""

from dataclasses import replace

import numpy as np

from fraccodec.attractor.watch import Watch
from fraccodec.backends.host import Host
from fraccodec.format.arrays import Int16, Int64
from fraccodec.format.header import Adaptive
from fraccodec.format.samples import PEAK
from fraccodec.format.tables.trained import LEARNING_RATE, fresh_model
from fraccodec.format.tile import TileCode
from fraccodec.format.versions import Tool
from fraccodec.rdo.options import Refit, Round

_ROUGH_SWEEPS, _PROVING_SWEEPS = 6, 32
_TOLERANCE = 4  # a settled range moves by at most a quarter of an 8-bit level
_CHANCES = 4  # rounds of dropping only the maps that move
_CLOSE = 50  # the file's sweeps leave the mapped ranges' error within one part in so many


class Draft:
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
        watch = self._watch(round_, _PROVING_SWEEPS)
        for tolerance in [_TOLERANCE] * _CHANCES + [-1]:
            if watch.moved.max() <= _TOLERANCE:
                break
            self._refit(fixed, Refit(watch.moved, tolerance))
            watch = self._watch(round_, _PROVING_SWEEPS)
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
