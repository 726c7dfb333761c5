"""The `auto` back end: the CPU, and the GPU for the calls that repay it.

How much a job will search depends on its pixels, and how many jobs follow is unknown. So work is
counted as it comes, over the whole process, and CuPy starts once the count reaches what starting
costs. That loses at most one start-up against knowing the future.
"""

import sys
import threading
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, ClassVar, NamedTuple, TypeVar

from fraccodec.backends.extension import Extension
from fraccodec.backends.kernels import Kernels, Work
from fraccodec.backends.native import native_kernels
from fraccodec.backends.placement import IMAGE_DEVICE
from fraccodec.backends.reference import REFERENCE
from fraccodec.errors import BackendError, notice
from fraccodec.format.arrays import Int16, Int32
from fraccodec.format.geometry import Box
from fraccodec.format.header import Layout
from fraccodec.parallel import Workers
from fraccodec.search.query import Found, Query

if TYPE_CHECKING:
    from fraccodec.backends.cuda.device import Device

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
_ENCODING_WORK, _DECODING_WORK = 16_000, 500  # and for one sample in the offloaded kernels


def encoding(layout: Layout) -> Work:
    """A whole `fractal` encode."""
    return Work(layout.width * layout.height * layout.colours * _ENCODING_WORK, 20, True)


def decoding(box: Box, layout: Layout) -> Work:
    return Work(box.width * box.height * layout.colours * _DECODING_WORK, 2)


def fastest_on_cpu() -> Kernels:
    """The C, or else the reference, with one notice for a whole folder or data set."""
    try:
        native = native_kernels(Extension())
    except BackendError as error:
        if not Chooser.is_slowness_known:
            notice(
                "without the C extension, NumPy does its work and can take minutes for a "
                f"photograph; effort 1 and classic mode are the quickest. Cause: {error}"
            )
        Chooser.is_slowness_known = True
        return REFERENCE
    Chooser.is_slowness_known = False
    return native


def auto_kernels() -> Kernels:
    cpu = fastest_on_cpu()
    chooser = Chooser(cpu)
    return replace(
        cpu, name="auto", search=chooser.search, sweep=chooser.sweep, to_gpu=chooser.offload
    )


class Chooser:
    """Sends each call of one job to the CPU or to the GPU."""

    forgone: ClassVar[int] = 0  # work that a running GPU would have had; a race only delays it
    is_slowness_known: ClassVar[bool] = False

    def __init__(self, cpu: Kernels) -> None:
        self._cpu, self._overheads, self._caller = cpu, OVERHEADS[cpu.name], threading.get_ident()
        self._device: Device | None = None
        self._has_given_up = False
        if is_a_gpu_running():
            self._find_device()

    def search(self, query: Query, workers: Workers) -> Found:
        each, steady = 2 * query.pool.grid.side**2, workers.steady()
        work = Work(query.products // each * (each + _CANDIDATE_WORK))
        return self._run(work, lambda kernels: kernels.search(query, steady))

    def sweep(self, plane: Int16, maps: Int32, count: int) -> Int16:
        work = Work(plane.size * count * _SAMPLE_WORK)
        return self._run(work, lambda kernels: kernels.sweep(plane, maps, count))

    def offload(self, work: Work, job: Callable[[Kernels], Result]) -> Result:
        # What stays on the CPU may still have searches and sweeps that are worth sending.
        here = replace(self._cpu, search=self.search, sweep=self.sweep)
        return self._run(work, lambda table: (table if table.to_gpu else here).offload(work, job))

    def _run(self, work: Work, job: Callable[[Kernels], Result]) -> Result:
        """Their results are the same, so after a failure of the GPU the job just goes on."""
        if gpu := self._gpu_for(work):
            try:
                return job(gpu)
            except BackendError as error:
                if not self._has_given_up:  # unless another thread has said so
                    self._has_given_up = True
                    notice(f"the GPU failed, so the CPU goes on: {error.__cause__ or error}")
        return job(self._cpu)

    def _gpu_for(self, work: Work) -> Kernels | None:
        if self._has_given_up or work.amount < work.calls * self._overheads.call:
            return None
        if self._device is None:
            Chooser.forgone += work.amount
            # Only the caller's thread knows the caller's device and stream.
            if self.forgone >= self._overheads.start and threading.get_ident() == self._caller:
                self._find_device()
        if self._device is None:
            return None
        from fraccodec.backends.cuda.table import cuda_kernels

        try:
            return cuda_kernels(self._device, self._cpu)
        except BackendError:
            self._has_given_up = True
            return None

    def _find_device(self) -> None:
        from fraccodec.backends.cuda.device import Device

        try:
            self._device = Device()
        except BackendError:
            self._has_given_up = True


def is_a_gpu_running() -> bool:
    """A program that has not imported CuPy is answered without importing anything."""
    if IMAGE_DEVICE.get() is not None:
        return True
    if "cupy" not in sys.modules:
        return False
    from fraccodec.backends.cuda.device import is_running

    return is_running()
