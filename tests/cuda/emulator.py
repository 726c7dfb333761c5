"""Runs the kernels on the CPU, and checks their arguments, which CuPy does not."""

import ctypes
import functools
import itertools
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
COMPILER += ["-fno-strict-aliasing", "-Wno-narrowing", "-fvisibility=hidden"]
if SANITIZER:
    COMPILER += ["-g", f"-fsanitize={SANITIZER}", "-fno-sanitize-recover=all"]
BUILD = tempfile.TemporaryDirectory()
KERNEL = re.compile(r"^KERNEL\((\w+),", re.MULTILINE)
EXPORT = 'extern "C" __attribute__((visibility("default")))'
RUNNING = threading.Lock()  # shared memory and the barrier are static


def require(condition, message):
    if not condition:
        pytest.fail(message)


def launch(code, options, name, grid, block, arguments, dtype_at):
    """`dtype_at` gives the dtype of the array that holds an address, or None."""
    (blocks,), (threads,), (table, count, first) = grid, block, arguments
    require(0 < blocks < 2**31, f"a grid of {blocks}")
    require(threads <= 1024 and f"-DTHREADS={threads}" in options, f"a block of {threads}")
    require(type(count) is type(first) is np.int32, "a number of the wrong size")
    with RUNNING:
        library = _library(code, options)
        _check_calls(name, _parameters(library, name), table.reshape(count, -1), dtype_at)
        values = np.array(table.ctypes.data, np.uintp), np.array(count), np.array(first)
        pointers = (ctypes.c_void_p * len(values))(*(value.ctypes.data for value in values))
        getattr(library, f"launch_{name}")(blocks, threads, pointers)


def _parameters(library, name):
    """NumPy's letter, or `s` for a struct, in upper case for a pointer; and the size."""
    describe = getattr(library, f"parameters_{name}")
    describe.restype = ctypes.POINTER(ctypes.c_int)
    numbers = list(itertools.takewhile(bool, describe()))
    return list(zip(map(chr, numbers[::2]), numbers[1::2], strict=True))


def _check_calls(name, parameters, calls, dtype_at):
    starts = np.cumsum([1] + [-(-size // 8) if kind == "s" else 1 for kind, size in parameters])
    require(calls.shape[1] == starts[-1], f"a call of {name} has {starts[-1]} words")
    for place, ((kind, size), start) in enumerate(zip(parameters, starts, strict=False)):
        wrong = f"argument {place} of {name} is not {kind}{size}"
        for word in calls[:, start].tolist():
            if kind == "i":
                require(abs(word) < 2 ** (8 * size - 1) and dtype_at(word) is None, wrong)
            elif kind.isupper() and word:
                require((dtype := dtype_at(word)) is not None, f"{wrong} on this GPU")
                require(kind in "SV" or dtype == f"{kind.lower()}{size}", wrong)


@functools.cache
def _runtime():
    path = f"{BUILD.name}/device.o"
    _compile("-c", HERE / "device.cpp", "-o", path)
    return path


@functools.cache
def _library(code, options):
    """The source as it is, followed by a launcher for each kernel."""
    source = Path(tempfile.mkdtemp(dir=BUILD.name), "kernels.cpp")
    for name in KERNEL.findall(code):
        code += f"""
            {EXPORT} const int *parameters_{name}() {{ return parameters_of({name}_call); }}
            {EXPORT} void launch_{name}(unsigned blocks, unsigned threads, void **arguments) {{
                run_grid(blocks, threads, [](void **own) {{
                    {name}(*(int64_t **)own[0], *(int *)own[1], *(int *)own[2]);
                }}, arguments);
            }}"""
    source.write_text(code, encoding="utf-8")
    macros, library = [o for o in options if o.startswith("-D")], source.with_suffix(".so")
    _compile("-shared", "-include", "device.h", *macros, source, _runtime(), "-o", library)
    return ctypes.CDLL(str(library))


def _compile(*arguments):
    plain = {name: value for name, value in os.environ.items() if name != "LD_PRELOAD"}
    result = subprocess.run([*COMPILER, *arguments], env=plain, capture_output=True, text=True)
    require(result.returncode == 0, result.stderr)
