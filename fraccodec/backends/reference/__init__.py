"""The `numpy` back end: the definition of every kernel, and the fallback without a compiler."""

from fraccodec.backends.reference.search import search
from fraccodec.backends.reference.sweep import sweep


class ReferenceBackend:
    name = "numpy"
    search = staticmethod(search)
    sweep = staticmethod(sweep)
