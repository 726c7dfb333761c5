"""The `numpy` back end: the definition of every kernel, and the fallback without a compiler."""

from fraccodec.attractor.sweep import sweep
from fraccodec.search.exhaustive import search


class ReferenceBackend:
    name = "numpy"
    search = staticmethod(search)
    sweep = staticmethod(sweep)
