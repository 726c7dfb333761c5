"""The `auto` back end: the CPU, and the GPU for the calls that repay it.

How much a job will search depends on its pixels, and how many jobs follow is unknown. So work is
counted as it comes, over the whole process, and CuPy starts once the count reaches what starting
costs. That loses at most one start-up against knowing the future.
"""

import threading
from collections.abc import Callable
from typing import ClassVar, NamedTuple, TypeVar

from fraccodec.backends.cuda import CudaBackend
from fraccodec.backends.cuda.device import Device, is_running
from fraccodec.backends.native import NativeBackend
from fraccodec.backends.protocol import Backend
from fraccodec.backends.reference import ReferenceBackend
from fraccodec.errors import BackendError, notice
from fraccodec.format.arrays import Int16, Int32
from fraccodec.format.geometry import Box
from fraccodec.format.header import Layout
from fraccodec.parallel import Workers
from fraccodec.search.query import Found, Query

Result = TypeVar("Result")


class Overheads(NamedTuple):
    """What the GPU costs, as the multiply-adds that a CPU back end does in the same time."""

    start: int  # importing CuPy, making a context and loading the kernels
    call: int  # the transfers and launches of one search, or one run of sweeps


# Estimates: no GPU was timed.
OVERHEADS = {
    "native": Overheads(start=2 * 10**11, call=5 * 10**7),
    "numpy": Overheads(start=10**10, call=2 * 10**6),
}
_CANDIDATE_WORK = 128  # what bounding a candidate costs the CPU, in multiply-adds
_SAMPLE_WORK = 32  # the same for one sample in one sweep
_ENCODING_WORK, _DECODING_WORK = 16_000, 500  # and for one sample in the stages that have kernels


class Work(NamedTuple):
    amount: int  # of multiply-adds
    calls: int = 1  # how many overheads of a call it has
    is_encoding: bool = False


def encoding(layout: Layout) -> Work:
    """A whole `fractal` encode."""
    return Work(layout.width * layout.height * layout.colours * _ENCODING_WORK, 20, True)


def decoding(box: Box, layout: Layout) -> Work:
    return Work(box.width * box.height * layout.colours * _DECODING_WORK, 2)


class AutoBackend:
    name = "auto"
    forgone: ClassVar[int] = 0  # work that a running GPU would have had; a race only delays it
    _is_slowness_known: ClassVar[bool] = False  # one notice serves a whole folder or data set

    def __init__(self) -> None:
        self._cpu = self._fastest_on_cpu()
        self._overheads, self._caller = OVERHEADS[self._cpu.name], threading.get_ident()
        self._device: Device | None = None
        self._has_given_up = False
        if is_running():
            self._find_device()

    def search(self, query: Query, workers: Workers) -> Found:
        each, steady = 2 * query.pool.grid.side**2, workers.steady()
        work = Work(query.products // each * (each + _CANDIDATE_WORK))
        return self.run(work, lambda backend: backend.search(query, steady))

    def sweep(self, plane: Int16, maps: Int32, count: int) -> Int16:
        work = Work(plane.size * count * _SAMPLE_WORK)
        return self.run(work, lambda backend: backend.sweep(plane, maps, count))

    def run(self, work: Work, job: Callable[[Backend], Result]) -> Result:
        """Their results are the same, so after a failure of the GPU the job just goes on."""
        if gpu := self._gpu_for(work):
            try:
                return job(gpu)
            except BackendError as error:
                if not self._has_given_up:  # unless another thread has said so
                    self._has_given_up = True
                    notice(f"the GPU failed, so the CPU goes on: {error.__cause__ or error}")
        return job(self._cpu)

    @classmethod
    def _fastest_on_cpu(cls) -> Backend:
        try:
            native = NativeBackend()
        except BackendError as error:
            if not cls._is_slowness_known:
                notice(
                    "without the C extension, NumPy does its work and can take minutes for a "
                    f"photograph; effort 1 and classic mode are the quickest. Cause: {error}"
                )
            cls._is_slowness_known = True
            return ReferenceBackend()
        cls._is_slowness_known = False
        return native

    def _gpu_for(self, work: Work) -> Backend | None:
        if self._has_given_up or work.amount < work.calls * self._overheads.call:
            return None
        if self._device is None:
            AutoBackend.forgone += work.amount
            # Only the caller's thread knows the caller's device and stream.
            if self.forgone >= self._overheads.start and threading.get_ident() == self._caller:
                self._find_device()
        try:
            return CudaBackend(self._device) if self._device else None
        except BackendError:
            self._has_given_up = True
            return None

    def _find_device(self) -> None:
        try:
            self._device = Device()
        except BackendError:
            self._has_given_up = True
