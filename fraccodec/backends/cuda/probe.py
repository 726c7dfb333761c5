"""The proof that a GPU works. CuPy imports without a driver or a compiler, so kernels must run."""

from collections.abc import Callable, Iterator

import numpy as np

from fraccodec.backends.cuda import search, sweep
from fraccodec.backends.cuda.device import Device
from fraccodec.backends.cuda.diagnosis import is_out_of_memory
from fraccodec.backends.cuda.queue import Queue
from fraccodec.backends.reference import REFERENCE
from fraccodec.errors import BackendError
from fraccodec.format.geometry import BLOCKS, Grid, range_corners
from fraccodec.format.maps import map_table
from fraccodec.parallel import Workers
from fraccodec.search.query import CLASSIC_CONTRASTS, Found, Pool, Query

_OLDEST_WITH_MMA = 75
_TENSOR_DOMAINS = 1024  # in a smaller window, too many pass the screen for its speed to matter


def prove(device: Device, name: object, agrees: Callable[[], bool]) -> None:
    """Raise unless some kernels compile and agree with what they should. A GPU is tried once."""
    with device.locked():
        faults = device.gpu.faults
        if name not in faults:
            try:
                if not agrees():
                    raise BackendError("the GPU ran a kernel wrongly; use the back end 'native'")
                faults[name] = None
            except BackendError as error:
                if is_out_of_memory(error.__cause__):  # this may pass
                    raise
                faults[name] = str(error)
        if faults[name] is not None:
            raise BackendError(faults[name])


def probe(device: Device) -> None:
    prove(device, "searches and sweeps", lambda: all(_comparisons(device)))


def best_search(queue: Queue, query: Query, workers: Workers) -> Found:
    """On tensor cores if the windows are wide and they have been proved, or else without."""
    sizes = (query.windows[:, 2:] - query.windows[:, :2]).clip(0)
    is_wide = int(sizes.prod(axis=1, dtype=int).max(initial=0)) >= _TENSOR_DOMAINS
    on_tensor_cores = is_wide and not tensor_search_fault(queue.device, query.pool.grid.side)
    return search.search(queue, query, workers, on_tensor_cores)


def tensor_search_fault(device: Device, side: int) -> str | None:
    """Why the integer kernel must do the work. None if tensor cores find just what it finds."""

    def agrees() -> bool:
        # Only after the first round of domains are any turned away, so there must be several.
        query = _query(side, (2 * side + 38, 2 * side + 50), ranges=8, k=8)
        own, theirs = (search.search(Queue(device), query, Workers(), on) for on in (True, False))
        return np.array_equal(own, theirs)

    if side not in search.TENSOR_SIDES:
        return "the ranges are too small"
    if device.architecture() < _OLDEST_WITH_MMA:
        return f"the GPU is older than sm_{_OLDEST_WITH_MMA}"
    try:
        prove(device, ("tensor cores", side), agrees)
    except BackendError as error:
        return str(error).partition("; ")[0]  # no remedy is needed
    return None


def _comparisons(device: Device) -> Iterator[bool]:
    reference = REFERENCE
    start = np.random.default_rng(0).integers(0, 256, (4, 4), np.int16)
    maps = map_table(np.zeros(1, np.int32), 0, 2, 0, 0, 1, 9, 500)
    yield np.array_equal(sweep.sweep(device, start, maps, 1), reference.sweep(start, maps, 1))
    for side in BLOCKS:
        query = _query(side, (2 * side, 2 * side + 2), ranges=4, k=2)
        found = search.search(Queue(device), query, Workers())
        yield np.array_equal(found, reference.search(query, Workers()))


def _query(side: int, shape: tuple[int, int], ranges: int, k: int) -> Query:
    plane, grid = np.random.default_rng(0).integers(0, 256, shape, np.uint8), Grid(shape, side, 2)
    corners = range_corners(shape, side)[:ranges]
    return Query(
        plane, corners, Pool(plane, grid), grid.windows(corners, None), CLASSIC_CONTRASTS, k
    )
