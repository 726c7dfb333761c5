"""The `cuda` back end: the kernels in kernels/cuda, compiled by NVRTC and launched by CuPy."""

from fraccodec.backends.cuda import search, sweep
from fraccodec.backends.cuda.device import Device
from fraccodec.backends.cuda.probe import probe
from fraccodec.format.arrays import Int16, Int32
from fraccodec.parallel import Workers
from fraccodec.search.query import Found, Query


class CudaBackend:
    name = "cuda"

    def __init__(self, device: Device | None = None) -> None:
        self.device = device or Device()
        probe(self.device)

    def search(self, query: Query, workers: Workers) -> Found:
        return search.search(self.device, query, workers)

    def sweep(self, plane: Int16, maps: Int32, count: int) -> Int16:
        return sweep.sweep(self.device, plane, maps, count)
