"""What a back end does. All give identical results."""

from typing import Protocol

from fraccodec.attractor.sweep import Sweeper
from fraccodec.parallel import Workers
from fraccodec.search.query import Found, Query


class Backend(Sweeper, Protocol):
    """The two jobs that are parallel enough for any device. Arrays are NumPy's, in and out."""

    @property
    def name(self) -> str: ...

    def search(self, query: Query, workers: Workers) -> Found:
        """Try every domain that each range may use, under all eight isometries."""
