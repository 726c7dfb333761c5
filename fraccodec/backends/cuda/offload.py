"""The `cuda` back end's table, and how it encodes many tiles with the launches of one."""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import NamedTuple

from fraccodec.backends.cuda import self_test
from fraccodec.backends.cuda.device import Device
from fraccodec.backends.cuda.probe import best_search, probe
from fraccodec.backends.cuda.queue import CudaArray, Launch, Queue, merged
from fraccodec.backends.cuda.sweep import sweep
from fraccodec.backends.cuda.table import resident_kernels
from fraccodec.backends.kernels import Kernels, TileJob
from fraccodec.format.arrays import Numbers
from fraccodec.lockstep import MOST_JOBS, in_lockstep
from fraccodec.parallel import Workers
from fraccodec.search.query import Found, Query

# The most memory that a tile takes: for each pixel, and for two entropy models.
_PIXEL_BYTES, _TILE_BYTES = 100, 2**21


def cuda_kernels(device: Device, cpu: Kernels) -> Kernels:
    """With the search and the sweeps on the GPU. `offload` gives its jobs the other entries."""
    probe(device)

    def search(query: Query, workers: Workers) -> Found:
        with device.locked():
            return best_search(Queue(device), query, workers)

    return replace(
        cpu,
        name="cuda",
        search=search,
        sweep=partial(sweep, device),
        to_gpu=partial(_offload, device, cpu),
    )


class _Request(NamedTuple):
    launches: deque[Launch]
    wanted: Sequence[CudaArray] | None  # None if the tile need not wait


class _TileQueue(Queue):
    """It hands its launches over, to be merged with those of the other tiles."""

    def __init__(
        self, device: Device, job: TileJob, ask: Callable[[_Request], list[Numbers]]
    ) -> None:
        super().__init__(device)
        self._ask, self._spare_bytes = ask, _bytes_for(job) // 2

    def spare_bytes(self) -> int:
        return self._spare_bytes

    def _flush(self, wanted: Sequence[CudaArray] | None) -> list[Numbers]:
        return self._ask(_Request(self._launches, wanted))


def _offload(
    device: Device, cpu: Kernels, jobs: Sequence[TileJob], workers: Workers
) -> list[bytes]:
    self_test.filtering(device, cpu)
    self_test.encoding(device, cpu)

    def run(job: TileJob, ask: Callable[[_Request], list[Numbers]]) -> bytes:
        return job.run(resident_kernels(_TileQueue(device, job, ask), cpu))

    needs = [_bytes_for(job) for job in jobs]
    with device.budget(sum(needs)) as budget:
        # If they do not all fit, two groups share the memory. One's entropy coding then overlaps
        # all of the other's launches.
        at_once = 2 if 2 * max(needs) <= budget < sum(needs) else 1
        groups = [
            [partial(run, job) for job in group] for group in _groups(jobs, budget // at_once)
        ]
        return in_lockstep(groups, partial(_serve, device), workers, at_once)


def _groups(jobs: Sequence[TileJob], budget: int) -> list[list[TileJob]]:
    groups: list[list[TileJob]] = []
    left = 0
    for job in jobs:
        if _bytes_for(job) > left or len(groups[-1]) == MOST_JOBS:
            groups.append([])
            left = budget
        groups[-1].append(job)
        left -= _bytes_for(job)
    return groups


def _bytes_for(job: TileJob) -> int:
    return _PIXEL_BYTES * job.pixels + _TILE_BYTES


def _serve(device: Device, requests: list[_Request]) -> Callable[[], list[list[Numbers]]]:
    device.run(merged(request.launches for request in requests))
    wanted = [request.wanted for request in requests]

    def replies() -> list[list[Numbers]]:
        arrays = [array for own in wanted for array in own or ()]
        copies = iter(device.download(arrays) if any(own is not None for own in wanted) else ())
        return [list(islice(copies, len(own or ()))) for own in wanted]

    return replies
