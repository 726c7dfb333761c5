"""Every kernel compiles through CuPy and NVIDIA's compiler. `-s` shows what each uses."""

import json
import os
import re
import subprocess
import sys

import compile_with_cupy
import pytest
from programs import PROGRAMS

ARCHITECTURES = os.environ.get("CUDA_ARCHITECTURES", "75").split()
PYTHON = os.environ.get("CUDA_PYTHON", sys.executable)  # whose CUDA packages to use
# CuPy writes a source to disk in the locale's encoding. Python must not hide that with UTF-8.
ASCII_LOCALE = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}


@pytest.mark.parametrize("architecture", ARCHITECTURES)
def test_kernels_compile_without_spills(architecture, tmp_path):
    programs = [each for each in PROGRAMS if int(architecture) >= 75 or "TENSOR" not in each.macros]
    no_caches = {"CUPY_CACHE_DIR": str(tmp_path), "CUDA_CACHE_DISABLE": "1"}
    result = subprocess.run(
        [PYTHON, compile_with_cupy.__file__],
        input=json.dumps([architecture, [(each.source, each.options) for each in programs]]),
        env=os.environ | ASCII_LOCALE | no_caches | {"CUPY_CACHE_IN_MEMORY": "0"},
        capture_output=True,
        text=True,
    )
    if result.returncode == compile_with_cupy.NO_COMPILER and not os.environ.get("REQUIRE_NVRTC"):
        pytest.skip(f"no NVRTC: {result.stderr}")
    assert result.returncode == 0, result.stderr

    for program, log in zip(programs, json.loads(result.stdout), strict=True):
        print(program, log, sep="\n")
        assert "warning" not in log.replace("warning: Architectures prior", "")  # "are deprecated"
        assert len(re.findall(r"Used \d+ registers", log)) == program.source.count("\nKERNEL(")
        assert set(re.findall(r"(\d+) bytes spill", log)) == {"0"}
        # The driver sets the largest frame aside for every thread that the GPU can hold.
        assert max(map(int, re.findall(r"(\d+) bytes stack frame", log))) <= 3 * 1024
        assert max(map(int, re.findall(r"(\d+) bytes smem", log)), default=0) <= 48 * 1024
