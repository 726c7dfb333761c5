"""The one pass of `hybrid` mode: each range in turn, from the ranges before it."""

from fraccodec.cached import cached_attribute
from fraccodec.format.arrays import PEAK, Int16, Int64
from fraccodec.format.partition import Node, Partition, Range
from fraccodec.format.tile import Kind, TileCode
from fraccodec.prediction.chroma import add_detail, alpha_of
from fraccodec.prediction.intra import predict_angular, predict_smooth
from fraccodec.prediction.picture import Picture
from fraccodec.prediction.stored import has_domain, predict_stored
from fraccodec.prediction.template import Match, match_templates, predict_template
from fraccodec.residual.transform import residual_in


class Predictor:
    """What every prediction of one node needs."""

    def __init__(self, picture: Picture, node: Node) -> None:
        self.picture, self.node = picture, node
        self._edges = [picture.edges(node, plane) for plane in range(node.planes.stop)]

    @cached_attribute
    def _matches(self) -> list[Match]:
        return match_templates(self.picture, self.node)

    def predict(self, r: Range, plane: int) -> Int64:
        edges = self._edges[plane]
        if r.kind == Kind.ANGULAR:
            return predict_angular(edges, r.side, r.variant)
        if r.kind < Kind.TEMPLATE:
            return predict_smooth(edges, r.side, r.kind == Kind.PLANAR)
        if r.kind == Kind.TEMPLATE:
            return predict_template(self.picture, self.node, plane, edges, self._matches, r.variant)
        return predict_stored(self.picture, self.node, plane, edges, r)

    def luma_detail(self, r: Range) -> Int64:
        """What the same prediction misses in luma; chroma adds a multiple of it, alpha."""
        return self.node.block(self.picture.samples[0]) - self.predict(r, 0)

    def cfl_alpha(self, plane: int, index: int) -> int:
        return alpha_of(index, self._edges[0], self._edges[plane], self.node.side)

    def reconstruct(self, partition: Partition, r: Range) -> None:
        for index, plane in enumerate(self.node.planes):
            block = self.predict(r, plane)
            if r.cfl[index]:
                block = add_detail(block, self.cfl_alpha(plane, r.cfl[index]), self.luma_detail(r))
            if r.activity[index]:
                block = block + residual_in(partition.tile, self.node, r, plane)
            self.node.block(self.picture.samples[plane])[:] = block.clip(0, PEAK)
        self.picture.advance(self.node)


def reconstruct_hybrid(tile: TileCode) -> Int16 | None:
    """Its planes, or None if a map points at samples that are not yet decoded."""
    partition = Partition(tile)
    picture = Picture(partition)
    is_valid = all(
        reconstruct_node(partition, picture, superblock) for superblock in partition.superblocks()
    )
    return picture.samples if is_valid else None


def reconstruct_node(partition: Partition, picture: Picture, node: Node) -> bool:
    """False if a map points at samples that are not decoded yet."""
    r = partition.at(*node[:3])
    if r.side < node.side or partition.overhangs(node):
        return all(
            reconstruct_node(partition, picture, child) for child in partition.children(node)
        )
    if r.kind > Kind.TEMPLATE and not has_domain(picture, node, r):
        return False
    Predictor(picture, node).reconstruct(partition, r)
    return True
