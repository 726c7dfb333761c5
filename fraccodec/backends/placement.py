"""Keeps a call's work on the GPU that holds its image."""

import functools
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from typing import ParamSpec, TypeVar

from fraccodec.images.tensors import cuda_device_of

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

# Like CuPy's current device, it belongs to one thread, and reaches the calls within a call.
IMAGE_DEVICE: ContextVar[int | None] = ContextVar("IMAGE_DEVICE", default=None)


@contextmanager
def on_device(number: int | None) -> Iterator[None]:
    token = IMAGE_DEVICE.set(IMAGE_DEVICE.get() if number is None else number)
    try:
        yield
    finally:
        IMAGE_DEVICE.reset(token)


def on_device_of(image: object) -> AbstractContextManager[None]:
    return on_device(cuda_device_of(image))


def on_device_of_image(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """For a function whose first argument is `image`."""

    @functools.wraps(function)
    def placed(*args: Arguments.args, **options: Arguments.kwargs) -> Result:
        with on_device_of(args[0] if args else options.get("image")):
            return function(*args, **options)

    return placed
