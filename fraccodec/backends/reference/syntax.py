"""The syntax of a quadtree."""

from fraccodec.backends.reference.coder import Coder
from fraccodec.backends.reference.fractal_syntax import code_fractal_range
from fraccodec.backends.reference.hybrid_syntax import code_hybrid_range
from fraccodec.backends.reference.surroundings import Surroundings, split_context
from fraccodec.backends.reference.tree import Node, Tree
from fraccodec.code import UNIT


def code_node(coder: Coder, tree: Tree, node: Node) -> None:
    if not tree.overhangs(node):
        around, r = Surroundings(tree, node), tree.at(*node[:3])
        split = node.side > UNIT and coder.flag(split_context(around), 0, r.side < node.side)
        coder.account("partition")
        if not split:
            code_range = code_fractal_range if tree.coding.is_fractal else code_hybrid_range
            tree.place(node, code_range(coder, around, r._replace(side=node.side)))
            return
    for child in tree.children(node):
        code_node(coder, tree, child)
