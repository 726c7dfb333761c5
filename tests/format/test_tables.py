"""What the kernels assume of their tables."""

import numpy as np
import pytest
from scipy.fft import dct

from fraccodec.format.codings import quadtree_coding
from fraccodec.format.header import SIDES
from fraccodec.format.tables import fixed
from fraccodec.format.tables.trained import MODEL_SIZE, fresh_model, network
from fraccodec.format.versions import FAMILIES, VERSION_OF, VERSIONS


def test_no_formula_lands_near_a_rounding_tie():
    chances = 1 / (1 + 2.0 ** (-np.arange(-767, 768) / 64))
    exact = [65536 * chances, -256 * np.log2(chances), 1024 * np.exp(-np.arange(64) / 8)]
    exact += [8192 * fixed._bases(side) for side in SIDES]
    exact += [256 * (np.hypot(*np.indices((n, n)) + 0.4) / n) ** 1.25 for n in SIDES]
    assert abs(np.concatenate(exact, axis=None) % 1 - 0.5).min() > 1e-6


@pytest.mark.parametrize("side", SIDES)
def test_the_bases_are_orthonormal_and_the_first_is_the_dct(side):
    bases = fixed.BASES[:, SIDES.index(side), :side, :side] / 8192
    np.testing.assert_allclose(bases[0], dct(np.eye(side), norm="ortho", axis=0), atol=1e-4)
    np.testing.assert_allclose(bases @ bases.swapaxes(1, 2), [np.eye(side)] * 3, atol=1e-3)


def test_no_version_replaces_the_contexts_of_an_earlier_one():
    assert len(FAMILIES) == sum(len(version.contexts) for version in VERSIONS)


@pytest.mark.parametrize("key", [key for key in VERSION_OF if key[0] != "classic"], ids=str)
def test_no_input_can_overflow_the_post_filter(key):
    coding = quadtree_coding(*key, 1000)
    for weights, biases in network(coding):
        assert (abs(weights.astype(int)).sum(axis=(0, 1, 3)) * 8191 + abs(biases)).max() < 2**29
        assert abs(weights).max() < 2**15 // 9  # the C adds nine of them, and quadruples its sums
    assert fresh_model(coding).shape == (MODEL_SIZE,)
