"""Every kernel compiles through CuPy and NVIDIA's compiler. `-s` shows what each uses."""

import json
import os
import re
import subprocess
import sys

import compile_with_cupy
import pytest

from fraccodec.backends.cuda import search, sweep
from fraccodec.format.geometry import BLOCKS

ARCHITECTURES = os.environ.get("CUDA_ARCHITECTURES", "75").split()
PYTHON = os.environ.get("CUDA_PYTHON", sys.executable)  # whose CUDA packages to use
PROGRAMS = [sweep.PROGRAM, *map(search.program, BLOCKS)]
# CuPy writes a source to disk in the locale's encoding. Python must not hide that with UTF-8.
ASCII_LOCALE = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}


@pytest.mark.parametrize("architecture", ARCHITECTURES)
def test_kernels_compile_without_spills(architecture, tmp_path):
    no_caches = {"CUPY_CACHE_DIR": str(tmp_path), "CUDA_CACHE_DISABLE": "1"}
    result = subprocess.run(
        [PYTHON, compile_with_cupy.__file__],
        input=json.dumps([architecture, [(each.source, each.options) for each in PROGRAMS]]),
        env=os.environ | ASCII_LOCALE | no_caches | {"CUPY_CACHE_IN_MEMORY": "0"},
        capture_output=True,
        text=True,
    )
    if result.returncode == compile_with_cupy.NO_COMPILER and not os.environ.get("REQUIRE_NVRTC"):
        pytest.skip(f"no NVRTC: {result.stderr}")
    assert result.returncode == 0, result.stderr

    for program, log in zip(PROGRAMS, json.loads(result.stdout), strict=True):
        print(program, log, sep="\n")
        assert "warning" not in log.replace("warning: Architectures prior", "")  # "are deprecated"
        assert len(re.findall(r"Used \d+ registers", log)) == program.source.count("__global__")
        assert set(re.findall(r"(\d+) bytes (?:spill|stack frame)", log)) == {"0"}
        assert max(map(int, re.findall(r"(\d+) bytes smem", log))) <= 48 * 1024
