"""The choice of partition and maps for a tile of maps alone, from the smallest ranges up.

Costs are in 16ths of a bit, with squared error converted at the rate that the step sets.
"""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from fraccodec.format.arrays import Int16, Int32, Int64, Numbers, Sample
from fraccodec.format.codings import MapsAlone
from fraccodec.format.geometry import Grid, block_sums
from fraccodec.format.header import SIDES, UNIT
from fraccodec.format.tables.fixed import log2
from fraccodec.format.tile import NEAR, RANGE, Kind, mean_step

_WEIGHT = 32  # λ⁻¹: an error of one step, squared, is worth 32/16 bits
# About what the entropy coder will charge.
_SPLIT_PRICE, _FLAT_PRICE, _MAP_PRICE, _NEAR_PRICE = 24, 16, 140, 32
_PRICE_OF_DOUBLING = 28  # of an offset, or of the change in a mean

Mask: TypeAlias = NDArray[np.bool_]


class MapCandidates(NamedTuple):
    """The maps found for the ranges of one side, in arrays of (rows, columns, options)."""

    maps: NDArray[np.void]  # of RANGE
    gain: Int32  # the squared error that each removes, in 16ths of an 8-bit level squared
    price: Int16


def map_price(maps: NDArray[np.void], side: int, coarse: Grid) -> Int16:
    down, across = ((maps[axis] + side // 2) // 2 for axis in ("dy", "dx"))
    is_near = (np.minimum(down, across) >= -NEAR) & (np.maximum(down, across) < NEAR)
    near = _NEAR_PRICE + (_log2(1 + abs(down)) + _log2(1 + abs(across))) * _PRICE_OF_DOUBLING // 16
    far = 16 + _log2(1 + coarse.rows * coarse.columns)
    return (_MAP_PRICE + np.where(is_near, near, far)).astype(np.int16)


def cheapest(
    plane: Int16, options: list[MapCandidates], qstep: int
) -> tuple[NDArray[np.void], int]:
    """The cheapest partition, as each unit's RANGE, and its price. Small ranges come first."""
    units, cost, price = _best_ranges(plane, UNIT, options[0], qstep)
    for side, found in zip(SIDES[1:], options[1:], strict=True):
        ranges, own_cost, own_price = _best_ranges(plane, side, found, qstep)
        rows, columns = ranges.shape
        cost, price = _sum_quarters(cost) + _SPLIT_PRICE, _sum_quarters(price) + _SPLIT_PRICE
        whole = own_cost <= cost[:rows, :columns]
        cost[:rows, :columns][whole] = own_cost[whole]
        price[:rows, :columns][whole] = own_price[whole]
        factor = side // UNIT
        covered = units[: rows * factor, : columns * factor]
        np.copyto(covered, _spread(ranges, factor), where=_spread(whole, factor))
    return units, int(price.sum())


def _best_ranges(
    plane: Int16, side: int, options: MapCandidates, qstep: int
) -> tuple[NDArray[np.void], Int64, Int64]:
    """Every whole range of a side with its best option: the RANGE, its cost, and its price."""
    sums, spread = _moments(plane, side)
    area, unit = side**2, int(mean_step(MapsAlone(qstep), side))
    index = (32 * sums + unit * area) // (2 * unit * area)
    error = spread + (16 * sums - index * unit * area) ** 2 // (256 * area)
    around = (
        np.pad(index, ((1, 0), (1, 0)), "edge")
        if index.size
        else np.zeros(np.add(index.shape, 1), int)
    )
    change = abs(index - (around[1:, :-1] + around[:-1, 1:]) // 2)
    price = 16 + _log2(1 + change) * _PRICE_OF_DOUBLING // 16

    savings = distortion_cost(16 * options.gain.astype(np.int64), qstep) - options.price
    best = savings.argmax(axis=2)[..., None]
    ranges = np.take_along_axis(options.maps, best, 2)[..., 0]
    saving, option_price = savings.max(axis=2), np.take_along_axis(options.price, best, 2)[..., 0]
    flat = saving <= -_FLAT_PRICE
    ranges[flat] = np.zeros((), RANGE)
    ranges["kind"][flat], ranges["side"], ranges["mean"][..., 0] = Kind.DC, side, index
    cost = distortion_cost(error, qstep) + price - np.maximum(saving, -_FLAT_PRICE)
    return ranges, cost, price + np.where(flat, _FLAT_PRICE, option_price)


def promising(plane: Int16, units: NDArray[np.void], side: int, qstep: int) -> Mask:
    """Ranges within one level of the partition that have enough detail to pay for a map."""
    _, spread = _moments(plane, side)
    chosen = units["side"][:: side // UNIT, :: side // UNIT][: spread.shape[0], : spread.shape[1]]
    wanted: Mask = (
        (chosen <= 2 * side) & (chosen >= side // 2) & (distortion_cost(spread, qstep) > _MAP_PRICE)
    )
    return wanted


def _moments(plane: Int16, side: int) -> tuple[Int64, Int64]:
    """Each whole range's sum, and its sum of squares about the mean."""
    rows, columns = plane.shape[0] // side, plane.shape[1] // side
    samples = plane[: rows * side, : columns * side].astype(np.int64)
    sums, squares = block_sums(samples, side), block_sums(samples * samples, side)
    return sums, squares - sums**2 // side**2


def distortion_cost(error: Int64, qstep: int) -> Int64:
    """A squared error as a cost."""
    return error * (256 * _WEIGHT) // qstep**2


def _log2(values: Numbers | int) -> Int64:
    """In sixteenths."""
    return log2(values) >> 4


def _sum_quarters(values: Int64) -> Int64:
    return block_sums(np.pad(values, [(0, length % 2) for length in values.shape]), 2)


def _spread(values: NDArray[Sample], factor: int) -> NDArray[Sample]:
    return values.repeat(factor, axis=0).repeat(factor, axis=1)
