"""`fractal` mode without a residual: maps and means, searched again once decoded."""

from dataclasses import replace
from typing import TypeAlias

import numpy as np

from fraccodec.attractor.sweep import attractor_of, sweep_while_improving
from fraccodec.backends.kernels import Kernels
from fraccodec.decoder.maps_alone import swept
from fraccodec.encoder.efforts import MAPS_ALONE
from fraccodec.encoder.quadtree import Chosen
from fraccodec.format.arrays import Int16, Planes, on_cpu
from fraccodec.format.codings import MapsAlone, Quadtree
from fraccodec.format.geometry import Grid, range_corners
from fraccodec.format.header import SIDES
from fraccodec.format.tile import (
    MAPS_ALONE_CONTRAST_LIMIT,
    MAPS_ALONE_CONTRAST_UNIT,
    NEAR,
    RANGE,
    TileCode,
)
from fraccodec.parallel import Workers
from fraccodec.pixels.fidelity import squared_error
from fraccodec.pixels.planes import search_depth
from fraccodec.rdo.maps_alone import (
    MapCandidates,
    Mask,
    cheapest,
    distortion_cost,
    map_price,
    promising,
)
from fraccodec.rdo.shortlists import maps_of
from fraccodec.search.query import Contrasts, Pool, Query

CONTRASTS = Contrasts(MAPS_ALONE_CONTRAST_UNIT, MAPS_ALONE_CONTRAST_LIMIT)

Searched: TypeAlias = list[list[MapCandidates]]  # by plane and side


class MapsAloneEncoder:
    tries_filter = True

    def __init__(self, effort: int) -> None:
        self._effort = MAPS_ALONE[effort]

    def coding(self, qstep: int) -> Quadtree:
        return MapsAlone(qstep, spacing=self._effort.spacing)

    def search(self, planes: Planes, kernels: Kernels, workers: Workers) -> Searched:
        # Chroma is smooth: small maps wait for an extra search, which knows where they are wanted.
        return [
            [
                self._options(
                    plane, plane, side, np.bool_(index == 0 or side > 8), kernels, workers
                )
                for side in SIDES
            ]
            for index, plane in enumerate(on_cpu(planes))
        ]

    def choose(
        self, planes: Planes, found: Searched, qstep: int, kernels: Kernels, workers: Workers
    ) -> Chosen:
        tile = TileCode.blank(self.coding(qstep), len(planes), (planes.shape[1], planes.shape[2]))
        settled = [
            self._choose_tree(tile, index, *pair, kernels, workers)
            for index, pair in enumerate(zip(on_cpu(planes), found, strict=True))
        ]
        tile = replace(tile, sweeps=max(settled))
        return Chosen(tile, swept(tile, 1, None, kernels))

    def _choose_tree(
        self,
        tile: TileCode,
        index: int,
        plane: Int16,
        options: list[MapCandidates],
        kernels: Kernels,
        workers: Workers,
    ) -> int:
        """Fill one tree of the tile with the best of several rounds, and return its sweeps."""
        qstep, rounds = tile.coding.qstep, []
        for remaining in reversed(range(self._effort.extra_searches + 1)):
            ranges, price = cheapest(plane, options, qstep)
            tile.ranges[index] = ranges
            attractor, picture = sweep_while_improving(
                attractor_of(tile, index).maps, plane, kernels.sweep
            )
            error = np.array(squared_error(picture, plane))
            rounds.append((price + distortion_cost(error, qstep), attractor.sweeps, ranges))
            if remaining:
                # A map judged on the original looks better than it is: the decoder has only this.
                options = [
                    self._options(
                        plane,
                        picture,
                        side,
                        promising(plane, ranges, side, qstep),
                        kernels,
                        workers,
                    )
                    for side in SIDES
                ]
        _, sweeps, tile.ranges[index] = min(rounds, key=lambda result: result[0])
        return sweeps

    def _options(
        self,
        plane: Int16,
        source: Int16,
        side: int,
        wanted: Mask | np.bool_,
        kernels: Kernels,
        workers: Workers,
    ) -> MapCandidates:
        """The best maps from `source`: centred, close, near, and from anywhere."""
        shape = plane.shape[0] // side, plane.shape[1] // side
        wanted = np.broadcast_to(wanted, shape)
        corners = range_corners(plane.shape, side)[wanted.ravel()]
        ranges, domains = search_depth(plane), search_depth(source)
        fine, coarse = Grid(plane.shape, side, 2), Grid(plane.shape, side, self._effort.spacing)
        parts = []
        for grid, reach in (fine, 0), (fine, 4), (fine, 2 * NEAR - 2), (coarse, None):
            query = Query(
                ranges, corners, Pool(domains, grid), grid.windows(corners, reach), CONTRASTS
            )
            found = kernels.search(query, workers)
            gains = 16 * np.maximum(found.gain, 0) // CONTRASTS.gain_unit(side)
            parts.append((maps_of(query, found, RANGE), gains))
        maps, gain = np.zeros((*shape, len(parts)), RANGE), np.zeros((*shape, len(parts)), np.int32)
        maps[wanted], gain[wanted] = (np.hstack(columns) for columns in zip(*parts, strict=True))
        return MapCandidates(maps, gain, map_price(maps, side, coarse))
