"""Forks beside busy threads, and counts how the children end: `python forks.py 1000`.

The threads start before anything is imported, so the first forks meet their imports too.
"""

import io
import os
import signal
import sys
import threading
import time
import traceback
from collections import Counter
from functools import partial

import fraccodec

PATIENCE = 20  # seconds; a child needs a few hundredths of one, or a few for its imports


def picture():
    import numpy as np

    return (np.add.outer(np.arange(32) ** 2, 5 * np.arange(32)) % 251).astype(np.uint8)


def hybrid():
    data = fraccodec.encode(picture(), effort=1, threads=2)
    return fraccodec.decode(data).tobytes(), fraccodec.info(data).map_share


def fractal():
    return fraccodec.decode(fraccodec.encode(picture(), mode="fractal", effort=1)).tobytes()


def classic():
    return fraccodec.decode(fraccodec.encode(picture(), mode="classic", threads=2)).tobytes()


def match():
    return repr(fraccodec.match(picture()))


def similarity():
    return fraccodec.similarity.enlarge(picture(), 2).tobytes()


def ifs():
    return fraccodec.ifs.IFS.named("fern").attractor(32).tobytes()


def pillow():
    from PIL import Image

    import fraccodec.pillow  # noqa: F401

    Image.fromarray(picture()).save(file := io.BytesIO(), "FRAC", lossless=True)
    return Image.open(file).tobytes()


def zarr():
    import zarr

    from fraccodec.zarr import FracCodec

    array = zarr.create_array({}, data=picture(), serializer=FracCodec(), compressors=None)
    return array[:].tobytes()


JOBS = [hybrid, fractal, classic, match, similarity, ifs, pillow, zarr]


def in_child(job):
    """How a forked child that runs the job ends: "done", "failed" or "hung"."""
    if not (child := os.fork()):
        signal.signal(signal.SIGALRM, signal.SIG_DFL)
        signal.alarm(PATIENCE)
        try:
            job()
        except BaseException:
            traceback.print_exc()
            os._exit(1)
        os._exit(0)
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    return {0: "done", -signal.SIGALRM: "hung"}.get(status, "failed")


def count_endings(forks):
    results, stop = {}, threading.Event()

    def run(job):
        result = job()
        assert results.setdefault(job, result) == result

    def keep_busy(jobs):
        while not stop.is_set():
            for job in jobs:
                run(job)

    threads = [threading.Thread(target=keep_busy, args=(jobs,)) for jobs in (JOBS[:3], JOBS)]
    for thread in threads:
        thread.start()
    endings = Counter()
    for number in range(forks):
        if number == len(JOBS):  # or every child would spend its time on imports
            for job in JOBS:
                run(job)
        time.sleep(0.001)
        endings[in_child(partial(run, JOBS[number % len(JOBS)]))] += 1
    were_busy = all(thread.is_alive() for thread in threads)
    stop.set()
    for thread in threads:
        thread.join()
    assert were_busy
    return endings


if __name__ == "__main__":
    print(dict(count_endings(int(sys.argv[1]))))
