"""The syntax of a quadtree."""

from fraccodec.entropy.coder import Coder
from fraccodec.entropy.condensation import code_condensation_range
from fraccodec.entropy.fractal import code_fractal_range
from fraccodec.entropy.hybrid import code_hybrid_range
from fraccodec.entropy.neighbours import Neighbours, split_context
from fraccodec.format.header import UNIT
from fraccodec.format.tile import Account
from fraccodec.format.tree import Node, Tree


def code_node(coder: Coder, tree: Tree, node: Node) -> None:
    if not tree.overhangs(node):
        around, r = Neighbours(tree, node), tree.at(*node[:3])
        split = node.side > UNIT and coder.flag(split_context(around), 0, r.side < node.side)
        coder.account(Account.PARTITION)
        if not split:
            code_range = code_fractal_range if tree.coding.is_maps_alone else code_hybrid_range
            if tree.coding.has_condensation:
                code_range = code_condensation_range
            tree.place(node, code_range(coder, around, r._replace(side=node.side)))
            return
    for child in tree.children(node):
        code_node(coder, tree, child)
