"""The `cuda` back end: the kernels in kernels/cuda, compiled by NVRTC and launched by CuPy."""

import functools

import numpy as np

from fraccodec.backends.cuda import search, sweep
from fraccodec.backends.cuda.device import Device
from fraccodec.errors import BackendError
from fraccodec.format.arrays import Int16, Int32
from fraccodec.format.maps import map_table
from fraccodec.parallel import Workers
from fraccodec.search.query import Found, Query


class CudaBackend:
    name = "cuda"

    def __init__(self) -> None:
        outcome = probe()
        if isinstance(outcome, BackendError):
            raise BackendError(str(outcome)) from outcome.__cause__
        self.device = outcome

    def search(self, query: Query, workers: Workers) -> Found:
        return search.search(self.device, query, workers)

    def sweep(self, plane: Int16, maps: Int32, count: int) -> Int16:
        return sweep.sweep(self.device, plane, maps, count)


@functools.cache
def probe() -> Device | BackendError:
    """CuPy imports without a driver or a compiler, so only running a kernel shows that it works."""
    flat = map_table(np.zeros(1, np.int32), 0, 2, 0, 0, 0, 0, 1)
    try:
        device = Device()
        painted = sweep.sweep(device, np.zeros((2, 2), np.int16), flat, 1)
    except BackendError as error:
        return error
    if (painted != 1).any():
        return BackendError("the GPU ran a test kernel wrongly; use the back end 'native'")
    return device
