"""Several images at once."""

from collections.abc import Callable, Iterable, Sequence, Sized
from dataclasses import replace
from functools import partial
from itertools import islice
from math import prod
from typing import Any

from fraccodec import backends
from fraccodec.backends import auto
from fraccodec.backends.kernels import TileJob
from fraccodec.backends.placement import on_device
from fraccodec.encoder import encode
from fraccodec.errors import naming
from fraccodec.format.header import tiles_along
from fraccodec.format.limits import MAX_PIXELS
from fraccodec.images.intake import take_stored
from fraccodec.images.picture import Picture
from fraccodec.images.tensors import cuda_device_of
from fraccodec.lockstep import MOST_JOBS, in_lockstep
from fraccodec.parallel import Workers

_GROUP_BYTES = 2**28  # of pixels that are taken in before they are coded


def encode_batch(images: Iterable[object], **options: Any) -> list[bytes]:
    """Compress several images, with the threads or the GPU spread over all their tiles.

    It returns a list with the bytes that `encode` gives for each. An error or a warning names the
    image's place in the list, as in "images[3]".

    Args:
        images: Each is anything that `encode` takes. An array's first axis counts the images.
        options: The options of `encode`, which apply to every image. `progress` counts the images,
            so for a generator it is called only at the end.
    """
    shape: Sequence[int] = getattr(images, "shape", ())
    if len(shape) == 3 and shape[2] <= 4:
        raise ValueError(f"an array of shape {tuple(shape)} is one image; give a list of images")
    workers = Workers.asked(options.pop("threads", None), options.pop("progress", None)).pooled()
    total = len(images) if isinstance(images, Sized) else 0
    files: list[bytes] = []
    group: list[Picture] = []
    held, device = 0, None

    def encode_group() -> None:
        nonlocal held
        start, stop = len(files), len(files) + len(group)
        part = (
            workers.span(start / total, stop / total) if total else replace(workers, progress=None)
        )
        with on_device(device):
            files.extend(_encode_group(group, start, options, part) if group else ())
        group.clear()
        held = 0

    for image in images:
        with naming(f"images[{len(files) + len(group)}]"):
            picture = _taken(image, images, options.get("max_pixels", MAX_PIXELS))
        if (own := cuda_device_of(image)) != device:
            encode_group()
            device = own
        group.append(picture)
        held += picture.pixels.nbytes
        if held >= _GROUP_BYTES and len(group) >= workers.threads:
            encode_group()
    encode_group()
    workers.report(1.0)
    return files


def _encode_group(
    pictures: Sequence[Picture], start: int, options: dict[str, Any], workers: Workers
) -> list[bytes]:
    def encode_one(place: int, **own: object) -> bytes:
        with naming(f"images[{start + place}]"):
            return encode(pictures[place], **options | {"threads": workers} | own)

    backend, mode, places = (
        options.get("backend", "auto"),
        options.get("mode"),
        range(len(pictures)),
    )
    has_tile_jobs = mode == "fractal" and options.get("residual") is not False
    if has_tile_jobs and _is_for_gpu(pictures, backend, workers.threads):
        return _on_gpu(encode_one, places, backend, workers)
    # The reference holds the GIL, and only the caller's thread knows the caller's GPU.
    is_mostly_search = mode in ("classic", "fractal") and not has_tile_jobs
    searches_on_gpu = backend == "auto" and is_mostly_search and auto.is_a_gpu_running()
    if backends.library(backend) and not searches_on_gpu:
        return workers.map(partial(encode_one, backend="native"), places)
    files = []
    for place in places:
        files.append(encode_one(place))
        workers.report(len(files) / len(places))
    return files


def _is_for_gpu(pictures: Sequence[Picture], backend: str, threads: int) -> bool:
    if backend != "auto":
        return backend == "cuda"
    work = auto.SAMPLE_WORK * sum(picture.pixels.size for picture in pictures)
    tiles = sum(prod(map(tiles_along, picture.pixels.shape[:2])) for picture in pictures)
    return auto.Chooser(auto.fastest_on_cpu()).gpu_for(work, min(threads, tiles)) is not None


def _on_gpu(
    encode_one: Callable[..., bytes], places: range, backend: str, workers: Workers
) -> list[bytes]:
    """Each picture seeks its own goal on the CPU. At every try, all go to the GPU together."""
    gpu, cpu = backends.select(backend), auto.fastest_on_cpu()

    def run(place: int, ask: Callable[[Sequence[TileJob]], list[bytes]]) -> bytes:
        kernels = replace(cpu, to_gpu=lambda jobs, _: ask(jobs))
        return encode_one(place, backend=kernels, threads=workers.split(len(places)))

    def serve(requests: list[Sequence[TileJob]]) -> Callable[[], list[list[bytes]]]:
        jobs = [job for own in requests for job in own]
        tiles = iter(gpu.offload(jobs, replace(workers, progress=None)))
        return lambda: [list(islice(tiles, len(own))) for own in requests]

    jobs = [partial(run, place) for place in places]
    return in_lockstep([jobs[i : i + MOST_JOBS] for i in places[::MOST_JOBS]], serve, workers)


def _taken(image: object, images: object, max_pixels: int) -> Picture:
    """In order and on the caller's thread, because lazy images may share an open file. A generator
    may go on to fill the same memory with its next image."""
    picture = take_stored(image, max_pixels)
    return (
        picture
        if isinstance(images, list | tuple)
        else replace(picture, pixels=picture.pixels.copy())
    )
