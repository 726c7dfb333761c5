"""The calls to CuPy: devices, streams, memory, compiling and launching."""

import functools
import os
import sys
import threading
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from itertools import accumulate
from typing import Any

import numpy as np

from fraccodec.backends.cuda import diagnosis
from fraccodec.backends.cuda.program import Program
from fraccodec.backends.cuda.queue import CudaArray, Launch
from fraccodec.backends.placement import IMAGE_DEVICE
from fraccodec.errors import BackendError
from fraccodec.format.arrays import Numbers
from fraccodec.format.geometry import round_up

# Where a GPU drives a display, a watchdog resets it if a launch takes two seconds. So many
# instructions take a multiprocessor about a quarter of a second, at one in each cycle.
WATCHDOG_WORK = 2**28
_MULTIPROCESSORS, _HAS_WATCHDOG = 16, 17  # as cudaDeviceAttr numbers them
_PER_THREAD_STREAM = 2  # CUDA's handle for each thread's own default stream
_ALIGNMENT = 256  # bytes, as CuPy's own arrays have it


@dataclass
class Gpu:
    """What all the jobs on one GPU share."""

    lock: threading.RLock = field(default_factory=threading.RLock)
    facts: Any = None  # asking takes milliseconds
    promised: int = 0  # bytes, to the batches that are running
    modules: dict[Program, Any] = field(default_factory=dict)
    functions: dict[tuple[Program, str], Any] = field(default_factory=dict)
    constants: dict[object, CudaArray] = field(default_factory=dict)
    faults: dict[object, str | None] = field(default_factory=dict)  # by proof; None if it passed


_GPUS: dict[int, Gpu] = {}
if hasattr(os, "register_at_fork"):  # a child has neither the contexts nor the locks' threads
    os.register_at_fork(after_in_child=_GPUS.clear)


def is_running() -> bool:
    """Whether a GPU is in use already. Asking imports nothing and starts nothing."""
    if _GPUS:
        return True
    with suppress(AttributeError, KeyError, RuntimeError):  # no CuPy, or no driver started
        return bool(sys.modules["cupy"].cuda.driver.ctxGetCurrent())
    return False


@functools.cache
def _cupy() -> Any:
    """The module, or why it does not load. Python would retry a failed import for every job."""
    try:
        import cupy
    except Exception as error:  # a broken install raises more than ImportError
        return diagnosis.import_failure(error)
    return cupy


