"""When `auto` uses the GPU, and the command that lists the back ends."""

import json
import os
import subprocess
import sys
import threading
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image
from typer.testing import CliRunner

import fraccodec
from fraccodec import backends
from fraccodec.backends.check import check
from fraccodec.backends.cuda import postfilter
from fraccodec.backends.reference import REFERENCE
from fraccodec.bench import jobs
from fraccodec.cli import app
from fraccodec.parallel import Workers

FINISH = {"gather", "features", "hidden_layer", "last_layer", "to_pixels"}


def test_a_small_job_starts_nothing(emulated, camera):
    fraccodec.decode(fraccodec.encode(camera[:256, :256], mode="classic", step=4))
    assert not emulated.gpus[0].has_context


def test_a_search_that_repays_the_start_takes_the_gpu_at_once(emulated, overheads, camera):
    overheads(start=10**5, call=0)
    fraccodec.match(camera[:64, :64])  # 64 ranges · 16 domains · 128 multiply-adds
    assert "search" in emulated.launches


def test_graphics_count_for_their_wider_search(emulated, overheads, camera):
    photograph = camera[200:264, 200:264]
    graphic = np.where(np.arange(64) < 40, 255, photograph).astype(np.uint8)
    overheads(start=2 * 10**7, call=10**7)
    fraccodec.encode(photograph)
    assert not emulated.launches
    fraccodec.encode(graphic)
    assert "search" in emulated.launches


def test_a_running_cupy_costs_no_start(emulated, overheads, camera):
    overheads(call=10**5)
    emulated.asarray(np.zeros(1))
    fraccodec.match(camera[:32, :32])
    assert not emulated.launches  # too small even so
    fraccodec.match(camera[:64, :64])
    assert "search" in emulated.launches


def test_the_files_of_a_folder_count_together(emulated, overheads, camera, command, tmp_path):
    overheads(start=10**6, call=10**5)
    (tmp_path / "in").mkdir()
    for number in range(6):
        Image.fromarray(camera[:64, :64]).save(f"in/{number}.png")
    command("compress", "in/0.png", "alone.frac", "--mode", "classic", "--quiet")
    assert not emulated.launches
    command("compress", "in", "out", "--mode", "classic", "--quiet", "--threads", 2)
    assert "search" in emulated.launches
    assert len({path.read_bytes() for path in tmp_path.rglob("*.frac")}) == 1


@pytest.mark.parametrize(
    ("options", "scale", "kernels"),
    [
        ({"mode": "classic"}, 1, {"shrink", "apply_maps"}),
        ({"mode": "fractal", "residual": False}, 1, {"shrink", "apply_maps", *FINISH}),
        ({"mode": "fractal"}, 2, {"fold_pool", "search"}),
        ({"mode": "fractal"}, 1, {"condense", "attract", *FINISH}),
        ({"mode": "hybrid"}, 1, FINISH),
        ({"mode": "hybrid"}, 2, set()),
    ],
    ids=lambda value: str(sorted(value) if isinstance(value, set) else value),
)
def test_decoding_takes_the_gpu_where_it_has_work(
    emulated, overheads, camera, monkeypatch, options, scale, kernels
):
    data = fraccodec.encode(camera[150:182, 260:292], **options)
    expected = fraccodec.decode(data, scale=scale)
    fraccodec.decode(data, backend="cuda")
    emulated.steps.clear()
    overheads(start=1, call=1)
    if scale == 1:  # libfrac comes first
        fraccodec.decode(data)
        assert not emulated.launches
        monkeypatch.setattr(backends, "library", lambda _: None)
    np.testing.assert_array_equal(fraccodec.decode(data, scale=scale), expected)
    assert set(emulated.launches) == kernels


def test_only_the_callers_thread_starts_the_gpu(emulated, overheads):
    overheads(start=0, call=0)
    backend, job = backends.select("auto"), (np.zeros((4, 4), "i2"), np.zeros((0, 8), "i4"), 1)
    worker = threading.Thread(target=backend.sweep, args=job)
    worker.start()
    worker.join()
    assert not emulated.launches
    backend.sweep(*job)
    assert emulated.launches


def test_auto_compresses_with_no_device_and_cupy_is_imported_late():
    script = """
import sys, numpy, fraccodec
from fraccodec import backends
image = numpy.arange(1600, dtype="u1").reshape(40, 40)
expected = fraccodec.encode(image, mode="classic")
assert "cupy" not in sys.modules
backends.auto.OVERHEADS.update(dict.fromkeys(backends.NAMES, backends.auto.Overheads(0, 0)))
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
    ]


def test_whole_files_show_a_fault_that_the_trials_miss(emulated, monkeypatch):
    def blind_to_hybrid(device, planes, side_info, coding, *rest, run=postfilter.apply_network):
        return run(device, planes, side_info * (coding.mode != "hybrid"), coding, *rest)

    monkeypatch.setattr(postfilter, "apply_network", blind_to_hybrid)
    monkeypatch.setattr(jobs, "TIMED_SHAPE", (24, 32))
    assert [job.mode for job in jobs.time_jobs("cuda", 1) if not job.is_exact] == ["hybrid"]
