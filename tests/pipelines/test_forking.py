"""A child that is forked while other threads work inherits no lock that it would wait on."""

import functools
import io
import os
import re
import subprocess
import sys
import threading
from contextlib import contextmanager
from pathlib import Path

import forks
import numpy as np
import pytest
import tifffile
from PIL import Image, TiffImagePlugin

import fraccodec

pytestmark = [
    pytest.mark.skipif(not hasattr(os, "fork"), reason="no fork here"),
    pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning"),
]


def run_python(*arguments):
    """In a fresh interpreter, in which nothing is imported yet."""
    path = os.pathsep.join(map(str, [Path(fraccodec.__file__).parents[1], Path(__file__).parent]))
    done = subprocess.run(
        [sys.executable, *arguments],
        env=os.environ | {"PYTHONPATH": path, "PYTHONWARNINGS": "ignore::DeprecationWarning"},
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.strip()


def on_numpy():
    return fraccodec.encode(forks.picture()[:8, :8], effort=3, backend="numpy")


def planar_tiff():
    planes = np.stack([forks.picture()] * 3)
    tifffile.imwrite(file := io.BytesIO(), planes, photometric="rgb", planarconfig="separate")
    file.seek(0)
    data = fraccodec.encode(Image.open(file), lossless=True)
    np.testing.assert_array_equal(fraccodec.decode(data), np.moveaxis(planes, 0, -1))


@contextmanager
def paused(job, *calls):
    """With another thread stopped inside these functions of the job, the outermost first."""
    arrived, resume = threading.Event(), threading.Event()

    def watch(frame, event, _):
        if event == "call" and frame.f_code.co_name == calls[-1]:
            callers = set()
            while frame := frame.f_back:
                callers.add(frame.f_code.co_name)
            if callers >= set(calls[:-1]):
                arrived.set()
                resume.wait()

    thread = threading.Thread(target=lambda: (sys.setprofile(watch), job()))
    thread.start()
    try:
        assert arrived.wait(60)
        yield
    finally:
        resume.set()
        thread.join()


@pytest.mark.parametrize(
    ("job", "function"),
    [
        (forks.fractal, "side_info"),  # in the encoder, as a decoder may give it to another thread
        (forks.hybrid, "map_share"),
        (forks.classic, "base_image"),
        (forks.fractal, "shown"),
        (forks.fractal, "base_layout"),
        (forks.ifs, "_hull"),
        (on_numpy, "_matches"),
    ],
)
def test_a_child_computes_what_another_thread_was_computing(job, function):
    expected = job()
    with paused(job, function):
        assert forks.in_child(lambda: np.testing.assert_equal(job(), expected)) == "done"


def test_a_child_reads_a_tiff_while_another_thread_was_opening_one():
    with paused(planar_tiff, "_reopened", "_setup"):
        assert forks.in_child(planar_tiff) == "done"
        assert not TiffImagePlugin.READ_LIBTIFF


def test_a_child_uses_a_cached_property_of_a_library():
    class Page:  # as in tifffile, and in Pillow's reader of GIF
        @functools.cached_property
        def size(self):
            return 7

    with paused(lambda: Page().size, "size"):
        assert forks.in_child(lambda: np.testing.assert_equal(Page().size, 7)) == "done"


def test_the_package_has_no_cached_property():
    """In Python 3.11, threads would also take turns at it."""
    package = Path(fraccodec.__file__).parent
    use = re.compile(r"@\S*cached_property|import .*cached_property|cached_property\(")
    assert [path for path in package.rglob("*.py") if use.search(path.read_text("utf-8"))] == []


IMPORTING = """
import os, sys, threading, time
import forks

job, module, is_stuck = getattr(forks, sys.argv[1]), sys.argv[2], sys.argv[3] == "stuck"
arrived, resume = threading.Event(), threading.Event()

def watch(frame, event, _):
    if frame.f_code.co_name == "<module>" and frame.f_globals["__name__"] == module:
        sys.setprofile(None)
        arrived.set()
        resume.wait()

if is_stuck and (forking := sys.modules.get("fraccodec.forking")):
    forking._PATIENCE = 0.05
if not is_stuck:
    os.register_at_fork(before=resume.set)
thread = threading.Thread(target=lambda: (sys.setprofile(watch), job()), daemon=True)
thread.start()
assert arrived.wait(60)
print(forks.in_child(job))
resume.set()
thread.join()
"""


@pytest.mark.parametrize(
    ("job", "module", "state"),
    [
        ("hybrid", "numpy._core.numeric", "slow"),  # NumPy's core is loaded, and cannot be again
        ("hybrid", "PIL.Image", "slow"),  # it needs the lock that `logging` holds around a fork
        ("hybrid", "fraccodec.encoder.goals", "stuck"),
        ("hybrid", "encodings.cp437", "stuck"),  # NumPy imports it as it reads the tables
        ("match", "fraccodec.matching", "stuck"),
        ("pillow", "PIL.PngImagePlugin", "stuck"),
    ],
)
def test_a_child_imports_what_another_thread_was_importing(job, module, state):
    assert run_python("-c", IMPORTING, job, module, state) == "done"


def test_a_fork_leaves_the_applications_own_imports_alone(tmp_path, monkeypatch):
    (tmp_path / "endless_server.py").write_text("def serve(): pass\nserve()\n")
    monkeypatch.syspath_prepend(tmp_path)
    with paused(lambda: __import__("endless_server"), "serve"):
        assert forks.in_child(lambda: sys.modules["endless_server"]) == "done"


def test_no_child_hangs_beside_threads_that_encode_and_decode():
    count = int(os.environ.get("FORKS", 32))
    assert run_python(forks.__file__, str(count)) == str({"done": count})
