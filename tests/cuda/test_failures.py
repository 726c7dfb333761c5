"""What happens when the GPU cannot be used, and what the user is told."""

import sys

import numpy as np
import pytest
import stand_in

import fraccodec
from fraccodec import BackendError, backends
from fraccodec.format.geometry import BLOCKS


@pytest.mark.parametrize(
    ("machine", "architecture", "message"),
    [
        ({"driver_version": 0}, 75, "no NVIDIA driver; install one"),
        ({"driver_version": 12040}, 75, r"is for CUDA 12 .* update the driver, or .*\[cuda12\]"),
        ({"driver_version": 11080, "runtime_version": 12090}, 75, "needs 12; update the driver$"),
        ({}, 61, r"\(sm_61\) is too old for CUDA 13; .*\[cuda12\]"),
        ({}, 130, r"\(sm_130\) is too new"),
        ({"status": 100}, 75, "no GPU; check .* CUDA_VISIBLE_DEVICES"),
        ({"status": 3}, 75, "fork; start processes with 'spawn'"),
        ({"has_compiler": False}, 75, r"libnvrtc.*; pip install 'fraccodec\[cuda13\]'$"),
        ({"has_compiler": False, "runtime_version": 12090}, 61, r"libnvrtc.*\[cuda12\]'$"),
        ({"has_headers": False}, 75, r"CUDA headers.*; pip install 'fraccodec\[cuda13\]'$"),
        ({"status": 999}, 75, r"\(CUDA error 999\); use the back end 'native'$"),
    ],
    ids=str,
)
def test_each_cause_has_its_remedy(emulated, thresholds, camera, machine, architecture, message):
    expected = fraccodec.encode(camera[:32, :32], mode="classic")
    vars(emulated).update(machine)
    emulated.gpus[0].architecture = architecture
    with pytest.raises(BackendError, match=message):
        backends.select("cuda")
    thresholds()
    assert fraccodec.encode(camera[:32, :32], mode="classic") == expected


def test_no_cupy(monkeypatch):
    monkeypatch.setitem(sys.modules, "cupy", None)
    with pytest.raises(BackendError, match=r"^CuPy is not installed; pip install"):
        backends.select("cuda")


def test_a_broken_cupy(monkeypatch, tmp_path):
    (tmp_path / "cupy.py").write_text("raise OSError('undefined symbol')")
    monkeypatch.delitem(sys.modules, "cupy", raising=False)
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(BackendError, match=r"does not load \(undefined symbol\); uninstall"):
        backends.select("cuda")


@pytest.mark.parametrize("side", BLOCKS)
def test_a_search_that_does_not_compile_is_found_before_the_job(emulated, side):
    emulated.rejected_option = f"-DSIDE={side}"
    with pytest.raises(BackendError, match="error detected in the compilation"):
        backends.select("cuda")


@pytest.mark.parametrize("kernel", ["shrink", "apply_maps", "fold_pool", "search"])
def test_a_kernel_that_runs_wrongly_is_found_before_the_job(emulated, monkeypatch, kernel):
    def launch(code, options, name, *rest, run=stand_in.launch):
        if name != kernel:
            run(code, options, name, *rest)

    monkeypatch.setattr(stand_in, "launch", launch)
    with pytest.raises(BackendError, match="wrongly"):
        backends.select("cuda")


def test_a_probe_that_found_no_memory_is_tried_again(emulated):
    emulated.gpus[0].capacity = 1
    assert not backends.statuses()[0].available
    emulated.gpus[0].capacity = 2**20
    assert backends.statuses()[0] == ("cuda", True, "Emulator, sm_75")


def test_a_driver_that_had_no_memory_for_a_module_is_asked_again(emulated, monkeypatch):
    def refuse(*_):
        raise stand_in.CudaError(2)

    with monkeypatch.context() as patch:
        patch.setattr(emulated, "_function", refuse)
        with pytest.raises(BackendError, match="ran out of memory"):
            backends.select("cuda")
    assert backends.statuses()[0].available


@pytest.mark.parametrize(("bound", "remedy"), [("capacity", "some, or"), ("limit", "4,095 bytes")])
def test_running_out_of_memory(emulated, thresholds, camera, bound, remedy):
    image = camera[:64, :64]
    expected = fraccodec.match(image, backend="cuda")
    setattr(emulated.gpus[0], bound, image.size - 1)
    with pytest.raises(BackendError, match=f"ran out of memory.*{remedy}"):
        fraccodec.match(image, backend="cuda")
    thresholds()
    with pytest.warns(UserWarning, match="the CPU goes on: Out of memory"):
        np.testing.assert_equal(vars(fraccodec.match(image)), vars(expected))
