"""The one sweep of `hybrid` mode: each range in turn, from the ranges before it."""

from functools import cached_property

from fraccodec.arrays import Int64
from fraccodec.backends.reference.border import predict_angled, predict_smooth
from fraccodec.backends.reference.maps import (
    Lookalike,
    find_lookalikes,
    has_domain,
    predict_implied,
    predict_stored,
)
from fraccodec.backends.reference.picture import Picture
from fraccodec.backends.reference.transform import residual_of
from fraccodec.backends.reference.tree import Node, Range, Tree
from fraccodec.code import PEAK, Kind
from fraccodec.tables.fixed import FITTED, SLOPES


class Site:
    """What every prediction of one node draws on."""

    def __init__(self, picture: Picture, node: Node) -> None:
        self.picture, self.node = picture, node
        self._borders = [picture.border(node, plane) for plane in range(node.planes.stop)]

    @cached_property
    def _lookalikes(self) -> list[Lookalike]:
        return find_lookalikes(self.picture, self.node)

    def predict(self, r: Range, plane: int) -> Int64:
        border = self._borders[plane]
        if r.kind == Kind.ANGLED:
            return predict_angled(border, r.side, r.variant)
        if r.kind < Kind.IMPLIED:
            return predict_smooth(border, r.side, r.kind == Kind.PLANAR)
        if r.kind == Kind.IMPLIED:
            return predict_implied(
                self.picture, self.node, plane, border, self._lookalikes, r.variant
            )
        return predict_stored(self.picture, self.node, plane, border, r)

    def luma_detail(self, r: Range) -> Int64:
        """What the same prediction misses in luma; chroma adds a multiple of it, the slope."""
        return self.node.block(self.picture.samples[0]) - self.predict(r, 0)

    def slope(self, plane: int, index: int) -> int:
        """In 64ths. The fitted slope is that of chroma against luma along the border."""
        if index != FITTED:
            return int(SLOPES[index])
        luma, own = (self._borders[each][:, 1 : self.node.side + 1].ravel() for each in (0, plane))
        variance = int(len(luma) * (luma @ luma) - luma.sum() ** 2) + 256 * len(luma) ** 2
        covariance = int(len(luma) * (luma @ own) - luma.sum() * own.sum())
        return min(max((128 * covariance + variance) // (2 * variance), -255), 255)

    def rebuild(self, tree: Tree, r: Range) -> None:
        for index, plane in enumerate(self.node.planes):
            block = self.predict(r, plane)
            if r.slope[index]:
                block = add_detail(block, self.slope(plane, r.slope[index]), self.luma_detail(r))
            if r.busy[index]:
                block = block + residual_of(
                    self.node.block(tree.tile.levels[plane]), r.transform, tree.coding.step
                )
            self.node.block(self.picture.samples[plane])[:] = block.clip(0, PEAK)
        self.picture.advance(self.node)


def add_detail(block: Int64, slope: int, detail: Int64) -> Int64:
    return (block + (slope * detail + 32 >> 6)).clip(0, PEAK)


def rebuild_node(tree: Tree, picture: Picture, node: Node) -> bool:
    """False if a map points at samples that are not decoded yet."""
    r = tree.at(*node[:3])
    if r.side < node.side or tree.overhangs(node):
        return all(rebuild_node(tree, picture, child) for child in tree.children(node))
    if r.kind > Kind.IMPLIED and not has_domain(picture, node, r):
        return False
    Site(picture, node).rebuild(tree, r)
    return True
