"""Cuts a search into slabs of the pool that fit the device, and launches that end soon."""

from dataclasses import replace

import numpy as np

from fraccodec.backends.cuda.program import Program
from fraccodec.backends.cuda.queue import CudaArray, Queue
from fraccodec.format.arrays import Int32, Integers
from fraccodec.format.geometry import Box
from fraccodec.parallel import Workers
from fraccodec.search.query import Found, Query

# Operations in a launch, so that progress and Ctrl-C get their turn even at 10¹¹ a second.
LAUNCH_OPERATIONS = 2**35
_BOUND_OPERATIONS = 64  # what a candidate costs beside its multiply-adds, generously
_BUSY_RANGES = 8192  # a launch should have so many, to fill a large device
_BANDED_PLACES = 2**18  # in the lists of all bands, which the host must merge
_BAND_DOMAINS = 1024  # fewer would not repay a block's folding of its ranges
_SLAB_DOMAINS = 2**18  # one block may walk them all; it also keeps indices within int32
_WARP = 32
TENSOR_SIDES = 8, 16, 32  # smaller blocks do not fill an `mma`


def program(side: int, on_tensor_cores: bool = False) -> Program:
    macros = f"SIDE={side}", f"RANGES={ranges_in_block(side, on_tensor_cores)}"
    return Program("search.cu", macros=macros + ("TENSOR",) * on_tensor_cores)


def search(queue: Queue, query: Query, workers: Workers, on_tensor_cores: bool = False) -> Found:
    """Too few ranges would leave most of a large device idle, so each is searched in bands."""
    bands = _band_count(query.windows, query.k)
    if bands == 1:
        return _search(queue, query, bands, workers, on_tensor_cores)
    top, left, bottom, right = query.windows.T
    edges = top + (bottom - top) * np.arange(bands + 1)[:, None] // bands
    windows = np.stack(np.broadcast_arrays(edges[:-1], left, edges[1:], right), axis=-1)
    banded = replace(
        query,
        corners=np.tile(query.corners, (bands, 1)),
        windows=windows.reshape(-1, 4).astype(np.int32),
        limits=None if query.limits is None else np.tile(query.limits, bands),
    )
    found = Found._make(
        np.hstack(np.split(field, bands))
        for field in _search(queue, banded, bands, workers, on_tensor_cores)
    )
    # Bands are in the grid's order, so a stable sort leaves ties to the lowest domain.
    best = np.argsort(-found.gain, axis=1, kind="stable")[:, : query.k]
    return Found._make(np.take_along_axis(field, best, axis=1) for field in found)


