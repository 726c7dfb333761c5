"""Edges, from the domains that ranges cluster on and the contrasts that they take them at."""

import numpy as np

from fraccodec.backends.placement import on_device_of_image
from fraccodec.format.arrays import Float64, UInt8
from fraccodec.format.geometry import blocks_at, pad, range_corners, round_up
from fraccodec.parallel import Workers
from fraccodec.pixels.planes import search_depth
from fraccodec.search.query import Contrasts
from fraccodec.similarity.picture import Picture
from fraccodec.similarity.pools import sample, search_among

_SIDE = 4
_CANDIDATES = 512
_VOTERS = 2**13
_POOL = 48
_NEAR_BEST = 12
_CONTRASTS = Contrasts(64, 96)
_BAND_RANGES = 2**17  # searched at a time, to bound memory


@on_device_of_image
def edges(image: object, *, backend: str = "auto", threads: int | None = None) -> Float64:
    """Return the strength of the edges in an image, as a float64 array of shape (H, W).

    It is 1 at the strongest edge, and 0 where the image is flat.

    Args:
        image: A Pillow image, or an array of uint8 or uint16.
        backend, threads: These are as for `fraccodec.encode`, and do not change the result.
    """
    workers, picture = Workers.asked(threads), Picture.of(image)
    height, width = picture.layout.height, picture.layout.width
    border = (_SIDE // 2, _SIDE // 2)
    planes = np.pad(search_depth(picture.planes()), [(0, 0), border, border], "edge")
    pool = _clustered_domains(planes, backend, workers)

    # One range is centred on each corner of each pixel.
    squares = np.zeros((height + 1, width + 1))
    rows = max(1, _BAND_RANGES // width)
    for top in range(0, len(squares), rows):
        band = squares[top : top + rows]
        corners = range_corners((len(band), width + 1), 1) + np.array([top, 0], np.int32)
        for plane in planes:
            found = search_among(pool, plane, corners, _CONTRASTS, _NEAR_BEST, backend, workers)
            band += (found.contrast**2).sum(axis=1).reshape(band.shape)
    norms = np.sqrt(squares)
    strength: Float64 = norms[:-1, :-1] + norms[:-1, 1:] + norms[1:, :-1] + norms[1:, 1:]
    return strength / (strength.max() or 1)


def _clustered_domains(planes: UInt8, backend: str, workers: Workers) -> UInt8:
    """The domains that are most often among a range's near-best: the image's typical edges.

    Contrasts mean something only against such a pool: a flat domain needs a large one for noise.
    """
    span = 2 * _SIDE
    height, width = (round_up(length + _SIDE // 2, span) for length in planes.shape[1:])
    # Shifted copies put every edge inside some domain, even one that follows the grid.
    canvas = pad(planes, (height + _SIDE, width + _SIDE))
    shifted = [canvas[:, shift:, shift:][:, :height, :width] for shift in (0, _SIDE)]
    sheet = np.concatenate(shifted).reshape(-1, width)
    y, x = range_corners(sheet.shape, span).T
    blocks = blocks_at(sheet, y, x, span)
    squares = np.einsum("byx,byx->b", blocks, blocks, dtype=np.int64)
    spread = span**2 * squares - blocks.sum(axis=(1, 2), dtype=np.int64) ** 2
    candidates = blocks[np.argsort(-spread, kind="stable")[:_CANDIDATES]]
    voters = sample(range_corners(sheet.shape, _SIDE), _VOTERS)
    found = search_among(candidates, sheet, voters, Contrasts(64, 32), _NEAR_BEST, backend, workers)
    # A vote weighs what its map explains, so that flat ranges, which are most, have no say.
    voted = found.domain >= 0
    votes = np.bincount(found.domain[voted], found.gain[voted], len(candidates))
    return candidates[np.argsort(-votes, kind="stable")[:_POOL]]
