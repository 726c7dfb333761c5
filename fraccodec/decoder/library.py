"""Decoding through libfrac, the C library, which does all but enlargement."""

from collections.abc import Sequence
from contextlib import ExitStack
from typing import NamedTuple

import numpy as np

from fraccodec.backends.extension import Extension
from fraccodec.container.source import Source
from fraccodec.decoder.request import Job, Request, View, check_out, report_damage
from fraccodec.errors import CorruptFileError, LimitError, UnsupportedVersionError, naming
from fraccodec.format.arrays import Numbers
from fraccodec.format.geometry import Box
from fraccodec.format.values import DTYPES

# By FracStatus. A failed read or an interrupt comes as Python's own exception.
_ERRORS = None, CorruptFileError, UnsupportedVersionError, LimitError, ValueError, MemoryError
_OPEN_FILES = 128  # at a time; macOS allows a process only 256
_LARGEST_INT = 2**31 - 1


class _Prepared(NamedTuple):
    request: tuple[object, ...]  # as kernels/c/binding/library.c takes it
    pixels: Numbers  # what the C fills


def decode_jobs(c: Extension, jobs: Sequence[Job], request: Request, threads: int) -> list[Numbers]:
    pictures = []
    for first in range(0, len(jobs), _OPEN_FILES):
        pictures += _decode_group(c, jobs[first : first + _OPEN_FILES], request, threads)
    return pictures


def _decode_group(
    c: Extension, jobs: Sequence[Job], request: Request, threads: int
) -> list[Numbers]:
    with ExitStack() as files:
        # None is read before all are open, because one open file may come twice.
        sources = [_opened(job, files) for job in jobs]
        prepared = [_prepare(c, *pair, request, files) for pair in zip(jobs, sources, strict=True)]
        requests, arrays = zip(*prepared, strict=True)
        outcomes = c.decode(requests, tuple(map(np.atleast_3d, arrays)), min(threads, _LARGEST_INT))
    for job, pixels, (status, message, *damage) in zip(jobs, arrays, outcomes, strict=True):
        with naming(job.name):
            _check(status, message)
            report_damage(*damage)
        if job.out is not None and not _has_whole_rows(job.out):
            job.out[...] = pixels
    return [each if job.out is None else job.out for job, each in zip(jobs, arrays, strict=True)]


def _opened(job: Job, files: ExitStack) -> Source:
    with naming(job.name):
        return files.enter_context(Source(job.data))


def _prepare(
    c: Extension, job: Job, source: Source, request: Request, files: ExitStack
) -> _Prepared:
    def read(offset: int, count: int) -> bytes:
        with naming(job.name):
            return source.read(offset, count)

    opened = c.open_file(read if source.buffer is None else source.buffer, source.size)
    with naming(job.name):
        _check(*opened[:2])
        file, width, height, channels, has_channel_axis, kind = opened[2:]
        files.callback(c.close_file, file)
        view = View.of(Box(0, 0, width, height), request, job.region)
        iterations = -1 if request.iterations is None else min(request.iterations, _LARGEST_INT)
        max_pixels = min(request.max_pixels, 2**63)
        asked = file, view.source, view.reduction, max_pixels, request.partial, iterations
        _check(*c.prepare(asked))
        shape, dtype = view.shape(channels, has_channel_axis), DTYPES[kind]
        check_out(job.out, shape, dtype)
        is_direct = job.out is not None and _has_whole_rows(job.out)
        return _Prepared(asked, np.asarray(job.out) if is_direct else np.empty(shape, dtype))


def _has_whole_rows(out: Numbers) -> bool:
    row = np.asarray(out)[0]
    return bool(out.flags.aligned and row.flags.c_contiguous and out.strides[0] >= row.nbytes)


def _check(status: int, message: str) -> None:
    if error := _ERRORS[status]:
        raise error(message)
