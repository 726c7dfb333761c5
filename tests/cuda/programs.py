"""Every specialisation that the launch code can ask for."""

from fraccodec.backends.cuda import pixels, postfilter, search, shortlists, sweep, tiles
from fraccodec.format.geometry import BLOCKS

PROGRAMS = [
    sweep.PROGRAM,
    *map(search.program, BLOCKS),
    *(search.program(side, True) for side in search.TENSOR_SIDES),
    pixels.PROGRAM,
    shortlists.PROGRAM,
    postfilter.PROGRAM,
    tiles.CONDENSATION,
    tiles.ATTRACTOR,
    tiles.REVISE,
    tiles.ENTROPY,
]
