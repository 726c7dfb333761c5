"""When the system refuses a new thread, as a container may, the caller's does the work."""

import asyncio
import io
import sys
import threading

import numpy as np
import pytest
import zarr

import fraccodec
from fraccodec.cli import progress
from fraccodec.parallel import Workers
from fraccodec.zarr import FracCodec


@pytest.fixture
def allow_threads(monkeypatch):
    """Call it with how many more may start. It returns the list of those that were refused."""
    start = threading.Thread.start

    def allow(count):
        permits, refused = iter(range(count)), []

        def start_or_refuse(thread):
            if next(permits, None) is None:
                refused.append(thread)
                raise RuntimeError("can't start new thread")
            start(thread)

        monkeypatch.setattr(threading.Thread, "start", start_or_refuse)
        return refused

    return allow


@pytest.mark.parametrize("allowed", [0, 1])
def test_each_job_is_done_once(allow_threads, allowed):
    refused, done, reports = allow_threads(allowed), [], []
    results = Workers(4, reports.append).map(lambda job: done.append(job) or -job, range(9))
    assert refused
    assert results == [-job for job in range(9)]
    assert sorted(done) == list(range(9))
    assert reports[-1] == 1


def test_an_error_in_another_thread_is_not_taken_for_a_refusal():
    both = threading.Barrier(2, timeout=60)

    def job(_):
        both.wait()
        if threading.current_thread() is not threading.main_thread():
            raise RuntimeError("the job's own")

    with pytest.raises(RuntimeError, match="the job's own"):
        Workers(2).map(job, range(2))


def test_files_and_pixels_are_the_same(allow_threads, camera, mode):
    strip = np.tile(camera[200:224], 2)  # two tiles
    data = fraccodec.encode(strip, mode=mode, threads=1)
    refused = allow_threads(0)
    assert fraccodec.encode(strip, mode=mode, threads=4) == data
    assert np.array_equal(fraccodec.decode(data, threads=4), fraccodec.decode(data, threads=1))
    assert refused


def test_zarr_writes_and_reads(allow_threads, camera):
    async def round_trip():
        array = await zarr.api.asynchronous.create_array(
            {}, shape=(32, 32), chunks=(16, 32), dtype="uint8",
            serializer=FracCodec(lossless=True), compressors=None,
        )  # fmt: skip
        await array.setitem(..., camera[:32, :32])
        return await array.getitem(...)

    refused, loop = allow_threads(0), asyncio.new_event_loop()
    try:  # `asyncio.run` needs a thread to end
        np.testing.assert_array_equal(loop.run_until_complete(round_trip()), camera[:32, :32])
    finally:
        loop.close()
    assert refused


def test_the_progress_bar_moves(allow_threads, monkeypatch):
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", terminal)
    monkeypatch.setattr(progress, "_PATIENCE", -1)
    allow_threads(0)
    with progress.progress_bar("photo.png", quiet=False) as report:
        report(0.25)
        assert "25%" in terminal.getvalue()
