"""The `native` back end: the C kernels, which release the GIL, threaded from here."""

import numpy as np

from fraccodec.backends.extension import Extension
from fraccodec.format.arrays import Int16, Int32
from fraccodec.parallel import Workers
from fraccodec.search.query import Found, Query

# A chunk of ranges folds each domain anew, so it should be large; but it should also fit the
# second-level cache, and end soon enough for progress and Ctrl-C.
_CHUNK_SAMPLES = 2**18
_CHUNK_RANGES = 1024
_CHUNK_PRODUCTS = 2**33


class NativeBackend:
    name = "native"

    def __init__(self) -> None:
        self.kernels = Extension()

    def search(self, query: Query, workers: Workers) -> Found:
        grid, count = query.pool.grid, len(query.corners)
        found = Found.nothing(count, query.k)
        if not (count and grid.rows and grid.columns):
            return found
        plane, shrunk = np.ascontiguousarray(query.plane), np.ascontiguousarray(query.pool.shrunk())
        corners, windows = np.ascontiguousarray(query.corners), np.ascontiguousarray(query.windows)
        if query.pool.ranks is None or query.limits is None:
            ranks, limits = np.zeros((grid.rows, grid.columns), np.int32), np.ones(count, np.int32)
        else:
            ranks, limits = map(np.ascontiguousarray, (query.pool.ranks, query.limits))

        def search_chunk(chunk: slice) -> None:
            self.kernels.search(
                plane, corners[chunk], windows[chunk], limits[chunk], shrunk, ranks,
                grid.side, grid.step // grid.scale, *query.contrasts,
                *found.of(chunk),
            )  # fmt: skip

        workers.map(search_chunk, _chunks(windows, grid.side, workers.threads))
        return found

    def sweep(self, plane: Int16, maps: Int32, count: int) -> Int16:
        plane = plane.copy()
        self.kernels.sweep(plane, np.ascontiguousarray(maps), count)
        return plane


def _chunks(windows: Int32, side: int, threads: int) -> list[slice]:
    """Runs of ranges, of equal length and a multiple of `threads` in number."""
    domains = int((windows[:, 2] - windows[:, 0]).max()) * int(
        (windows[:, 3] - windows[:, 1]).max()
    )
    samples = min(_CHUNK_SAMPLES, _CHUNK_PRODUCTS // max(domains, 1))
    largest = min(_CHUNK_RANGES, max(samples // side**2, 16))
    size = -(-len(windows) // (threads * -(-len(windows) // (threads * largest))))
    return [slice(start, start + size) for start in range(0, len(windows), size)]
