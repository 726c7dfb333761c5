"""From a .frac file to pixels: through libfrac where it can be, and otherwise stage by stage."""

from collections.abc import Iterable, Sequence
from copy import copy
from typing import Any

import numpy as np

from fraccodec import backends
from fraccodec.container.source import FileOrBytes, snapshot
from fraccodec.decoder import library
from fraccodec.decoder.request import Job, Request
from fraccodec.errors import naming
from fraccodec.format.arrays import Numbers
from fraccodec.format.limits import MAX_PIXELS
from fraccodec.parallel import thread_count


def decode(
    data: FileOrBytes,
    *,
    scale: float = 1,
    region: Sequence[int] | None = None,
    iterations: int | None = None,
    partial: bool = False,
    out: Numbers | None = None,
    max_pixels: int = MAX_PIXELS,
    backend: str = "auto",
    threads: int | None = None,
    device: str = "cpu",
) -> Numbers:
    """Decompress a .frac file to an array with the shape and dtype that were encoded.

    The pixels come back as they were stored. An EXIF orientation is only metadata, and does not
    rotate them.

    Args:
        data: The bytes of the file, its path, an open binary file or an mmap. Only the headers and
            the tiles that are needed are read. An open file is read from where it stands, and is
            left there unless it cannot seek.
        scale: Reduce or enlarge the picture by a power of two from 1/8 to 8. Sizes round up.
        region: Decode only the box (left, top, right, bottom), given in pixels before scaling. The
            result equals that crop of the whole picture at the same scale.
        iterations: The number of sweeps to run, from 0 to 64, in place of the number that the file
            asks for. Only `classic` and `fractal` files are decoded in sweeps.
        partial: Give the intact tiles of a file that is cut short or damaged, with a warning, in
            place of `CorruptFileError`. The other tiles are filled with the no-data value, or else
            with NaN or 0, and their alpha is 0. The headers must be intact.
        out: An array to fill and return, which must have the result's shape and dtype. After an
            error it may have been written in part.
        max_pixels: Raise `LimitError` if more pixels than this would be decoded or returned.
        backend, threads: These are as for `fraccodec.encode`, and do not change the result.
        device: "cpu" returns a NumPy array. "cuda" returns a CuPy array on the current GPU, in
            order with CuPy's current stream. `out` must then be on a GPU, and may be any array
            that has DLPack, such as PyTorch's.
    """
    (pixels,) = _decode_jobs(
        [Job(data, region, _writable(out, device))], scale=scale, iterations=iterations,
        partial=partial, max_pixels=max_pixels, backend=backend, threads=threads, device=device,
    )  # fmt: skip
    return pixels if out is None else out


def decode_batch(
    files: Iterable[FileOrBytes],
    *,
    regions: Iterable[Sequence[int] | None] | None = None,
    out: Numbers | None = None,
    **options: Any,
) -> list[Numbers] | Numbers:
    """Decompress several files, with the threads or the GPU spread over all their tiles.

    It returns a list with what `decode` gives for each file, or else `out`. An error or a warning
    names the file's place in the list, as in "files[3]".

    Args:
        files: Each is anything that `decode` takes. Open files that come from a generator are read
            whole, as they come.
        regions: A `region` or None for each file.
        out: An array of shape (N, H, W) or (N, H, W, C) to fill, with one picture for each file.
        options: The other options of `decode`, which apply to every file.
    """
    if isinstance(files, str | bytes | bytearray) or hasattr(files, "read"):
        raise TypeError("files must be a list of files; decode takes a single one")
    listed, region = [], options.pop("region", None)
    for name in options.keys() - (_decode_jobs.__kwdefaults__ or {}):
        raise TypeError(f"decode_batch() got an unexpected keyword argument {name!r}")
    for i, file in enumerate(files):
        with naming(f"files[{i}]"):  # a generator may go on to refill or close what it gave
            listed.append(file if isinstance(files, list | tuple) else snapshot(file))
    if regions is not None and region is not None:
        raise ValueError("give either region or regions, not both")
    boxes = [region] * len(listed) if regions is None else list(map(copy, regions))
    if len(boxes) != len(listed):
        raise ValueError(f"there are {len(listed)} files, but {len(boxes)} regions")
    stack = _writable(out, options.get("device"))
    if stack is not None and stack.shape[:1] != (len(listed),):
        raise ValueError(f"out must be an array with a picture for each of {len(listed)} files")
    jobs = [
        Job(file, box, None if stack is None else stack[i, ...], f"files[{i}]")
        for i, (file, box) in enumerate(zip(listed, boxes, strict=True))
    ]
    pictures = _decode_jobs(jobs, **options)
    return pictures if out is None else out


def _decode_jobs(
    jobs: Sequence[Job],
    *,
    scale: float = 1,
    iterations: int | None = None,
    partial: bool = False,
    max_pixels: int = MAX_PIXELS,
    backend: str = "auto",
    threads: int | None = None,
    device: str = "cpu",
) -> list[Numbers]:
    if device not in ("cpu", "cuda"):
        raise ValueError(f"device must be 'cpu' or 'cuda', not {device!r}")
    request, count = Request.asked(scale, iterations, max_pixels, partial), thread_count(threads)

    def on_host(jobs: Sequence[Job]) -> list[Numbers]:
        if request.zoom == 1 and (c := backends.library(backend)):
            return library.decode_jobs(c, jobs, request, count)
        from fraccodec.backends.auto import fastest_on_cpu
        from fraccodec.decoder.stages import decode_job

        kernels = fastest_on_cpu() if backend == "auto" else backends.select(backend)
        return [decode_job(kernels, job, request, count) for job in jobs]

    if "cuda" not in (device, backend):
        return on_host(jobs)
    from fraccodec.decoder.gpu import decode_jobs

    uses_kernels = backend in ("auto", "cuda") and request.zoom == 1
    return decode_jobs(jobs, request, count, on_host, uses_kernels, device == "cuda")


def _writable(out: object, device: object) -> Any:
    """`out` as NumPy's or CuPy's array, once it is checked."""
    if out is None:
        return None
    if device == "cuda":
        from fraccodec.decoder.gpu import writable

        return writable(out)
    if not isinstance(out, np.ndarray):
        raise ValueError(f"out must be a NumPy array, not {type(out).__name__}")
    if not out.flags.writeable:
        raise ValueError("out is read-only")
    return out
