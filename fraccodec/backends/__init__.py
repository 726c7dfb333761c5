"""The back ends, each of which fills the table in `kernels.py`, and the choice between them.

The tables are imported on first use, because a decode through libfrac needs none of them.
"""

from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

from fraccodec.backends.extension import Extension
from fraccodec.errors import BackendError
from fraccodec.parallel import Workers

if TYPE_CHECKING:
    from fraccodec.backends.kernels import Kernels

NAMES = ("auto", "cuda", "native", "numpy")


def select(name: "str | Kernels") -> "Kernels":
    """Call it on the caller's thread, whose GPU and stream the table keeps for all threads."""
    from fraccodec.backends import auto, native, reference
    from fraccodec.backends.kernels import Kernels

    if isinstance(name, Kernels):  # a batch has made it
        return name
    if name not in NAMES:
        raise ValueError(f"backend must be one of {', '.join(NAMES)}, not {name!r}")
    if name == "auto":
        return auto.auto_kernels()
    if name == "cuda":
        from fraccodec.backends.cuda.device import Device
        from fraccodec.backends.cuda.offload import cuda_kernels

        return cuda_kernels(Device(), auto.fastest_on_cpu())
    return native.native_kernels(Extension()) if name == "native" else reference.REFERENCE


def library(name: str) -> Extension | None:
    """libfrac, if this back end decodes with it. If it is missing, `select` will say so."""
    try:
        return Extension() if name in ("auto", "native") else None
    except BackendError:
        return None


def usable_threads(kernels: "Kernels", workers: Workers) -> Workers:
    """The reference holds the GIL, so threads would gain nothing and would keep Ctrl-C waiting."""
    return workers if kernels.is_compiled else replace(workers, threads=1)


class Status(NamedTuple):
    name: str
    available: bool
    detail: str  # what it runs on, or why it does not run


def statuses() -> list[Status]:
    """Every back end, in the order that `auto` prefers for a large job."""
    return [_status(name) for name in NAMES[1:]]


def _status(name: str) -> Status:
    try:
        select(name)
        if name == "cuda":
            from fraccodec.backends.cuda.device import Device

            return Status(name, True, Device().name())
    except BackendError as error:
        return Status(name, False, str(error))
    if name == "native":
        extension = Extension()
        return Status(name, True, f"{extension.path} (of {', '.join(extension.paths)})")
    return Status(name, True, "the reference")
