"""Other libraries' arrays, by DLPack: where they are, and how they come to the host."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from fraccodec.errors import UnsupportedImageError

# DLPack's kinds of device.
_HOST = 1, 3  # plain and pinned memory
_CUDA = 2, 13  # plain and managed memory


def cuda_device_of(image: Any) -> int | None:
    """The number of the NVIDIA GPU that holds it, if one does."""
    kind, number = _place(image)
    return number if kind in _CUDA else None


def on_host(image: Any) -> Any:
    """Something that `numpy.asarray` can read. Anything but a tensor is returned as it is."""
    if getattr(image, "requires_grad", False) is True:  # PyTorch would refuse every way to read it
        image = image.detach()
    kind, _ = _place(image)
    ways: list[Callable[[Any], Any]]
    if hasattr(image, "__cuda_array_interface__") and hasattr(image, "get"):
        ways = [_through_cupy if kind in _CUDA else lambda array: array.get()]
    elif not hasattr(image, "__dlpack__") or (kind in _HOST and hasattr(image, "__array__")):
        return image
    elif kind in _HOST:
        ways = [np.from_dlpack]
    else:
        # DLPack can ask for a copy only since its version 1, so older libraries need another way.
        ways = [lambda tensor: np.from_dlpack(tensor, device="cpu")]
        if hasattr(image, "cpu"):
            ways.append(lambda tensor: tensor.cpu())
        if hasattr(image, "__array__"):
            ways.append(np.asarray)
        if kind in _CUDA:
            ways.append(_through_cupy)
    failures = []
    for way in ways:
        try:
            return way(image)
        except Exception as error:  # each library has its own
            failures.append(error)
    raise UnsupportedImageError(
        f"the array cannot be read ({failures[0]}); convert it to a NumPy array first"
    ) from failures[0]


def _place(image: Any) -> tuple[int, int]:
    """The kind of device and its number. An array spread over several has neither."""
    with suppress(AttributeError, BufferError, RuntimeError, ValueError):
        kind, number = image.__dlpack_device__()
        return int(kind), int(number)
    return 0, 0


def _through_cupy(tensor: Any) -> Any:
    import cupy

    array = tensor if isinstance(tensor, cupy.ndarray) else cupy.from_dlpack(tensor)
    with array.device:  # or `get` would copy in the stream of whichever device is current
        return array.get()
