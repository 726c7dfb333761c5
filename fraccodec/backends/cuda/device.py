"""The calls to CuPy: devices, streams, memory, compiling and launching."""

import functools
import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
from numpy.typing import DTypeLike

from fraccodec.backends.cuda import diagnosis
from fraccodec.backends.cuda.program import Program
from fraccodec.backends.placement import IMAGE_DEVICE
from fraccodec.errors import BackendError
from fraccodec.format.arrays import DeviceArray, Numbers, on_cpu

NULL = np.uint64(0)  # for a pointer
_PER_THREAD_STREAM = 2  # CUDA's handle for each thread's own default stream


class CupyArray(Protocol):
    @property
    def shape(self) -> tuple[int, ...]: ...

    def get(self) -> Numbers: ...


@dataclass
class Gpu:
    """What all the jobs on one GPU share."""

    lock: threading.RLock = field(default_factory=threading.RLock)
    facts: Any = None  # asking takes milliseconds
    modules: dict[Program, Any] = field(default_factory=dict)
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


@dataclass(frozen=True)
class CudaArray:
    """A CuPy array, as the `DeviceArray` that the pipelines pass from one kernel to the next."""

    device: "Device"
    cupy_array: CupyArray
    dtype: np.dtype[Any]  # CuPy has no records, so it holds them as bytes on a last axis

    @property
    def shape(self) -> tuple[int, ...]:
        return self.cupy_array.shape[: -1 if self.dtype.names else None]

    def __len__(self) -> int:
        return self.shape[0]

    def download(self) -> Numbers:
        with self.device.locked():
            return self.device.download(self)


class Device:
    """The GPU of the image, or else the caller's current one, with the caller's stream there.

    CuPy keeps both for each thread, so they are noted here and set again by `locked`. The
    other methods are for use inside it.
    """

    def __init__(self) -> None:
        if isinstance(cupy := _cupy(), BackendError):
            raise BackendError(str(cupy))
        self._cupy, self._caller = cupy, threading.get_ident()
        with self._explained():
            number = IMAGE_DEVICE.get()
            self._number = cupy.cuda.runtime.getDevice() if number is None else number
            self._stream = cupy.cuda.get_current_stream(self._number)
        self._constants: dict[object, CupyArray] = {}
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
                self.wait()

    def _make_current(self, number: int) -> None:
        with self._explained():
            self._cupy.cuda.runtime.setDevice(number)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # the driver, the runtime and NVRTC share no base class
            if isinstance(error, self._cupy.cuda.memory.OutOfMemoryError):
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
        with self._explained():
            pool = self._cupy.get_default_memory_pool()
            free = self._cupy.cuda.runtime.memGetInfo()[0] + pool.free_bytes()
            limit = pool.get_limit()  # 0 for none
            return int(min(free, max(limit - pool.used_bytes(), 0)) if limit else free)

    def upload(self, array: Numbers | DeviceArray) -> CudaArray:
        """An array that is there already stays as it is."""
        if isinstance(array, CudaArray):
            return array
        # Kernels know nothing of strides or of byte order.
        host = on_cpu(array)
        host = np.ascontiguousarray(host, host.dtype.newbyteorder("="))
        with self._explained():
            plain = host[..., None].view(np.uint8) if host.dtype.names else host
            return CudaArray(self, self._cupy.asarray(plain), host.dtype)

    def constant(self, name: object, make: Callable[[], Numbers]) -> CupyArray:
        """A table that goes up once in a job, to be given to `launch`."""
        if name not in self._constants:
            # A `CudaArray` here would make a cycle, and its memory would wait for the collector.
            self._constants[name] = self.upload(make()).cupy_array
        return self._constants[name]

    def empty(self, shape: int | tuple[int, ...], dtype: DTypeLike) -> CudaArray:
        return self._allocated(self._cupy.empty, shape, np.dtype(dtype))

    def zeros(self, shape: int | tuple[int, ...], dtype: DTypeLike) -> CudaArray:
        return self._allocated(self._cupy.zeros, shape, np.dtype(dtype))

    def _allocated(
        self, allocate: Callable[..., CupyArray], shape: int | tuple[int, ...], dtype: np.dtype[Any]
    ) -> CudaArray:
        shape = (shape,) if isinstance(shape, int | np.integer) else shape
        layout = ((*shape, dtype.itemsize), np.uint8) if dtype.names else (shape, dtype)
        with self._explained():
            return CudaArray(self, allocate(*layout), dtype)

    def download(self, array: CudaArray) -> Numbers:
        with self._explained():
            copy = array.cupy_array.get()
        return copy.view(array.dtype)[..., 0] if array.dtype.names else copy

    def launch(self, program: Program, kernel: str, blocks: int, *arguments: object) -> None:
        if not blocks:
            return
        typed = tuple(map(_typed, arguments))
        with self._explained():
            if program not in self.gpu.modules:
                module = self._cupy.RawModule(code=program.source, options=program.options)
                self.gpu.modules[program] = module
            self.gpu.modules[program].get_function(kernel)((blocks,), (program.threads,), typed)

    def for_each(self, program: Program, kernel: str, count: int, *arguments: object) -> None:
        """Launch at least `count` threads."""
        self.launch(program, kernel, -(-count // program.threads), *arguments)

    def wait(self) -> None:
        with self._explained():
            self._stream.synchronize()


def _typed(argument: object) -> object:
    """CuPy would pass an int as a `long long`. A tuple of ints becomes a struct, by value."""
    if isinstance(argument, CudaArray):
        return argument.cupy_array
    if isinstance(argument, tuple):
        fields = np.hstack([np.ravel(part) for part in argument]).astype(np.int32)
        return fields.view([("fields", np.int32, len(fields))])
    return np.int32(argument) if isinstance(argument, int) else argument
