"""Runs the kernels on the CPU, and checks their arguments, which CuPy does not."""

import ctypes
import functools
import os
import re
import subprocess
import tempfile
import threading
from pathlib import Path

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
RUNNING = threading.Lock()  # shared memory and the barrier are static


def require(condition, message):
    if not condition:
        pytest.fail(message)


def launch(code, options, name, grid, block, arguments):
    (blocks,), (threads,) = grid, block
    require(0 < blocks < 2**31, f"a grid of {blocks}")
    require(threads <= 1024 and f"-DTHREADS={threads}" in options, f"a block of {threads}")
    types = _signatures(code)[name]
    require(len(types) == len(arguments), f"{name} takes {len(types)} arguments")
    values = list(map(_argument, types, arguments))
    pointers = (ctypes.c_void_p * len(values))(*(value.ctypes.data for value in values))
    with RUNNING:
        getattr(_library(code, options), f"launch_{name}")(blocks, threads, pointers)


def _argument(declared, value):
    """The bytes that a kernel receives."""
    dtype = np.dtype(DTYPES[declared.removeprefix("const ").rstrip(" *")])
    if not declared.endswith("*"):
        require(isinstance(value, np.generic) and value.dtype == dtype, f"{value!r} as {declared}")
        return np.array(value)
    if isinstance(value, np.uint64) and value == 0:
        return np.array(value)
    require(isinstance(value, np.ndarray), f"{value!r} as {declared}")
    require(value.dtype == dtype, f"an array of {value.dtype} as {declared}")
    require(value.flags.c_contiguous, f"a strided array as {declared}")
    return np.array(value.ctypes.data, np.uintp)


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
