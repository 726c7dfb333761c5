"""All that touches CuPy: compiling, launching, memory, and what its errors mean."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from fraccodec.errors import BackendError

THREADS = 128  # in a block, for every kernel

_INSTALL = (
    "it needs an NVIDIA GPU, its driver, and pip install 'fraccodec[cuda13]' "
    "(or 'fraccodec[cuda12]' for a CUDA 12 driver)"
)

DeviceArray = Any  # cupy.ndarray


class Program(NamedTuple):
    """A source file and the macros that specialise it."""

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


class Device:
    """CuPy's current device. Its methods are for use inside `turn`."""

    def __init__(self) -> None:
        try:
            import cupy
        except Exception as error:  # a broken install raises more than ImportError
            raise _failure(error) from error
        self._cupy = cupy
        self._modules: dict[Program, Any] = {}
        self._lock = threading.RLock()

    @contextmanager
    def turn(self) -> Iterator[None]:
        """Threads take turns, so that each can plan with all the memory that is free."""
        with self._lock:
            yield

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except self._cupy.cuda.memory.OutOfMemoryError as error:
            self._cupy.get_default_memory_pool().free_all_blocks()
            raise BackendError(
                f"the GPU ran out of memory ({error}); free some, or use the back end 'auto'"
            ) from error
        except Exception as error:  # the driver, the runtime and NVRTC share no base class
            raise _failure(error) from error

    def name(self) -> str:
        with self._explained():
            runtime = self._cupy.cuda.runtime
            facts = runtime.getDeviceProperties(runtime.getDevice())
        return f"{facts['name'].decode()}, sm_{facts['major']}{facts['minor']}"

    def free_bytes(self) -> int:
        with self._explained():
            free, _ = self._cupy.cuda.runtime.memGetInfo()
            return int(free + self._cupy.get_default_memory_pool().free_bytes())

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
            if program not in self._modules:
                module = self._cupy.RawModule(code=program.source, options=program.options)
                self._modules[program] = module
            self._modules[program].get_function(kernel)((blocks,), (THREADS,), typed)

    def wait(self) -> None:
        with self._explained():
            self._cupy.cuda.get_current_stream().synchronize()


def _failure(error: Exception) -> BackendError:
    cause = " ".join(str(error).split()) or type(error).__name__
    return BackendError(f"the cuda back end does not work ({cause}); {_INSTALL}")
