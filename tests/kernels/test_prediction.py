"""Each way to predict a range equals its reference, among any samples."""

import functools

import drawn
import numpy as np
import pytest

from fraccodec.backends.extension import PICTURE_SLACK
from fraccodec.backends.native import tile_arguments
from fraccodec.format.partition import Partition
from fraccodec.format.tile import Kind
from fraccodec.prediction.picture import Picture
from fraccodec.prediction.reconstruction import reconstruct_node


@functools.cache
def reference(kind, texture):
    """Each range is predicted alone among the same samples, so no fault hides behind another."""
    rng = np.random.default_rng(kind)
    tile = drawn.tile(rng, shape=(168, 136), kinds=[kind], residual=0)
    partition, samples = Partition(tile), drawn.samples(rng, tile.levels.shape, texture)
    picture, blocks = Picture(partition), {}
    for node in partition.leaves(0) + partition.leaves(1):
        picture.samples[:] = samples
        valid = reconstruct_node(partition, picture, node)
        blocks[node] = node.block(picture.samples).copy() if valid else None
        picture.advance(node)
    return tile, samples, blocks


@pytest.mark.parametrize("texture", drawn.TEXTURES)
@pytest.mark.parametrize("kind", Kind, ids=lambda kind: kind.name)
def test_a_prediction_equals_the_reference(extension, kind, texture):
    tile, samples, blocks = reference(kind, texture)
    assert {4, 8, 16, 32} == {node.side for node, block in blocks.items() if block is not None}
    for node, block in blocks.items():
        memory = np.append(samples, np.zeros(PICTURE_SLACK, np.int16))
        valid = extension.predict(*tile_arguments(tile), memory, *node[:3])
        assert valid == (block is not None), node
        expected = samples.copy()
        if valid:
            node.block(expected)[:] = block
        assert np.array_equal(memory[:-PICTURE_SLACK], expected.ravel()), node
