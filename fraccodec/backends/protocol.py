"""What a back end does. All give identical results."""

from typing import Protocol

from fraccodec.attractor.sweep import Sweeper
from fraccodec.search.query import Searcher


class Backend(Searcher, Sweeper, Protocol):
    """The two jobs that are parallel enough for any device. Arrays are NumPy's, in and out."""

    @property
    def name(self) -> str: ...