class Device:
    """The GPU of the image, or else the caller's current one, with the caller's stream there.

    CuPy keeps both for each thread, so they are noted here and set again by `locked`.
    """

    def __init__(self) -> None:
        if isinstance(cupy := _cupy(), BackendError):
            raise BackendError(str(cupy))
        self._cupy, self._caller = cupy, threading.get_ident()
        with self._explained():
            number = IMAGE_DEVICE.get()
            self._number = cupy.cuda.runtime.getDevice() if number is None else number
            self._stream = cupy.cuda.get_current_stream(self._number)
            self.has_watchdog = bool(self._attribute(_HAS_WATCHDOG))
        self.gpu = _GPUS.setdefault(self._number, Gpu())

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Threads take turns on a GPU, so that each can plan with all the memory that is free."""
        runtime = self._cupy.cuda.runtime
        with self.gpu.lock, ExitStack() as undo:
            with self._explained():
                previous = runtime.getDevice()
                runtime.setDevice(self._number)
                # Our own threads are not set back: that would make a context on GPU 0.
                if previous != self._number and threading.get_ident() == self._caller:
                    undo.callback(self._make_current, previous)
                # `with` alone would forget a stream that was set by `use`.
                undo.callback(self._cupy.cuda.get_current_stream().use)
                self._stream.use()
            yield
            if self._stream.ptr == _PER_THREAD_STREAM:  # the next holder's may be another
                self._wait()

    def _make_current(self, number: int) -> None:
        with self._explained():
            self._cupy.cuda.runtime.setDevice(number)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # the driver, the runtime and NVRTC share no base class
            if diagnosis.is_out_of_memory(error):
                self._cupy.get_default_memory_pool().free_all_blocks()
            raise diagnosis.failure(self._cupy, error) from error

    def name(self) -> str:
        return f"{self._facts()['name'].decode()}, sm_{self.architecture()}"

    def architecture(self) -> int:
        facts = self._facts()
        return int(10 * facts["major"] + facts["minor"])

    def _facts(self) -> Any:
        if self.gpu.facts is None:
            with self._explained():
                self.gpu.facts = self._cupy.cuda.runtime.getDeviceProperties(self._number)
        return self.gpu.facts

    def free_bytes(self) -> int:
        with self.locked(), self._explained():
            pool = self._cupy.get_default_memory_pool()
            free = self._cupy.cuda.runtime.memGetInfo()[0] + pool.free_bytes()
            limit = pool.get_limit()  # 0 for none
            return int(min(free, max(limit - pool.used_bytes(), 0)) if limit else free)

    @contextmanager
    def budget(self, wanted: int) -> Iterator[int]:
        """The bytes that a batch may fill, which other threads' batches then leave alone."""
        with self.gpu.lock:
            # A quarter is left for fragments and the kernels' stacks.
            own = min(wanted, max(self.free_bytes() * 3 // 4 - self.gpu.promised, 0))
            self.gpu.promised += own
        try:
            yield own
        finally:
            with self.gpu.lock:
                self.gpu.promised -= own

    def _attribute(self, which: int) -> int:
        return int(self._cupy.cuda.runtime.deviceGetAttribute(which, self._number))

    def constant(self, name: object, make: Callable[[], Numbers]) -> CudaArray:
        """A table that goes up once, and stays."""
        if name not in self.gpu.constants:
            table = make()
            array = CudaArray(None, table.shape, table.dtype, table)
            with self.locked():
                self._allocate([array])
                self._wait()  # other streams will use it
            self.gpu.constants[name] = array
        return self.gpu.constants[name]

    def for_caller(self, shape: tuple[int, ...], dtype: str) -> Any:
        """An empty CuPy array."""
        with self.locked(), self._explained():
            return self._cupy.empty(shape, dtype)

    def copy_for_caller(self, pixels: Numbers) -> Any:
        with self.locked(), self._explained():
            return self._cupy.asarray(np.ascontiguousarray(pixels))

    def view_of(self, tensor: Any) -> Any:
        """Another library's array as CuPy's. The stream waits for that library's work on it."""
        with self.locked():
            is_own = isinstance(tensor, self._cupy.ndarray)
            return tensor if is_own else self._cupy.from_dlpack(tensor)

    def run(self, launches: deque[Launch]) -> None:
        """Each is dropped once it is made, so that the next can reuse its scratch memory."""
        with self.locked():
            while launches:
                self._launch(launches.popleft())

    def _launch(self, launch: Launch) -> None:
        # The arrays in one place among the arguments live equally long, so they share a block.
        for alike in zip(*(call.arguments for call in launch.calls), strict=True):
            self._allocate(each for each in alike if isinstance(each, CudaArray))
        (program, _), calls, rows = launch.kernel, launch.calls, launch.table()
        at_once = blocks = sum(call.blocks for call in calls)
        with self._explained():
            if self.has_watchdog:
                work = max(call.work for call in calls)
                at_once = self._attribute(_MULTIPROCESSORS) * max(WATCHDOG_WORK // work, 1)
            function, table = self._function(*launch.kernel), self._cupy.asarray(rows)
            for first in range(0, blocks, at_once):
                arguments = table, np.int32(len(calls)), np.int32(first)
                function((min(at_once, blocks - first),), (program.threads,), arguments)
                if self.has_watchdog:  # Windows would send several launches to the GPU as one
                    self._stream.synchronize()

    def _function(self, program: Program, kernel: str) -> Any:
        gpu = self.gpu
        if program not in gpu.modules:
            gpu.modules[program] = self._cupy.RawModule(
                code=program.source, options=program.options
            )
        if (program, kernel) not in gpu.functions:
            gpu.functions[program, kernel] = gpu.modules[program].get_function(kernel)
        return gpu.functions[program, kernel]

    def _allocate(self, arrays: Iterable[CudaArray]) -> None:
        """Those of one dtype that start alike take one allocation, and one upload or clearing."""
        kinds: dict[object, list[CudaArray]] = defaultdict(list)
        for array in dict.fromkeys(arrays):
            if array.block is None and array.size:
                kinds[array.dtype, type(array.contents)].append(array)
        for alike in kinds.values():
            sizes = (round_up(array.nbytes, _ALIGNMENT) for array in alike[:-1])
            starts = list(accumulate(sizes, initial=0))
            block = self._block(alike, starts)
            for array, start in zip(alike, starts, strict=True):
                array.block, array.address, array.contents = block, block.data.ptr + start, None

    def _block(self, arrays: Sequence[CudaArray], starts: Sequence[int]) -> Any:
        first = arrays[0]
        dtype = np.dtype(np.uint8) if first.dtype.names else first.dtype  # CuPy has no records
        length = (starts[-1] + arrays[-1].nbytes) // dtype.itemsize
        if not isinstance(first.contents, np.ndarray):
            allocate = self._cupy.empty if first.contents is None else self._cupy.zeros
            with self._explained():
                return allocate(length, dtype)
        staged = np.empty(length, dtype)
        for array, start in zip(arrays, starts, strict=True):
            # Kernels know nothing of strides or of byte order.
            values = np.ascontiguousarray(array.contents, array.dtype).reshape(-1).view(dtype)
            staged[start // dtype.itemsize :][: len(values)] = values
        with self._explained():
            return self._cupy.asarray(staged)

    def download(self, arrays: Sequence[CudaArray]) -> list[Numbers]:
        """It waits once for each block that they lie in, or once if there is none."""
        copies = {array: np.empty(array.shape, array.dtype) for array in arrays if not array.size}
        blocks: dict[int, list[CudaArray]] = defaultdict(list)
        with self.locked():
            self._allocate(arrays)
            for array in dict.fromkeys(arrays):
                if array.size:
                    blocks[id(array.block)].append(array)
            for alike in blocks.values():
                copies |= self._download_from_block(alike)
            if not blocks:
                self._wait()
        return [copies[array] for array in arrays]

    def _download_from_block(self, arrays: Sequence[CudaArray]) -> dict[CudaArray, Numbers]:
        block, start = arrays[0].block, min(array.address for array in arrays)
        end = max(array.address + array.nbytes for array in arrays)
        span = slice(*((at - block.data.ptr) // block.dtype.itemsize for at in (start, end)))
        with self._explained():
            copy = block[span].get()
        return {
            array: np.ndarray(array.shape, array.dtype, copy, array.address - start)
            for array in arrays
        }

    def _wait(self) -> None:
        with self._explained():
            self._stream.synchronize()
