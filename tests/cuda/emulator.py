"""A stand-in for CuPy that runs the kernels on the CPU, and refuses what a device would garble.

A misuse calls `pytest.fail`, which the back end cannot take for a device's error and recover from.
"""

import ctypes
import functools
import os
import re
import subprocess
import tempfile
import weakref
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

HERE = Path(__file__).parent
SANITIZER = os.environ.get("CUDA_SANITIZER")
COMPILER = [os.environ.get("CXX", "g++"), "-std=c++20", "-O1", "-fPIC", "-pthread", f"-I{HERE}"]
if SANITIZER:
    COMPILER += ["-g", f"-fsanitize={SANITIZER}", "-fno-sanitize-recover=all"]
BUILD = tempfile.TemporaryDirectory()
KERNEL = re.compile(r"__global__ void __launch_bounds__\(THREADS.*\)\s+(\w+)\(([^)]*)\)")
DTYPES = {"unsigned char": "u1", "short": "i2", "short4": "i2", "int": "i4", "long long": "i8"}


def require(condition, message):
    if not condition:
        pytest.fail(message)


class OutOfMemoryError(MemoryError):
    pass


class DeviceArray:
    def __init__(self, memory):
        self.memory, self.shape, self.dtype = memory, memory.shape, memory.dtype

    @property
    def __cuda_array_interface__(self):
        return {**self.memory.__array_interface__, "version": 3}

    def __array__(self, *_, **__):
        raise TypeError("a device array does not convert implicitly; use .get()")

    def __len__(self):
        return len(self.memory)

    def get(self):
        return self.memory.copy()


class Cupy:
    """The part of the `cupy` module that the back end uses, on a device of `capacity` bytes."""

    def __init__(self):
        self.capacity, self.used, self.launches = 2**30, 0, []
        runtime = SimpleNamespace(
            getDevice=lambda: 0,
            getDeviceProperties=lambda _: {"name": b"Emulator", "major": 7, "minor": 5},
            memGetInfo=lambda: (self.capacity - self.used, self.capacity),
        )
        self.cuda = SimpleNamespace(
            runtime=runtime,
            memory=SimpleNamespace(OutOfMemoryError=OutOfMemoryError),
            get_current_stream=lambda: SimpleNamespace(synchronize=lambda: None),
        )

    def get_default_memory_pool(self):
        return SimpleNamespace(free_bytes=lambda: 0, free_all_blocks=lambda: None)

    def asarray(self, host):
        if self.used + host.nbytes > self.capacity:
            raise OutOfMemoryError(f"Out of memory allocating {host.nbytes} bytes")
        array = DeviceArray(host.copy(order="K"))
        self._account(host.nbytes)
        weakref.finalize(array, self._account, -host.nbytes)
        return array

    def empty(self, size, dtype):
        return self.asarray(np.full(size, 0x5A5A, dtype))  # never zeros by luck

    def RawModule(self, *, code, options):  # noqa: N802
        return SimpleNamespace(
            get_function=lambda name: functools.partial(self._launch, code, options, name)
        )

    def _account(self, size):
        self.used += size

    def _launch(self, code, options, name, grid, block, arguments):
        (blocks,), (threads,) = grid, block
        require(0 < blocks < 2**31, f"a grid of {blocks}")
        require(threads <= 1024 and f"-DTHREADS={threads}" in options, f"a block of {threads}")
        types = _signatures(code)[name]
        require(len(types) == len(arguments), f"{name} takes {len(types)} arguments")
        values = list(map(_argument, types, arguments))
        pointers = (ctypes.c_void_p * len(values))(*(value.ctypes.data for value in values))
        self.launches.append(name)
        getattr(_library(code, options), f"launch_{name}")(blocks, threads, pointers)


def _argument(declared, value):
    """The bytes that a kernel receives."""
    dtype = np.dtype(DTYPES[declared.removeprefix("const ").rstrip(" *")])
    if not declared.endswith("*"):
        require(isinstance(value, np.generic) and value.dtype == dtype, f"{value!r} as {declared}")
        return np.array(value)
    if isinstance(value, np.uint64) and value == 0:
        return np.array(value)
    require(isinstance(value, DeviceArray), f"a host {type(value).__name__} as {declared}")
    require(value.dtype == dtype, f"an array of {value.dtype} as {declared}")
    require(value.memory.flags.c_contiguous, f"a strided array as {declared}")
    return np.array(value.memory.ctypes.data, np.uintp)


def _signatures(code):
    return {
        name: [re.sub(r"\w+$", "", parameter).strip() for parameter in parameters.split(",")]
        for name, parameters in KERNEL.findall(code)
    }


@functools.cache
def _runtime():
    path = f"{BUILD.name}/device.o"
    _compile("-c", HERE / "device.cpp", "-o", path)
    return path


@functools.cache
def _library(code, options):
    """The source as it is, followed by a launcher for each kernel."""
    source = Path(tempfile.mkdtemp(dir=BUILD.name), "kernels.cpp")
    for name, types in _signatures(code).items():
        unpacked = ", ".join(f"*({kind} *)a[{i}]" for i, kind in enumerate(types))
        code += (
            f'extern "C" void launch_{name}(unsigned blocks, unsigned threads, void **arguments)'
            f"{{ run_grid(blocks, threads, [](void **a) {{ {name}({unpacked}); }}, arguments); }}\n"
        )
    source.write_text(code, encoding="utf-8")
    macros, library = [o for o in options if o.startswith("-D")], source.with_suffix(".so")
    _compile("-shared", "-include", "device.h", *macros, source, _runtime(), "-o", library)
    return ctypes.CDLL(str(library))


def _compile(*arguments):
    plain = {name: value for name, value in os.environ.items() if name != "LD_PRELOAD"}
    result = subprocess.run([*COMPILER, *arguments], env=plain, capture_output=True, text=True)
    require(result.returncode == 0, result.stderr)
