"""The back ends, and the choice between them."""

import contextlib
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, TypeVar

from fraccodec.backends.cuda import CudaBackend
from fraccodec.backends.native import NativeBackend
from fraccodec.backends.protocol import Backend
from fraccodec.backends.reference import ReferenceBackend
from fraccodec.errors import BackendError
from fraccodec.format.arrays import Int16, Int32
from fraccodec.parallel import Workers
from fraccodec.search.query import Found, Query

Result = TypeVar("Result")

_BACKENDS: dict[str, Callable[[], Backend]] = {
    "cuda": CudaBackend,
    "native": NativeBackend,
    "numpy": ReferenceBackend,
}
NAMES = ("auto", *_BACKENDS)

# The multiply-adds that keep each CPU back end busy for longer than CuPy takes to start.
GPU_PRODUCTS = {"native": 2 * 10**11, "numpy": 10**10}


def select(name: str, products: int = 0) -> Backend:
    """The named back end. `auto` is the fastest for a search of so many multiply-adds."""
    if name not in NAMES:
        raise ValueError(f"backend must be one of {', '.join(NAMES)}, not {name!r}")
    if name != "auto":
        return _BACKENDS[name]()
    cpu: Backend = ReferenceBackend()
    with contextlib.suppress(BackendError):
        cpu = NativeBackend()
    if products >= GPU_PRODUCTS[cpu.name]:
        with contextlib.suppress(BackendError):
            return _Fallback(CudaBackend(), cpu)
    return cpu


class Status(NamedTuple):
    name: str
    available: bool
    detail: str  # what it runs on, or why it does not run


def statuses() -> list[Status]:
    """Every back end, in the order that `auto` prefers for a large job."""
    return [_status(name) for name in _BACKENDS]


def _status(name: str) -> Status:
    try:
        backend = select(name)
        if isinstance(backend, CudaBackend):
            return Status(name, True, backend.device.name())
    except BackendError as error:
        return Status(name, False, str(error))
    if isinstance(backend, NativeBackend):
        return Status(name, True, f"{backend.kernels.path} (of {', '.join(backend.kernels.paths)})")
    return Status(name, True, "the reference")


class _Fallback:
    """The GPU until it fails, then the CPU. Their results are the same, so a job just goes on."""

    def __init__(self, gpu: Backend, cpu: Backend) -> None:
        self._current, self._cpu = gpu, cpu

    @property
    def name(self) -> str:
        return self._current.name

    def search(self, query: Query, workers: Workers) -> Found:
        reached = 0.0

        def report(fraction: float) -> None:  # a second attempt must not move progress back
            nonlocal reached
            reached = max(reached, fraction)
            workers.report(reached)

        return self._run(lambda backend: backend.search(query, replace(workers, progress=report)))

    def sweep(self, plane: Int16, maps: Int32, count: int) -> Int16:
        return self._run(lambda backend: backend.sweep(plane, maps, count))

    def _run(self, job: Callable[[Backend], Result]) -> Result:
        if self._current is not self._cpu:
            try:
                return job(self._current)
            except BackendError as error:
                if self._current is not self._cpu:  # unless another thread has said so
                    self._current = self._cpu
                    warnings.warn(
                        f"the GPU failed, so the CPU goes on: {error.__cause__}", stacklevel=2
                    )
        return job(self._cpu)
