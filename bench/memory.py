"""The time and memory of one decode on one thread, in a process of its own. It needs Linux."""

import re
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any, NamedTuple

import fraccodec
import fraccodec.decoder.stages  # now, so that no import is counted


class Cost(NamedTuple):
    outcome: str
    ms: int  # of processor time
    megabytes: int  # by which the process's peak rose, which counts the C's memory too


def peak_bytes() -> int:
    return 1024 * int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0])


def cost(data: bytes | Path, **options: Any) -> Cost:
    Path("/proc/self/clear_refs").write_text("5")  # the peak starts again
    before, start, outcome = peak_bytes(), time.process_time(), "served"
    try:
        fraccodec.decode(data, threads=1, **options)
    except fraccodec.LimitError:
        outcome = "refused"
    seconds = time.process_time() - start
    return Cost(outcome, round(1000 * seconds), round((peak_bytes() - before) / 1e6))


def cost_apart(data: bytes | Path, **options: Any) -> Cost:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(cost, data, **options).result()
