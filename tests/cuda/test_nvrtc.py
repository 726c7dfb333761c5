"""Every kernel compiles with NVIDIA's own compiler, which needs no device. `-s` shows its usage."""

import os
import re

import pytest

from fraccodec.backends.cuda import search, sweep
from fraccodec.format.geometry import BLOCKS

ARCHITECTURES = os.environ.get("CUDA_ARCHITECTURES", "75").split()
ADDED_BY_CUPY = "-ftz=true", "--device-as-default-execution-space"


@pytest.mark.parametrize("architecture", ARCHITECTURES)
@pytest.mark.parametrize("program", [sweep.PROGRAM, *map(search.program, BLOCKS)], ids=str)
def test_kernels_compile_without_spills(program, architecture):
    try:
        from cupy_backends.cuda.libs import nvrtc

        nvrtc.getVersion()
    except (ImportError, RuntimeError, OSError) as error:
        (pytest.fail if os.environ.get("REQUIRE_NVRTC") else pytest.skip)(f"no NVRTC: {error}")
    options = *program.options, *ADDED_BY_CUPY, f"-arch=sm_{architecture}", "--ptxas-options=-v"
    handle = nvrtc.createProgram(program.source, program.file, (), ())
    try:
        nvrtc.compileProgram(handle, options)
        assert nvrtc.getCUBIN(handle)
    finally:
        log = nvrtc.getProgramLog(handle)
        nvrtc.destroyProgram(handle)
        print(log)

    assert "warning" not in log
    assert len(re.findall(r"Used \d+ registers", log)) == program.source.count("__global__")
    assert set(re.findall(r"(\d+) bytes (?:spill|stack frame)", log)) == {"0"}
    assert max(map(int, re.findall(r"(\d+) bytes smem", log))) <= 48 * 1024
