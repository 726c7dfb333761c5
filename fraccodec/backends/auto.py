"""The `auto` back end: the CPU, and the GPU for the calls that repay it.

A search or a `fractal` encode goes to the GPU if each of the CPU's threads would have about a tenth
of a second's work. If the process is not using a GPU yet, that must be about four seconds, and
calls are not added up. Everything else stays on the CPU.
"""

import sys
import threading
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, ClassVar, TypeVar

from fraccodec.backends.extension import Extension
from fraccodec.backends.kernels import Kernels, TileJob
from fraccodec.backends.native import native_kernels
from fraccodec.backends.placement import IMAGE_DEVICE
from fraccodec.backends.reference import REFERENCE
from fraccodec.errors import BackendError, notice
from fraccodec.parallel import Workers
from fraccodec.search.query import Found, Query

if TYPE_CHECKING:
    from fraccodec.backends.cuda.device import Device

Result = TypeVar("Result")

# Work is counted in the search's multiply-adds, of which a thread does about 2³⁶ a second.
WORK_TO_USE, WORK_TO_START = 2**33, 2**38  # for each thread
SAMPLE_WORK = 2**16  # of a `fractal` encode
_CANDIDATE_WORK = 128  # of bounding a candidate
_REFERENCE_SLOWNESS = 32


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
    return replace(cpu, name="auto", search=chooser.search, to_gpu=chooser.offload)


class Chooser:
    """Sends each call of one job to the CPU or to the GPU."""

    is_slowness_known: ClassVar[bool] = False

    def __init__(self, cpu: Kernels) -> None:
        self._cpu, self._caller = cpu, threading.get_ident()
        self._device: Device | None = None
        self._has_given_up = False
        if is_a_gpu_running():
            self._find_device()

    def search(self, query: Query, workers: Workers) -> Found:
        each, steady = 2 * query.pool.grid.side**2, workers.steady()
        gpu = self.gpu_for(query.products // each * (each + _CANDIDATE_WORK), workers.threads)
        return self._run(gpu, lambda kernels: kernels.search(query, steady))

    def offload(self, jobs: Sequence[TileJob], workers: Workers) -> list[bytes]:
        work, steady = SAMPLE_WORK * sum(job.pixels * job.colours for job in jobs), workers.steady()
        gpu = self.gpu_for(work, min(workers.threads, len(jobs)))
        return self._run(gpu, lambda kernels: kernels.offload(jobs, steady))

    def _run(self, gpu: Kernels | None, job: Callable[[Kernels], Result]) -> Result:
        """Their results are the same, so after a failure of the GPU the job just goes on."""
        if gpu:
            try:
                return job(gpu)
            except BackendError as error:
                if not self._has_given_up:  # unless another thread has said so
                    self._has_given_up = True
                    notice(f"the GPU failed, so the CPU goes on: {error.__cause__ or error}")
        return job(self._cpu)

    def gpu_for(self, work: int, threads: int) -> Kernels | None:
        share = work // threads * (1 if self._cpu.is_compiled else _REFERENCE_SLOWNESS)
        if self._has_given_up or share < WORK_TO_USE:
            return None
        # Only the caller's thread knows the caller's device and stream.
        if not self._device and share >= WORK_TO_START and threading.get_ident() == self._caller:
            self._find_device()
        if not self._device:
            return None
        from fraccodec.backends.cuda.offload import cuda_kernels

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
