"""When `auto` uses the GPU, and the command that lists the back ends."""

import json
import os
import subprocess
import sys
import threading
from dataclasses import replace

import numpy as np
import pytest
from typer.testing import CliRunner

import fraccodec
from fraccodec import backends
from fraccodec.backends import auto
from fraccodec.backends.check import Check, cases, check
from fraccodec.backends.cuda import device, postfilter
from fraccodec.backends.reference import REFERENCE
from fraccodec.bench import jobs
from fraccodec.cli import app
from fraccodec.parallel import Workers


def test_a_small_job_starts_nothing(emulated, camera):
    fraccodec.decode(fraccodec.encode(camera[:256, :256], mode="classic", step=4))
    assert not emulated.gpus[0].has_context


@pytest.mark.parametrize(("threads", "is_used"), [(1, True), (2, False)])
def test_a_search_takes_the_gpu_if_each_thread_has_enough_work(
    emulated, thresholds, camera, threads, is_used
):
    thresholds(start=2**18)
    fraccodec.match(camera[:64, :64], threads=threads)  # 64 ranges · 16 domains · 256
    assert ("search" in emulated.launches) == is_used


def test_so_does_an_encode_in_fractal_mode(emulated, thresholds, camera):
    thresholds(start=2 * 64 * auto.SAMPLE_WORK)
    images, options = [camera[:8, :8]] * 2, {"mode": "fractal", "effort": 1}
    fraccodec.encode(images[0], **options, threads=1)
    fraccodec.encode_batch(images, **options, threads=2)
    assert not emulated.gpus[0].has_context
    fraccodec.encode_batch(images, **options, threads=1)
    assert "try_nodes" in emulated.launches


def test_calls_are_not_added_up(emulated, thresholds, camera):
    thresholds(start=2**18 + 1)
    for _ in range(5):
        fraccodec.match(camera[:64, :64], threads=1)
    assert not emulated.gpus[0].has_context


def test_a_running_cupy_costs_no_start(emulated, thresholds, camera):
    thresholds(use=2**18, start=2**60)
    emulated.asarray(np.zeros(1))
    fraccodec.match(camera[:32, :32], threads=1)
    assert not emulated.launches  # too small even so
    fraccodec.match(camera[:64, :64], threads=1)
    assert "search" in emulated.launches


@pytest.mark.parametrize("has_library", [True, False])
@pytest.mark.parametrize("mode", ["classic", "fractal", "hybrid"])
def test_a_decode_to_the_host_stays_on_the_cpu(
    emulated, thresholds, camera, monkeypatch, mode, has_library
):
    data = fraccodec.encode(camera[150:182, 260:292], mode=mode)
    emulated.asarray(np.zeros(1))
    thresholds()
    if not has_library:
        monkeypatch.setattr(backends, "library", lambda _: None)
    for scale in 1, 2:
        fraccodec.decode_batch([data] * 2, scale=scale)
    assert not emulated.launches


def test_only_the_callers_thread_starts_the_gpu(emulated, thresholds):
    thresholds()
    backend, search = backends.select("auto"), dict(cases())["side 2, whole pool"]
    worker = threading.Thread(target=search, args=[backend])
    worker.start()
    worker.join()
    assert not emulated.launches
    search(backend)
    assert emulated.launches


def test_auto_compresses_with_no_device_and_cupy_is_imported_late():
    script = """
import sys, numpy, fraccodec
from fraccodec import backends
image = numpy.arange(1600, dtype="u1").reshape(40, 40)
expected = fraccodec.encode(image, mode="classic")
assert "cupy" not in sys.modules
backends.auto.WORK_TO_USE = backends.auto.WORK_TO_START = 0
assert fraccodec.encode(image, mode="classic") == expected
assert not backends.statuses()[0].available
"""
    hidden = {**os.environ, "CUDA_VISIBLE_DEVICES": "-1"}
    result = subprocess.run([sys.executable, "-c", script], env=hidden, capture_output=True)
    assert result.returncode == 0, result.stderr.decode()


def test_the_check_finds_a_wrong_backend():
    def one_short(plane, maps, count):
        return REFERENCE.sweep(plane, maps, count - 1)

    assert check(replace(REFERENCE, sweep=one_short), Workers()).mismatches == [
        "sweeps",
        "timed sweep",
    ]


def test_the_command_lists_and_checks(monkeypatch):
    monkeypatch.setitem(sys.modules, "cupy", None)
    monkeypatch.setattr(jobs, "TIMED_SHAPE", (40, 48))
    listing = CliRunner().invoke(app, ["backends"]).stdout
    assert listing.startswith("cuda    no ")
    assert "pip install" in listing
    rows = json.loads(CliRunner().invoke(app, ["backends", "--check", "--json"]).stdout)
    assert [row["name"] for row in rows] == ["cuda", "native", "numpy"]
    assert all(row["mismatches"] == [] for row in rows if row["available"])
    assert [job["mode"] for job in rows[1]["jobs"]] == [
        "fractal",
        "maps alone",
        "hybrid",
        "classic",
        "fractal",
    ]
    assert [job["pictures"] for job in rows[1]["jobs"]] == [1, 1, 1, 1, jobs.BATCH]


def test_the_command_says_when_tensor_cores_have_stood_down(emulated, monkeypatch):
    monkeypatch.setattr("fraccodec.backends.check.check", lambda *_: Check([], 0, 0))
    monkeypatch.setattr(jobs, "time_jobs", lambda *_: [])
    listing = CliRunner().invoke(app, ["backends", "--check"]).stdout
    assert listing.count("tensor cores") == listing.count("tensor cores are in use") == 1
    device._GPUS.clear()
    emulated.rejected_option = "-DTENSOR"
    listing = CliRunner().invoke(app, ["backends", "--check"]).stdout
    assert "tensor cores have stood down for side 16: the GPU failed (1 error detected" in listing


def test_whole_files_show_a_fault_that_the_trials_miss(emulated, monkeypatch):
    def blind_to_hybrid(queue, tile, run=postfilter.side_info):
        right = run(queue, tile)
        return queue.zeros(right.shape, "i1") if tile.coding.mode == "hybrid" else right

    monkeypatch.setattr(postfilter, "side_info", blind_to_hybrid)
    monkeypatch.setattr(jobs, "BATCH", 2)
    monkeypatch.setattr(jobs, "TIMED_SHAPE", (24, 32))
    assert [job.mode for job in jobs.time_jobs("cuda", 1) if not job.is_exact] == ["hybrid"]
