"""`fractal` mode: search once, then choose in rounds on the decoded picture."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fraccodec.attractor.fractal import Convergence
from fraccodec.backends.kernels import Kernels
from fraccodec.encoder.efforts import FRACTAL
from fraccodec.encoder.quadtree import Chosen
from fraccodec.format.arrays import PEAK, Int64, Planes, Resident, on_cpu
from fraccodec.format.codings import Fractal, Quadtree
from fraccodec.format.header import SIDES, UNIT
from fraccodec.format.tables.trained import LEARNING_RATE, fresh_model
from fraccodec.format.tile import QUARTERS, TileCode
from fraccodec.parallel import Workers
from fraccodec.rdo.adaptive_quantisation import aq_offsets_of
from fraccodec.rdo.options import SHORTLISTED, Costs, FractalPreset, Refit, Round, Shortlists


class Searched(NamedTuple):
    # By tree. Each is made when it is first needed, so that a GPU searches while the CPU trains.
    shortlists: dict[int, Shortlists]
    aq_offsets: Resident[np.int8] | None  # only if tuned for the eye


class FractalEncoder:
    tries_filter = True

    def __init__(self, effort: int, has_maps: bool = True, is_visual: bool = False) -> None:
        self._effort, self._has_maps, self._is_visual = FRACTAL[effort], has_maps, is_visual

    def coding(self, qstep: int) -> Quadtree:
        return Fractal(qstep, self._has_maps, self._is_visual)

    def search(self, planes: Planes, kernels: Kernels, workers: Workers) -> Searched:
        aq_offsets = kernels.upload(aq_offsets_of(on_cpu(planes))) if self._is_visual else None
        return Searched({}, aq_offsets)

    def shortlists(
        self, planes: Planes, tree: int, kernels: Kernels, workers: Workers
    ) -> Shortlists:
        """The search sees original pixels, which flatter every map, so it only shortlists."""
        effort = self._effort
        windows = (effort.luma_windows, effort.chroma_windows)[tree] if self._has_maps else ()
        return kernels.shortlists(planes, tree, windows, effort.smallest_searched[tree], workers)

    def choose(
        self, planes: Planes, found: Searched, qstep: int, kernels: Kernels, workers: Workers
    ) -> Chosen:
        effort, coding = self._effort, self.coding(qstep)
        draft = Draft(planes, coding, kernels)
        costs, sweeps = Costs.of(coding), [1, 1]
        count, height, width = planes.shape
        empty = [np.zeros((height // side, width // side, 0), SHORTLISTED) for side in SIDES]
        for tree in range(min(count, 2)):
            preset = (effort.luma, effort.chroma)[tree]
            if coding.is_visual and tree:
                # At full contrast a map magnifies its own error, and chroma's steps are coarse.
                preset = preset._replace(steepest=QUARTERS - 1)
            round_ = Round(planes, empty, costs, preset, tree, aq_offsets=found.aq_offsets)
            # Contexts come from the round before, so a first one with even ranges provides them.
            side = 8 << tree
            draft.revise_without_maps(replace(round_, preset=FractalPreset(side, side, 0)))
            rough = preset._replace(transforms=1, split_floor=preset.split_floor * 3 // 2)
            for _ in range(effort.rounds_without_maps):
                draft.revise_without_maps(replace(round_, preset=rough))
            previous = draft.tile.on_cpu()
            if tree not in found.shortlists:
                found.shortlists[tree] = self.shortlists(planes, tree, kernels, workers)
            round_ = replace(round_, shortlists=found.shortlists[tree])
            draft.revise(round_, previous)
            if effort.refits and coding.has_maps:
                draft.refit(round_)
            sweeps[tree] = draft.settle(round_)
        tile = draft.tile.on_cpu()
        return Chosen(replace(tile, sweeps=sweeps[0], chroma_sweeps=sweeps[1]), draft.picture)


_ROUGH_SWEEPS, _PROVING_SWEEPS = 6, 32
_SETTLED = 4  # a settled range moves by at most a quarter of an 8-bit level
_CHANCES = 4  # rounds of dropping only the maps that move
_CLOSE = 50  # the file's sweeps leave the mapped ranges' error within one part in so many


class Draft:
    """A tile as it stands, what it decodes to, and the prices that it suggests.

    All three stay where the kernels work. The tile comes to the CPU only to train the model.
    """

    def __init__(self, original: Planes, coding: Quadtree, kernels: Kernels) -> None:
        self._kernels, self._coding = kernels, coding
        self.tile = self._kernels.flat_tile(coding, original.shape)
        self.picture = self._kernels.zeros(original.shape, np.int16)
        self._model = self._kernels.upload(fresh_model(coding))

    def revise_without_maps(self, round_: Round) -> None:
        self.tile = replace(self.tile, coding=replace(self._coding, has_maps=False))
        self._revise(round_)

    def revise(self, round_: Round, on_host: TileCode) -> None:
        """`on_host` is the tile as it stands."""
        self.tile = replace(self.tile, coding=self._coding)
        if self._coding.has_maps:
            self._kernels.attract(self.tile, self.picture, round_.tree, _ROUGH_SWEEPS, None)
        self._kernels.start()
        # Writing trains the model. It gets a copy, as it would drop luma's maps from a tile
        # whose coding has none, which is how a round without maps leaves it.
        model, ranges = fresh_model(self._coding), on_host.ranges.copy()
        self._kernels.write_tile(replace(on_host, ranges=ranges), model, LEARNING_RATE)
        self._model = self._kernels.upload(model)
        self._revise(round_)

    def refit(self, round_: Round) -> None:
        """The new residuals have moved the domains, so the ranges with maps are quantised again."""
        moved = self._measure(round_, _ROUGH_SWEEPS).moved
        self._revise(replace(round_, refit=Refit(moved, PEAK)))

    def settle(self, round_: Round) -> int:
        """Decode the tree for good, and return its sweeps.

        With means removed, contrasts within ±1 are no proof of contraction. So ranges that are
        still moving after many sweeps lose their maps; if that goes on, all do.
        """
        fixed = replace(round_, preset=round_.preset._replace(contrast_refinements=0))
        convergence = self._measure(round_, _PROVING_SWEEPS)
        for most_moved in [_SETTLED] * _CHANCES + [-1]:
            if on_cpu(convergence.moved).max() <= _SETTLED:
                break
            self._revise(replace(fixed, refit=Refit(convergence.moved, most_moved)))
            convergence = self._measure(round_, _PROVING_SWEEPS)
        sweeps = _fewest_sweeps(on_cpu(convergence.errors))
        self._kernels.attract(self.tile, self.picture, round_.tree, sweeps, None)
        return sweeps

    def _measure(self, round_: Round, sweeps: int) -> Convergence:
        units = round_.original.shape[1] // UNIT, round_.original.shape[2] // UNIT
        errors, moved = (
            self._kernels.zeros((sweeps,), np.int64),
            self._kernels.zeros(units, np.int16),
        )
        convergence = Convergence(round_.original, errors, moved)
        self._kernels.attract(self.tile, self.picture, round_.tree, sweeps, convergence)
        return convergence

    def _revise(self, round_: Round) -> None:
        self.tile = self._kernels.revise(self.tile, self.picture, round_, self._model)


def _fewest_sweeps(errors: Int64) -> int:
    """After which no further sweep makes the picture much better, or much worse."""
    return next(
        count for count, error in enumerate(errors.tolist(), 1)
        if _CLOSE * abs(errors[count - 1 :] - error).max() <= error
    )  # fmt: skip
