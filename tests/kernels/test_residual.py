"""The transforms, the estimate and the trellis equal their references."""

import functools
import itertools

import drawn
import numpy as np
import pytest

from fraccodec.backends.native import tile_arguments
from fraccodec.entropy.coder import Coder
from fraccodec.entropy.levels import Scan, activity_of
from fraccodec.entropy.neighbours import Neighbours
from fraccodec.format.arrays import PEAK
from fraccodec.format.codings import Hybrid
from fraccodec.format.header import MAX_QSTEP, MIN_QSTEP, SIDES
from fraccodec.format.partition import Partition
from fraccodec.format.tables.trained import fresh_model
from fraccodec.residual.transform import estimate, forward, residual_of
from fraccodec.residual.trellis import NEVER, Quantiser, quantise

each_side = pytest.mark.parametrize("side", SIDES)
each_transform = pytest.mark.parametrize("transform", range(5))
RISES = 0, 97, 600
QUANTISER = Quantiser(weight=42, threshold=72)


def residuals(rng, side):
    yield from (np.full((side, side), value, np.int16) for value in (PEAK, -PEAK, 0))
    for texture in drawn.TEXTURES:
        yield np.subtract(*drawn.samples(rng, (2, side, side), texture))


@each_side
@each_transform
def test_the_forward_transform(extension, rng, side, transform):
    for residual in residuals(rng, side):
        coefficients = np.empty((side, side), np.int32)
        for rise in RISES:
            extension.forward(side, transform, rise, residual, coefficients)
            np.testing.assert_array_equal(coefficients, forward(residual, transform, rise))


@each_side
@each_transform
def test_the_estimate(extension, rng, side, transform):
    for residual in residuals(rng, side):
        for knee, rise in zip((2, 40, 4608), RISES, strict=True):
            expected = estimate(residual, transform, rise, knee)
            assert extension.estimate(side, transform, rise, residual, knee) == expected


@each_side
@each_transform
def test_the_inverse_transform(extension, rng, side, transform):
    for qstep, rise in itertools.product([MIN_QSTEP, 1000, MAX_QSTEP] * 2, RISES):
        levels, block = drawn.levels(rng, side), drawn.samples(rng, (side, side))
        expected = (block + residual_of(levels, transform, rise, qstep)).clip(0, PEAK)
        extension.add_residual(side, transform, rise, qstep, levels, block)
        np.testing.assert_array_equal(block, expected)


@functools.cache
def quantised(qstep, texture):
    rng = np.random.default_rng(qstep)
    tile = drawn.tile(rng, Hybrid(qstep), shape=(40, 72))
    partition, pricer, cases = Partition(tile), Coder(fresh_model(tile.coding).tolist()), []
    for node in partition.leaves(0) + partition.leaves(1):
        r, component = partition.at(*node[:3]), int(rng.integers(node.tree + 1))
        residual = np.subtract(*drawn.samples(rng, (2, node.side, node.side), texture))
        scan = Scan(Neighbours(partition, node), r, component, node.block(tile.levels[node.tree]))
        budget = int(rng.choice([2**31 - 1, 3000]))
        found = quantise(forward(residual, r.transform), scan, pricer, QUANTISER, qstep, budget)
        cases.append((node, component, budget, residual, found))
    return tile, cases


@pytest.mark.parametrize(
    ("qstep", "texture"), [(MIN_QSTEP, "extremes"), (700, "smooth"), (30000, "noise")]
)
def test_the_trellis(extension, qstep, texture):
    tile, cases = quantised(qstep, texture)
    assert {found.coded == NEVER for *_, found in cases} == {False, True}
    model = fresh_model(tile.coding)
    for node, component, budget, residual, found in cases:
        levels, costs = np.zeros((32, 32), np.int16), np.zeros(3, np.int64)
        extension.quantise(
            *tile_arguments(tile), *node[:3], component, model, *QUANTISER, budget,
            residual, levels, costs,
        )  # fmt: skip
        assert tuple(costs) == (*found[:2], activity_of(found.levels))
        np.testing.assert_array_equal(levels[: node.side, : node.side], found.levels)
