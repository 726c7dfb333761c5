"""Launches are recorded before they are made, so that those of many tiles can be merged into one.

The code that launches a kernel is written for one tile. It records a *call* in a queue, and its
arrays have no memory yet. `merged` zips the queues of several tiles together, and the device then
makes one launch for all the calls of a kernel. kernels/cuda/calls.cuh is the other end of this.
"""

import struct
import weakref
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from math import prod
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias, TypeVar

import numpy as np
from numpy.typing import DTypeLike

from fraccodec.backends.cuda.program import Program
from fraccodec.format.arrays import DeviceArray, Numbers, on_cpu

if TYPE_CHECKING:
    from fraccodec.backends.cuda.device import Device

Job = TypeVar("Job")
Result = TypeVar("Result")

_USUAL_WORK = 2**8  # a bound on a block's instructions, for each of its threads


class CudaArray:
    """The `DeviceArray` that the pipelines pass from one kernel to the next.

    It gets its memory at the first launch that uses it, as a part of one CuPy array.
    """

    __slots__ = "address", "block", "contents", "dtype", "queue", "shape"

    def __init__(
        self,
        queue: "Queue | None",
        shape: tuple[int, ...],
        dtype: DTypeLike,
        contents: Numbers | int | None = None,
    ) -> None:
        self.shape, self.dtype = shape, np.dtype(dtype)
        # The queue's launches hold the array, and after an error they are never made.
        self.queue: Queue | None = queue and weakref.proxy(queue)
        self.contents = contents  # until it has memory: values to upload, 0 for zeros, or None
        self.block: Any = None
        self.address = 0

    @property
    def size(self) -> int:
        return prod(self.shape)

    @property
    def nbytes(self) -> int:
        return prod(self.shape) * self.dtype.itemsize

    def __len__(self) -> int:
        return self.shape[0]

    def download(self) -> Numbers:
        assert self.queue is not None
        return self.queue.download(self)[0]


# None is a null pointer. A tuple is a struct of 32-bit numbers, and bytes are any other struct.
Argument: TypeAlias = DeviceArray | int | tuple[Any, ...] | bytes | None


class Call(NamedTuple):
    blocks: int
    work: int  # the most instructions that a block's warps may take
    arguments: tuple[Argument, ...]


class Launch(NamedTuple):
    kernel: tuple[Program, str]
    calls: list[Call]

    def table(self) -> Numbers:
        """A row for each call, once its arrays have their memory."""
        rows: list[bytes] = []
        first = 0
        for call in self.calls:
            rows += map(_packed, (first, *call.arguments))
            first += call.blocks
        return np.frombuffer(b"".join(rows), np.int64)


def _packed(argument: Any) -> bytes:
    if isinstance(argument, tuple):
        fields = _flattened(argument)
        return struct.pack(f"<{len(fields)}i{len(fields) % 2 * 4}x", *fields)
    if isinstance(argument, bytes):
        return argument
    return struct.pack("<q", argument.address if isinstance(argument, CudaArray) else argument or 0)


def _flattened(fields: Iterable[Any]) -> list[int]:
    flat: list[int] = []
    for field in fields:
        flat += _flattened(field) if isinstance(field, tuple | list) else [field]
    return flat


def merged(queues: Iterable[deque[Launch]]) -> deque[Launch]:
    """Empties queues that do not depend on one another into one, and keeps the order of each."""
    result, left = deque[Launch](), list(queues)
    while left := [queue for queue in left if queue]:
        kernel = max(left, key=len)[0].kernel  # the shorter ones can wait for it to catch up
        alike = [queue.popleft() for queue in left if queue[0].kernel == kernel]
        result.append(Launch(kernel, [call for launch in alike for call in launch.calls]))
    return result


class Queue:
    """One job's launches. They are made when it calls `start`, `wait` or `download`."""

    def __init__(self, device: "Device") -> None:
        self.device, self._launches = device, deque[Launch]()

    def empty(self, shape: tuple[int, ...], dtype: DTypeLike) -> CudaArray:
        return CudaArray(self, shape, dtype)

    def zeros(self, shape: tuple[int, ...], dtype: DTypeLike) -> CudaArray:
        return CudaArray(self, shape, dtype, 0)

    def upload(self, array: Numbers | DeviceArray) -> CudaArray:
        """It must not change until the launches are made. One that is there already stays."""
        if isinstance(array, CudaArray):
            return array
        host = on_cpu(array)
        return CudaArray(self, host.shape, host.dtype.newbyteorder("="), host)

    def launch(
        self, program: Program, kernel: str, blocks: int, *arguments: Any, work: int = 0
    ) -> None:
        if blocks:
            call = Call(blocks, work or _USUAL_WORK * program.threads, arguments)
            self._launches.append(Launch((program, kernel), [call]))

    def for_each(self, program: Program, kernel: str, count: int, *arguments: Any) -> None:
        """Launch at least `count` threads."""
        self.launch(program, kernel, -(-count // program.threads), *arguments)

    def map(self, record: Callable[[Job], Result], jobs: Iterable[Job]) -> list[Result]:
        """The jobs share their launches. None may wait, or use what another writes."""
        before, branches, results = self._launches, [], []
        for job in jobs:
            self._launches = deque()
            branches.append(self._launches)
            results.append(record(job))
        self._launches = before
        before.extend(merged(branches))
        return results

    def start(self) -> None:
        self._flush(None)

    def wait(self) -> None:
        self._flush([])

    def download(self, *arrays: DeviceArray) -> list[Numbers]:
        return self._flush([self.upload(array) for array in arrays])

    def spare_bytes(self) -> int:
        """How much more memory the job may plan with."""
        return self.device.free_bytes()

    def _flush(self, wanted: Sequence[CudaArray] | None) -> list[Numbers]:
        self.device.run(self._launches)
        return [] if wanted is None else self.device.download(wanted)
