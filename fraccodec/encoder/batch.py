"""Several images at once."""

from collections.abc import Iterable, Sequence, Sized
from dataclasses import replace
from typing import Any

from fraccodec import backends
from fraccodec.backends.auto import is_a_gpu_running
from fraccodec.encoder import encode
from fraccodec.errors import naming
from fraccodec.format.limits import MAX_PIXELS
from fraccodec.images.intake import take_stored
from fraccodec.images.picture import Picture
from fraccodec.images.tensors import cuda_device_of
from fraccodec.parallel import Workers

_GROUP_BYTES = 2**28  # of pixels that are taken in before they are coded


def encode_batch(images: Iterable[object], **options: Any) -> list[bytes]:
    """Compress several images, with the threads spread over all their tiles.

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
    backend, total = options.get("backend", "auto"), len(images) if isinstance(images, Sized) else 0
    # The reference holds the GIL, and only the caller's thread knows the caller's GPU.
    is_spread = backends.library(backend) and not (backend == "auto" and is_a_gpu_running())
    files: list[bytes] = []
    group: list[object] = []

    def encode_one(place: int) -> bytes:
        with naming(f"images[{place}]"):
            return encode(group[place - len(files)], **options | {"threads": workers})

    def encode_group() -> None:
        start, stop = len(files), len(files) + len(group)
        part = (
            workers.span(start / total, stop / total) if total else replace(workers, progress=None)
        )
        files.extend(part.map(encode_one, range(start, stop)))
        group.clear()

    held = 0
    for image in images:
        if not is_spread or cuda_device_of(image) is not None:
            encode_group()
            group.append(image)
            encode_group()
            continue
        with naming(f"images[{len(files) + len(group)}]"):
            group.append(picture := _taken(image, images, options.get("max_pixels", MAX_PIXELS)))
        held += picture.pixels.nbytes
        if held >= _GROUP_BYTES and len(group) >= workers.threads:
            encode_group()
            held = 0
    encode_group()
    workers.report(1.0)
    return files


def _taken(image: object, images: object, max_pixels: int) -> Picture:
    """In order and on the caller's thread, because lazy images may share an open file. A generator
    may go on to fill the same memory with its next image."""
    picture = take_stored(image, max_pixels)
    return (
        picture
        if isinstance(images, list | tuple)
        else replace(picture, pixels=picture.pixels.copy())
    )
