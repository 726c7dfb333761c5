"""The optimisation chooses the same code in C as in the reference."""

import functools
from dataclasses import replace

import drawn
import numpy as np
import pytest
from skimage import data

from fraccodec import backends
from fraccodec.encoder.fractal import FractalEncoder
from fraccodec.encoder.hybrid import HybridEncoder
from fraccodec.format.tables.fixed import BIT
from fraccodec.format.tables.trained import fresh_model
from fraccodec.format.tile import Kind
from fraccodec.parallel import Workers
from fraccodec.rdo.adaptive_quantisation import aq_offsets_of
from fraccodec.rdo.options import Costs, FractalPreset, Refit, Round


def choose_hybrid(backend, effort, texture, qstep, is_visual=False, budget=None):
    if texture == "eye":  # in which the lookahead rules out trials, and superblocks overhang
        planes = np.moveaxis(data.astronaut()[84:124, 184:224], 2, 0).astype(np.int16, "C") << 4
    else:
        planes = np.tile(drawn.samples(np.random.default_rng(3), (3, 16, 24), texture), (1, 2, 2))
    coding = drawn.VISUAL_HYBRID if is_visual else drawn.HYBRID
    kernels, encoder = (
        backends.select(backend),
        HybridEncoder(effort, coding.has_maps, coding.is_visual),
    )
    found = encoder.search(planes, kernels, Workers())
    if budget:
        found = found._replace(budget=np.arange(1, 5) * budget * BIT)
    tile, decoded, stream = encoder.choose(planes, found, qstep, kernels, Workers())
    return tile.ranges, tile.levels, decoded, list(stream)


reference = functools.cache(lambda choose, case: choose("numpy", *case))


@pytest.mark.parametrize(
    "case",
    [
        (1, "extremes", 9000),
        (3, "noise", 20000),
        (6, "smooth", 900),
        (2, "smooth", 700, True),
        (1, "eye", 1100),
        (5, "eye", 1500),
        (4, "smooth", 1500, False, 400),
        (2, "smooth", 500, True, 3000),
    ],
    ids=str,
)
def test_hybrid(native, case):
    for own, theirs in zip(
        choose_hybrid(native, *case), reference(choose_hybrid, case), strict=True
    ):
        np.testing.assert_array_equal(own, theirs)


def revise(backend, tree, is_refit, is_visual=False):
    """From a random tile, so that every context and kind of neighbour turns up."""
    rng, kernels = np.random.default_rng(5), backends.select(backend)
    y, x = np.indices((32, 48))
    edge = np.where(2 * y + 5 > x, 1500, 0) * np.array([1, 0.3, -0.2])[:, None, None]
    original = (drawn.samples(rng, edge.shape, "smooth") // 2 + 700 + edge).astype(np.int16)
    original[:, 20:, 30:] = drawn.samples(rng, (12, 18), "extremes")
    coding = drawn.VISUAL_FRACTAL if is_visual else drawn.FRACTAL
    aq_offsets = aq_offsets_of(original) if is_visual else None
    previous = drawn.tile(rng, replace(coding, qstep=4000), shape=edge.shape[1:])
    preset = FractalPreset(
        4,
        32,
        16,
        transforms=2,
        refinements=1,
        contrast_refinements=2,
        rd_candidates=2,
        steepest=4 - is_visual,
    )
    shortlists = FractalEncoder(5, coding.has_maps, coding.is_visual).shortlists(
        original, tree, kernels, Workers()
    )
    round_, model = (
        Round(original, shortlists, Costs.of(previous.coding), preset, tree, None, aq_offsets),
        fresh_model(previous.coding),
    )
    tile = kernels.revise(previous, original, round_, model)
    if is_refit:
        refit = Refit(rng.integers(9, size=(8, 12), dtype=np.int16), 7)
        tile = kernels.revise(tile, original & ~15, replace(round_, refit=refit), model)
    return tile.ranges, tile.levels


@pytest.mark.parametrize(
    "case",
    [(0, False), (0, True), (1, False), (1, True), (0, True, True), (1, False, True)],
    ids=str,
)
def test_a_round_of_fractal_mode(native, case):
    ranges, levels = reference(revise, case)
    assert set(ranges[case[0]]["kind"].flat) == {Kind.DC, Kind.DOUBLE_SIZE}
    np.testing.assert_equal(revise(native, *case), (ranges, levels))
