"""The back ends, and the choice between them."""

from fraccodec.backends.native import NativeBackend
from fraccodec.backends.protocol import Backend
from fraccodec.backends.reference import ReferenceBackend
from fraccodec.errors import BackendError

NAMES = ("auto", "native", "numpy")


def select(name: str, products: int = 0) -> Backend:
    """The named back end. `auto` is the fastest for a search of so many multiply-adds."""
    if name not in NAMES:
        raise ValueError(f"backend must be one of {', '.join(NAMES)}, not {name!r}")
    if name == "numpy":
        return ReferenceBackend()
    try:
        return NativeBackend()
    except BackendError:
        if name == "native":
            raise
        return ReferenceBackend()