def _band_count(windows: Int32, k: int) -> int:
    """Into how many runs of rows to cut each window."""
    rows, columns = (windows[:, 2:] - windows[:, :2]).clip(0).T.astype(np.int64)
    if not (ranges := np.count_nonzero(rows * columns)):
        return 1
    worthwhile = min(rows.max(), (rows * columns).max() // _BAND_DOMAINS)
    return max(
        1, int(min(_BUSY_RANGES // ranges, worthwhile, _BANDED_PLACES // (k * len(windows))))
    )


def _search(
    queue: Queue, query: Query, bands: int, workers: Workers, on_tensor_cores: bool
) -> Found:
    grid, found = query.pool.grid, Found.nothing(len(query.corners), query.k)
    top, left, bottom, right = query.windows.T
    (order,) = np.nonzero((top < bottom) & (left < right))
    if not (len(order) and grid.rows and grid.columns):
        return found
    # A block walks the box around its ranges' windows, so give it neighbours: two rows of them.
    y, x = query.corners[order].T
    order = order[np.lexsort((y, x, y // (2 * grid.side), order * bands // len(top)))]

    resident = _Resident(queue, query, on_tensor_cores)
    batch = max(1, resident.share // (20 * query.k + 28))  # a range's list and arguments
    for start in range(0, len(order), batch):
        chosen = order[start : start + batch]
        span = workers.span(start / len(order), (start + len(chosen)) / len(order))
        best = resident.search(chosen, span)
        found.domain[chosen], found.isometry[chosen] = best.domain, best.isometry
        found.contrast[chosen], found.gain[chosen] = best.contrast, best.gain
    return found


class _Resident:
    """A query whose planes and ranks are on the device."""

    def __init__(self, queue: Queue, query: Query, on_tensor_cores: bool) -> None:
        self._queue, self._query, pool = queue, query, query.pool
        self._program = program(pool.grid.side, on_tensor_cores)
        self._tile = ranges_in_block(pool.grid.side, on_tensor_cores)
        self._plane = queue.upload(query.plane)
        self._pool = self._plane if pool.plane is query.plane else queue.upload(pool.plane)
        self._ranks: CudaArray | None
        if pool.ranks is None or query.limits is None:
            self._ranks, self._limits = None, np.ones(len(query.corners), np.int32)
        else:
            self._ranks, self._limits = queue.upload(pool.ranks), query.limits
        self.share = queue.spare_bytes() // 3  # one for the ranges, one for a slab, one left free

    def search(self, chosen: Integers, workers: Workers) -> Found:
        queue, query, grid = self._queue, self._query, self._query.pool.grid
        windows, kernels, tile = query.windows[chosen], self._program, self._tile
        capacity, run = self._plan(windows)
        slabs = _slabs(windows, capacity)
        capacity = slabs[0].width * slabs[0].height

        ranges = [queue.upload(a[chosen]) for a in (query.corners, query.windows, self._limits)]
        lists = [queue.upload(field) for field in Found.nothing(len(chosen), query.k)]
        folded = (
            queue.empty((capacity * grid.side**2,), np.int16),
            queue.empty((capacity, 4), np.int32),  # its `Measures`
            queue.empty((capacity,), np.int64),
        )
        for done, slab in enumerate(slabs):
            count = slab.width * slab.height
            place = slab.top, slab.left, slab.width, count
            queue.for_each(
                kernels, "fold_pool", count, self._pool, query.pool.plane.shape[1],
                grid.step, grid.scale, place, int(query.contrasts.denominator), *folded,
            )  # fmt: skip
            (near,) = np.nonzero((windows[:, 0] < slab.bottom) & (windows[:, 2] > slab.top))
            start, stop = (int(near[0]), int(near[-1]) + 1) if len(near) else (0, 0)
            for first in range(start - start % tile, stop, run):
                last = min(first + run, stop)
                queue.launch(
                    kernels, "search", -(-(last - first) // tile),
                    self._plane, query.plane.shape[1], *ranges, first, last, place, *folded,
                    self._ranks, grid.columns, *map(int, query.contrasts), query.k, *lists,
                    work=LAUNCH_OPERATIONS * tile // run // _WARP,
                )  # fmt: skip
                queue.wait()
                workers.report((done + last / stop) / len(slabs))
        return Found(*queue.download(*lists))

    def _plan(self, windows: Int32) -> tuple[int, int]:
        """The most domains in a slab, and the most ranges in a launch."""
        side, tile = self._query.pool.grid.side, self._tile
        candidates = LAUNCH_OPERATIONS // (2 * side**2 + _BOUND_OPERATIONS + self._query.k)
        capacity = min(_SLAB_DOMAINS, self.share // (2 * side**2 + 24))
        # At worst a block's windows do not overlap, and each range is multiplied with them all.
        seen = tile * int((windows[:, 2:] - windows[:, :2]).prod(axis=1).max())
        affordable = candidates // min(len(windows), _BUSY_RANGES)
        capacity = max(1, min(capacity, affordable) if seen > affordable else capacity)
        return capacity, max(1, candidates // min(seen, capacity) // tile) * tile


def ranges_in_block(side: int, on_tensor_cores: bool) -> int:
    """Large ones fill shared memory, and share less of their windows."""
    return 8 if side <= 8 or on_tensor_cores else 4


def _slabs(windows: Int32, capacity: int) -> list[Box]:
    """The part of the grid that the windows cover, in its order: whole rows, or parts of one."""
    top, left = map(int, windows[:, :2].min(axis=0))
    bottom, right = map(int, windows[:, 2:].max(axis=0))
    rows = max(1, capacity // (right - left))
    return [
        Box(x, y, min(x + capacity, right), min(y + rows, bottom))
        for y in range(top, bottom, rows)
        for x in range(left, right, capacity)
    ]
