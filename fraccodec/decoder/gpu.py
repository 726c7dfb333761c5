"""Decoding on a GPU: each launch covers all the tiles of all the files that fit its memory.

A `fractal` tile needs the CPU only for entropy decoding, and in a large batch not even for that.
The other quadtree codings are rebuilt on the CPU's threads and filtered here. The rest is uploaded.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from fraccodec import backends
from fraccodec.backends.auto import fastest_on_cpu
from fraccodec.backends.cuda import self_test, tiles
from fraccodec.backends.cuda.device import Device
from fraccodec.backends.cuda.pixels import Destination, copy_pixels, to_pixels
from fraccodec.backends.cuda.queue import CudaArray, Queue
from fraccodec.backends.cuda.table import resident_kernels
from fraccodec.backends.placement import on_device_of
from fraccodec.container.quadtree import read_tile, split_payload
from fraccodec.container.source import Source
from fraccodec.decoder.fractal import MAP_OUTSIDE
from fraccodec.decoder.postfilter import DecodedTile, filtered
from fraccodec.decoder.quadtree import QuadtreeDecoder
from fraccodec.decoder.request import Job, Request, check_out, report_damage
from fraccodec.decoder.stages import opened
from fraccodec.errors import BackendError, CorruptFileError, naming
from fraccodec.format.arrays import Int16, Numbers, Pixels
from fraccodec.format.codings import Fractal
from fraccodec.format.header import canvas_of
from fraccodec.format.tile import TileCode
from fraccodec.images.tensors import cuda_device_of
from fraccodec.parallel import Workers

HostDecoder = Callable[[Sequence[Job]], list[Numbers]]

# A GPU takes about so many times as long as a thread to read a tile, but it reads all at once.
LANE_SLOWNESS = 20
# The most memory that a tile takes: for each pixel, and for its entropy model.
_PIXEL_BYTES, _TILE_BYTES = 64, 2**20


def writable(out: Any) -> Any:
    """The caller's array as CuPy's."""
    if cuda_device_of(out) is None:
        raise ValueError(f"out must be a CuPy or DLPack array on a GPU, not {type(out).__name__}")
    with on_device_of(out):
        try:
            view = Device().view_of(out)
        except BackendError:
            raise
        except Exception as error:  # each library has its own
            raise ValueError(f"out cannot be written through DLPack: {error}") from error
    if view.size and any(
        n > 1 and not step for n, step in zip(view.shape, view.strides, strict=True)
    ):
        raise ValueError("out is broadcast, so its pixels share their memory")
    return view


def decode_jobs(
    jobs: Sequence[Job],
    request: Request,
    threads: int,
    on_host: HostDecoder,
    uses_kernels: bool,
    stays_on_gpu: bool,
) -> list[Numbers]:
    with on_device_of(jobs[0].out if jobs else None):
        batch = _Batch(device := Device(), threads, stays_on_gpu)
        files = [_open(job, request) if uses_kernels else job for job in jobs]
        own = [file for file in files if isinstance(file, _File)]
        others = [file for file in files if isinstance(file, Job)]
        try:
            finished = batch.decode_on_host(others, on_host) if others or not uses_kernels else []
            batch.decode(own)
        except BaseException:
            with suppress(BackendError):
                device.download([])  # no kernel may still be writing `out` when the caller gets it
            raise
        finally:
            for file in own:
                file.tiles.clear()  # or the cycle would keep the pixels until the collector runs
    pictures = iter(finished)
    return [next(pictures) if isinstance(file, Job) else file.pixels for file in files]


@dataclass(eq=False)
class _File:
    job: Job
    decoder: QuadtreeDecoder[Any]
    tiles: "dict[int, _Tile]" = field(default_factory=dict)  # those that the view may need
    pixels: Any = None
    outside: list[CudaArray] = field(default_factory=list)  # see `CudaTile`


class _Tile:
    def __init__(self, file: _File, number: int) -> None:
        decoder, view = file.decoder, file.decoder.view
        self.file, self.number, self.box = file, number, decoder.header.tile(number)
        self.payload = split_payload(memoryview(decoder.file.tile(number).colour), decoder.coding)
        self.strengths = self.payload.strengths if view.is_filtered else (0, 0)
        self.is_filtered, self.is_fractal = any(self.strengths), isinstance(decoder.coding, Fractal)
        self.shown = self.box.overlap(view.source)
        self.place = view.place(self.shown).relative_to(view.output)

    def around(self) -> "list[_Tile]":
        """Itself and the neighbours that the filter reaches."""
        return [self.file.tiles[number] for number in self.file.decoder.around(self.number)]


class _Begun(NamedTuple):
    """What the CPU has made of a tile."""

    tile: _Tile
    code: TileCode | None
    planes: Int16 | None


def _open(job: Job, request: Request) -> _File | Job:
    """With the bytes of its tiles in memory. A file that has no kernels stays a job for the CPU."""
    with naming(job.name), Source(job.data) as source:
        decoder, damage = opened(source, job, request)
        file, header = decoder.file, decoder.header
        if not isinstance(decoder, QuadtreeDecoder) or header.uses_exact_coder or file.lost:
            return job if source.buffer is None else job._replace(data=source.buffer)  # a pipe's
        file.hold(numbers := header.tiles_over(decoder.needed))
        ready = _File(job, decoder)
        ready.tiles = {number: _Tile(ready, number) for number in numbers}
        report_damage(*damage)
    return ready


class _Batch:
    def __init__(self, device: Device, threads: int, stays_on_gpu: bool) -> None:
        self._device, self._stays_on_gpu, self._queue = device, stays_on_gpu, Queue(device)
        self._cpu = fastest_on_cpu()
        self._gpu = resident_kernels(self._queue, self._cpu)
        self._workers = backends.usable_threads(self._cpu, Workers(threads))

    def decode_on_host(self, jobs: Sequence[Job], on_host: HostDecoder) -> list[Numbers]:
        """And then put the pixels where each job wants them."""
        if not self._stays_on_gpu:
            return on_host(jobs)
        pictures = on_host([job._replace(out=None) for job in jobs])
        pairs, results = list(zip(jobs, pictures, strict=True)), []
        for job, pixels in pairs:
            with naming(job.name):
                check_out(job.out, pixels.shape, pixels.dtype.name)
            results.append(self._device.copy_for_caller(pixels) if job.out is None else job.out)
        copies = [(pixels, Destination.of(job.out)) for job, pixels in pairs if job.out is not None]
        if copies:
            self_test.making_pixels(self._device, self._cpu)
            size = copies[0][0].nbytes  # they all fit one array
            with self._device.budget(size * len(copies)) as budget:
                for first in range(0, len(copies), at_once := max(budget // size, 1)):
                    group = copies[first : first + at_once]
                    self._queue.map(lambda copy: copy_pixels(self._queue, *copy), group)
                    self._queue.start()
        return results

    def decode(self, files: Sequence[_File]) -> None:
        for file in files:
            file.pixels = self._array_for(file)
        wanted = sum(_bytes_for(tile) for file in files for tile in file.tiles.values())
        with self._device.budget(wanted) as budget:
            for shown, needed in _groups(files, budget):
                self._decode_group(shown, needed)
        flags = iter(self._queue.download(*(flag for file in files for flag in file.outside)))
        for file in files:
            if any(flag[0] for flag in list(islice(flags, len(file.outside)))):
                with naming(file.job.name):
                    raise CorruptFileError(MAP_OUTSIDE)

    def _array_for(self, file: _File) -> Any:
        if file.job.out is not None:
            return file.job.out
        header = file.decoder.header
        shape = file.decoder.view.shape(header.layout.channels, header.layout.channel_axis)
        return (self._device.for_caller if self._stays_on_gpu else np.empty)(shape, header.dtype)

    def _decode_group(self, shown: Sequence[_Tile], needed: Sequence[_Tile]) -> None:
        parts = self._record(shown, needed)
        if self._stays_on_gpu:  # the CPU goes on to the next group meanwhile
            self._queue.start()
            return
        for tile, pixels in zip(shown, self._queue.download(*parts), strict=True):
            np.atleast_3d(tile.file.pixels)[tile.place.slices] = pixels

    def _record(self, shown: Sequence[_Tile], needed: Sequence[_Tile]) -> list[CudaArray]:
        queue, reads_on_gpu = self._queue, self._is_worth_reading(needed)
        self._try_kernels(needed, reads_on_gpu)
        begun = self._workers.map(partial(self._begin, reads_on_gpu=reads_on_gpu), needed)
        alphas = zip(shown, self._workers.map(self._alpha, shown), strict=True)
        decoded = dict(zip(needed, queue.map(self._rebuild, begun), strict=True))
        near = {other for tile in shown if tile.is_filtered for other in tile.around()}
        # Each is cached, and must be made before a neighbour's filter asks for it.
        queue.map(lambda tile: decoded[tile].side_info, filter(near.__contains__, needed))
        return queue.map(lambda pair: self._finish(*pair, decoded), alphas)

    def _is_worth_reading(self, needed: Sequence[_Tile]) -> bool:
        """The GPU takes as long as its largest tile, and the threads as long as their share."""
        sizes = [len(tile.payload.stream) for tile in needed if tile.is_fractal]
        if not sizes or self._device.has_watchdog:
            return False
        return sum(sizes) >= LANE_SLOWNESS * self._workers.threads * max(sizes)

    def _try_kernels(self, needed: Sequence[_Tile], reads_on_gpu: bool) -> None:
        self_test.filtering(self._device, self._cpu)
        self_test.making_pixels(self._device, self._cpu)
        if any(tile.is_fractal for tile in needed):
            self_test.attracting(self._device, self._cpu)
        if reads_on_gpu:
            self_test.reading(self._device, self._cpu)

    def _begin(self, tile: _Tile, reads_on_gpu: bool) -> _Begun:
        if tile.is_fractal and reads_on_gpu:
            return _Begun(tile, None, None)
        decoder = tile.file.decoder
        payload, colours = (
            memoryview(decoder.file.tile(tile.number).colour),
            decoder.header.layout.colours,
        )
        with naming(tile.file.job.name):
            code, _ = read_tile(payload, decoder.coding, colours, tile.box, self._cpu)
            return _Begun(tile, code, None if tile.is_fractal else decoder.planes(code, self._cpu))

    def _alpha(self, tile: _Tile) -> Pixels | None:
        with naming(tile.file.job.name):
            alpha = tile.file.decoder.plain_alpha(tile.number)
        return None if alpha is None else alpha[0][tile.shown.inside(tile.box)]

    def _rebuild(self, begun: _Begun) -> DecodedTile:
        (tile, code, planes), queue, decoder = begun, self._queue, begun.tile.file.decoder
        if code and planes is not None:
            return DecodedTile(tile.box, code, queue.upload(planes), self._gpu)
        shape = decoder.header.layout.colours, *canvas_of(tile.box)
        resident = (
            tiles.upload(queue, code)
            if code
            else tiles.read(queue, tile.payload.stream, decoder.coding, shape)
        )
        attractor = queue.zeros(shape, np.int16)
        for tree, own in enumerate(tile.payload.sweeps[: len(resident.ranges)]):
            sweeps = own if decoder.iterations is None else decoder.iterations
            tiles.attract(queue, resident, attractor, tree, sweeps, None)
        tile.file.outside.append(resident.outside)
        return DecodedTile(tile.box, resident, attractor, self._gpu)

    def _finish(
        self, tile: _Tile, alpha: Pixels | None, decoded: dict[_Tile, DecodedTile]
    ) -> CudaArray:
        """Filter it and make its pixels. It gives the array that they go to."""
        layout, place = tile.file.decoder.header.layout, tile.place
        planes = filtered(
            [decoded[other] for other in tile.around()], tile.shown, tile.strengths, self._gpu
        )
        if self._stays_on_gpu:
            where = Destination.of(tile.file.pixels).at(place.top, place.left)
        else:
            where = Destination.new(self._queue, place.height, place.width, layout).at(0, 0)
        to_pixels(self._queue, planes, alpha, layout, tile.file.decoder.view.reduction, where)
        return where[0]


def _groups(files: Sequence[_File], budget: int) -> Iterator[tuple[list[_Tile], list[_Tile]]]:
    """The tiles to show, and those to decode for them. One on a group's border is in both."""
    used = 0
    shown: list[_Tile] = []
    needed: dict[_Tile, None] = {}
    for file in files:
        for number in file.decoder.header.tiles_over(file.decoder.view.source):
            around = file.tiles[number].around()
            more = sum(_bytes_for(tile) for tile in around if tile not in needed)
            if shown and used + more > budget:
                yield shown, list(needed)
                shown, needed, used, more = [], {}, 0, sum(map(_bytes_for, around))
            shown.append(file.tiles[number])
            needed |= dict.fromkeys(around)
            used += more
    if shown:
        yield shown, list(needed)


def _bytes_for(tile: _Tile) -> int:
    return _PIXEL_BYTES * tile.box.width * tile.box.height + _TILE_BYTES
