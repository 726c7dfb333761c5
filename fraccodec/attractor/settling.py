"""How many sweeps a set of maps should run."""

import numpy as np

from fraccodec.attractor.sweep import Sweeper
from fraccodec.format.arrays import Int16, Int32
from fraccodec.format.maps import Attractor
from fraccodec.format.samples import MIDDLE
from fraccodec.pixels.fidelity import squared_error

_MOST_SWEEPS = 24
_WORTHWHILE = 2000  # a sweep must remove one part in so many of the error: 0.002 dB


def settle(maps: Int32, original: Int16, backend: Sweeper) -> tuple[Attractor, Int16]:
    """Sweep while the picture gets nearer to the original: the maps need not be a contraction."""
    picture = backend.sweep(np.full(original.shape, MIDDLE, np.int16), maps, 1)
    error, sweeps = squared_error(picture, original), 1
    while sweeps < _MOST_SWEEPS:
        following = backend.sweep(picture, maps, 1)
        following_error = squared_error(following, original)
        if following_error >= error - error // _WORTHWHILE:
            break
        picture, error, sweeps = following, following_error, sweeps + 1
    return Attractor((original.shape[0], original.shape[1]), maps, sweeps), picture
