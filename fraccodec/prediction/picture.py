"""The planes of a `hybrid` tile, and how much of them is decoded."""

import numpy as np

from fraccodec.format.arrays import MIDDLE, Int64
from fraccodec.format.partition import Node, Partition


class Picture:
    def __init__(self, partition: Partition) -> None:
        self.samples = np.zeros_like(partition.tile.levels)
        # How many samples of each row are decoded, for each tree; rows below the tile have none.
        self._frontiers = np.zeros((2, 2 * partition.height + 64), int)

    def frontier(self, node: Node) -> Int64:
        frontier: Int64 = self._frontiers[node.tree]
        return frontier

    def advance(self, node: Node) -> None:
        self.frontier(node)[node.y : node.y + node.side] = node.x + node.side

    def is_decoded(self, node: Node, y: int, x: int, side: int) -> bool:
        """A block is decoded if its last sample is: the order never goes up or left."""
        return (
            0 <= y <= self.samples.shape[1]
            and 0 <= x <= int(self.frontier(node)[y + side - 1]) - side
        )

    def edges(self, node: Node, plane: int) -> Int64:
        (_, y, x, n), samples, frontier = node, self.samples[plane], self.frontier(node)
        corner = samples[max(y - 1, 0), max(x - 1, 0)] if x or y else MIDDLE
        top = samples[y - 1, x : min(x + 2 * n, frontier[y - 1])] if y else []
        left = samples[y : y + np.count_nonzero(frontier[y : y + 2 * n] >= x), x - 1] if x else []
        edges = [[corner, *edge] for edge in (top, left)]
        return np.array([edge + edge[-1:] * (2 * n + 3 - len(edge)) for edge in edges], np.int64)
