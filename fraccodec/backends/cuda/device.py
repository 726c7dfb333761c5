"""The calls to CuPy: devices, streams, memory, compiling and launching."""

import functools
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from fraccodec.backends.cuda import diagnosis
from fraccodec.backends.cuda.placement import IMAGE_DEVICE
from fraccodec.errors import BackendError

THREADS = 128  # in a block, for every kernel

DeviceArray = Any  # cupy.ndarray


class Program(NamedTuple):
    """A source file and the macros that specialise it.

    The file must be ASCII: CuPy writes it to disk again, in the locale's encoding.
    """

    file: str
    macros: tuple[str, ...] = ()

    @property
    def options(self) -> tuple[str, ...]:
        return "--std=c++17", *(f"-D{macro}" for macro in (f"THREADS={THREADS}", *self.macros))

    @property
    def source(self) -> str:
        here = Path(__file__).resolve()
        path = here.with_name(self.file)  # where a wheel has it
        if not path.exists():
            path = here.parents[3] / "kernels" / "cuda" / self.file
        return path.read_text(encoding="utf-8")


@dataclass
class Gpu:
    """What all the jobs on one GPU share."""

    lock: threading.RLock = field(default_factory=threading.RLock)
    modules: dict[Program, Any] = field(default_factory=dict)
    works: bool = False  # it has passed the probe
    fault: str | None = None  # why it failed the probe


_GPUS: dict[int, Gpu] = {}
if hasattr(os, "register_at_fork"):  # a child has neither the contexts nor the locks' threads
    os.register_at_fork(after_in_child=_GPUS.clear)


def is_running() -> bool:
    """Whether a GPU is in use already. Asking imports nothing and starts nothing."""
    if IMAGE_DEVICE.get() is not None or _GPUS:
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

    CuPy keeps both for each thread, so they are noted here and set again in each `turn`. The
    other methods are for use inside one.
    """

    def __init__(self) -> None:
        if isinstance(cupy := _cupy(), BackendError):
            raise BackendError(str(cupy))
        self._cupy, self._caller = cupy, threading.get_ident()
        with self._explained():
            number = IMAGE_DEVICE.get()
            self._number = cupy.cuda.runtime.getDevice() if number is None else number
            self._stream = cupy.cuda.get_current_stream(self._number)
        self.gpu = _GPUS.setdefault(self._number, Gpu())

    @contextmanager
    def turn(self) -> Iterator[None]:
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
        with self._explained():
            facts = self._cupy.cuda.runtime.getDeviceProperties(self._number)
        return f"{facts['name'].decode()}, sm_{facts['major']}{facts['minor']}"

    def free_bytes(self) -> int:
        with self._explained():
            pool = self._cupy.get_default_memory_pool()
            free = self._cupy.cuda.runtime.memGetInfo()[0] + pool.free_bytes()
            limit = pool.get_limit()  # 0 for none
            return int(min(free, max(limit - pool.used_bytes(), 0)) if limit else free)

    def upload(self, array: NDArray[Any]) -> DeviceArray:
        with self._explained():  # kernels know nothing of strides
            return self._cupy.asarray(np.ascontiguousarray(array))

    def empty(self, size: int, dtype: DTypeLike) -> DeviceArray:
        with self._explained():
            return self._cupy.empty(size, dtype)

    def download(self, array: DeviceArray) -> NDArray[Any]:
        with self._explained():
            copy: NDArray[Any] = array.get()
        return copy

    def launch(self, program: Program, kernel: str, blocks: int, *arguments: object) -> None:
        """A Python int is passed as an `int`, where CuPy would pass a `long long`."""
        if not blocks:
            return
        typed = tuple(np.int32(value) if isinstance(value, int) else value for value in arguments)
        with self._explained():
            if program not in self.gpu.modules:
                module = self._cupy.RawModule(code=program.source, options=program.options)
                self.gpu.modules[program] = module
            self.gpu.modules[program].get_function(kernel)((blocks,), (THREADS,), typed)

    def wait(self) -> None:
        with self._explained():
            self._stream.synchronize()
