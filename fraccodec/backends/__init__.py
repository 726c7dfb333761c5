"""The back ends, and the choice between them."""

from collections.abc import Callable
from typing import NamedTuple

from fraccodec.backends.auto import AutoBackend
from fraccodec.backends.cuda import CudaBackend
from fraccodec.backends.native import NativeBackend
from fraccodec.backends.protocol import Backend
from fraccodec.backends.reference import ReferenceBackend
from fraccodec.errors import BackendError

_BACKENDS: dict[str, Callable[[], Backend]] = {
    "cuda": CudaBackend,
    "native": NativeBackend,
    "numpy": ReferenceBackend,
}
NAMES = ("auto", *_BACKENDS)


def select(name: str) -> Backend:
    """Call it on the caller's thread, whose GPU and stream the back end keeps for all threads."""
    if name not in NAMES:
        raise ValueError(f"backend must be one of {', '.join(NAMES)}, not {name!r}")
    return AutoBackend() if name == "auto" else _BACKENDS[name]()


class Status(NamedTuple):
    name: str
    available: bool
    detail: str  # what it runs on, or why it does not run


def statuses() -> list[Status]:
    """Every back end, in the order that `auto` prefers for a large job."""
    return [_status(name) for name in _BACKENDS]


def _status(name: str) -> Status:
    try:
        backend = select(name)
        if isinstance(backend, CudaBackend):
            return Status(name, True, backend.device.name())
    except BackendError as error:
        return Status(name, False, str(error))
    if isinstance(backend, NativeBackend):
        return Status(name, True, f"{backend.kernels.path} (of {', '.join(backend.kernels.paths)})")
    return Status(name, True, "the reference")
