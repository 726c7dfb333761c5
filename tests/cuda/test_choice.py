"""When the GPU is used, and what happens when it cannot be."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest
from typer.testing import CliRunner

import fraccodec
from fraccodec import BackendError, backends
from fraccodec.backends.check import check
from fraccodec.backends.reference import ReferenceBackend
from fraccodec.cli import app
from fraccodec.parallel import Workers

HUGE = 10**15


def test_auto_takes_the_gpu_only_for_large_jobs(emulated):
    assert backends.select("auto", 10**6).name != "cuda"
    assert not emulated.launches
    assert backends.select("auto", HUGE).name == "cuda"
    assert backends.statuses()[0] == ("cuda", True, "Emulator, sm_75")


@pytest.mark.parametrize("missing", ["cupy", "nvrtc"])
def test_a_missing_part_is_named(emulated, monkeypatch, missing):
    def no_compiler(**_):
        raise RuntimeError("libnvrtc.so: cannot open shared object file")

    emulated.RawModule = no_compiler
    if missing == "cupy":
        monkeypatch.setitem(sys.modules, "cupy", None)
    assert backends.select("auto", HUGE).name != "cuda"
    assert not backends.statuses()[0].available
    with pytest.raises(BackendError, match=rf"{missing}.*pip install 'fraccodec\[cuda13\]'"):
        backends.select("cuda")


def test_running_out_of_memory(emulated, camera, monkeypatch):
    image = camera[:64, :64]
    expected = fraccodec.match(image)
    emulated.capacity = image.size - 1
    with pytest.raises(BackendError, match="ran out of memory"):
        fraccodec.match(image, backend="cuda")
    monkeypatch.setattr(backends, "GPU_PRODUCTS", {"native": 0, "numpy": 0})
    with pytest.warns(UserWarning, match="the CPU goes on: Out of memory"):
        np.testing.assert_equal(vars(fraccodec.match(image)), vars(expected))


def test_auto_compresses_with_no_device_and_cupy_is_imported_late():
    script = """
import sys, numpy, fraccodec
from fraccodec import backends
image = numpy.arange(1600, dtype="u1").reshape(40, 40)
expected = fraccodec.encode(image, mode="classic")
assert "cupy" not in sys.modules
backends.GPU_PRODUCTS.update(native=0, numpy=0)
assert fraccodec.encode(image, mode="classic") == expected
assert not backends.statuses()[0].available
"""
    hidden = {**os.environ, "CUDA_VISIBLE_DEVICES": "-1"}
    result = subprocess.run([sys.executable, "-c", script], env=hidden, capture_output=True)
    assert result.returncode == 0, result.stderr.decode()


def test_the_check_finds_a_wrong_backend():
    class OneSweepShort(ReferenceBackend):
        def sweep(self, plane, maps, count):
            return super().sweep(plane, maps, count - 1)

    assert check(OneSweepShort(), Workers()).mismatches == ["sweeps", "timed sweep"]


def test_the_command_lists_and_checks(monkeypatch):
    monkeypatch.setitem(sys.modules, "cupy", None)
    listing = CliRunner().invoke(app, ["backends"]).stdout
    assert listing.startswith("cuda    no ")
    assert "pip install" in listing
    rows = json.loads(CliRunner().invoke(app, ["backends", "--check", "--json"]).stdout)
    assert [row["name"] for row in rows] == ["cuda", "native", "numpy"]
    assert all(row["mismatches"] == [] for row in rows if row["available"])
