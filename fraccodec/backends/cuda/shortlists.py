"""Launches the searches that make `fractal` mode's shortlists."""

from functools import partial
from itertools import takewhile
from typing import cast

import numpy as np

from fraccodec.backends.cuda.probe import best_search
from fraccodec.backends.cuda.program import Program
from fraccodec.backends.cuda.queue import CudaArray, Queue
from fraccodec.backends.cuda.tiles import first_node
from fraccodec.format.arrays import Planes, UInt8
from fraccodec.format.header import MAX_SIDE, SIDES
from fraccodec.parallel import Workers
from fraccodec.rdo.options import SHORTLISTED, Shortlists, Window
from fraccodec.rdo.shortlists import by_window

_MAX_WINDOWS, _MAX_REACH = 4, 30  # of those that count as near
_NODE_WORK = 2**17
PROGRAM = Program("shortlist.cu", 32, (f"MAX_WINDOWS={_MAX_WINDOWS}", f"MAX_REACH={_MAX_REACH}"))


def shortlists(
    queue: Queue,
    planes: Planes,
    tree: int,
    windows: tuple[Window, ...],
    smallest: int,
    workers: Workers,
) -> Shortlists:
    """Near windows take one launch. The winners of the others pass through the CPU."""
    _, height, width = planes.shape
    near = list(takewhile(_is_near, windows[:_MAX_WINDOWS]))
    length = sum(window.places for window in windows)
    plane, size = queue.empty((height, width), np.uint8), height * width
    queue.for_each(PROGRAM, "searched_plane", size * bool(windows), planes, tree, size, plane)

    def started(side: int) -> CudaArray:
        shape = height // side, width // side, length * (side >= smallest)
        if side < smallest or not (far := windows[len(near) :]):
            return queue.zeros(shape, SHORTLISTED)
        # A query's planes are only uploaded, which leaves this one as it is.
        searched = cast(UInt8, plane)
        search = partial(best_search, queue)
        found = by_window(searched, side, far, np.ones(shape[:2], bool), search, workers)
        maps = np.zeros(shape, SHORTLISTED)
        maps[..., length - found.shape[2] :] = found
        return queue.upload(maps)

    lists = [started(side) for side in SIDES]
    if near:
        each = [(window.reach or 0, window.places) for window in near]
        each += [(0, 0)] * (_MAX_WINDOWS - len(near))
        first, end = (first_node(plane.shape, side) for side in (smallest, 2 * MAX_SIDE))
        queue.launch(
            PROGRAM, "shortlist", end - first,
            plane, height, width, first, (len(near), max(each)[0], length, each), *lists,
            work=_NODE_WORK,
        )  # fmt: skip
    return lists


def _is_near(window: Window) -> bool:
    return window.step == 2 and window.reach is not None and window.reach <= _MAX_REACH
