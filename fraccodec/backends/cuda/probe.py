"""The proof that a GPU works. CuPy imports without a driver or a compiler, so kernels must run."""

from collections.abc import Iterator

import numpy as np

from fraccodec.backends.cuda import search, sweep
from fraccodec.backends.cuda.device import Device
from fraccodec.backends.reference import ReferenceBackend
from fraccodec.errors import BackendError
from fraccodec.format.geometry import BLOCKS, Grid, range_corners
from fraccodec.format.maps import map_table
from fraccodec.parallel import Workers
from fraccodec.search.query import CLASSIC_CONTRASTS, Pool, Query


def probe(device: Device) -> None:
    """Raise unless every kernel compiles and equals the reference. A GPU is tried only once."""
    with device.turn():
        gpu = device.gpu
        if not gpu.works and gpu.fault is None:
            try:
                if not all(_comparisons(device)):
                    raise BackendError("the GPU ran a kernel wrongly; use the back end 'native'")
                gpu.works = True
            except BackendError as error:
                if isinstance(error.__cause__, MemoryError):  # this may pass
                    raise
                gpu.fault = str(error)
        if gpu.fault is not None:
            raise BackendError(gpu.fault)


def _comparisons(device: Device) -> Iterator[bool]:
    rng, reference = np.random.default_rng(0), ReferenceBackend()
    start = rng.integers(0, 256, (4, 4), np.int16)
    maps = map_table(np.zeros(1, np.int32), 0, 2, 0, 0, 1, 9, 500)
    yield np.array_equal(sweep.sweep(device, start, maps, 1), reference.sweep(start, maps, 1))
    for side in BLOCKS:
        shape = 2 * side, 2 * side + 2
        plane, grid = rng.integers(0, 256, shape, np.uint8), Grid(shape, side, 2)
        corners = range_corners(shape, side)
        windows = grid.windows(corners, None)
        query = Query(plane, corners, Pool(plane, grid), windows, CLASSIC_CONTRASTS, 2)
        found = search.search(device, query, Workers())
        yield np.array_equal(found, reference.search(query, Workers()))
