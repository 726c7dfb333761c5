"""Denoising: every range becomes a weighted mean of its best domains, and the ranges overlap."""

import math
from dataclasses import dataclass
from itertools import product

import numpy as np

from fraccodec import backends
from fraccodec.backends.placement import on_device_of_image
from fraccodec.format.arrays import FRACTION_BITS, Float32, Int32, Pixels
from fraccodec.format.geometry import Box, Grid, blocks_at, pad
from fraccodec.format.limits import real_number
from fraccodec.parallel import Workers
from fraccodec.search.isometries import BlockIsometries
from fraccodec.search.query import Contrasts, Found, Pool, Query, Search
from fraccodec.similarity.noise import noise_in_planes
from fraccodec.similarity.picture import Picture


@dataclass(frozen=True)
class _Pass:
    side: int
    stride: int  # from one range to the next
    scale: int
    reach: int
    k: int
    contrasts: Contrasts


# Noise misleads the search, so a draft comes first: shrinking a domain halves its noise. The
# final search runs on the draft, and its maps are applied to pixels that still have their detail.
_DRAFT = _Pass(side=4, stride=2, scale=2, reach=8, k=6, contrasts=Contrasts(8, 16))
_FINAL = _Pass(side=8, stride=3, scale=1, reach=6, k=24, contrasts=Contrasts(1, 1))
_DRAFT_SHARE = 0.4  # of the pixels that the final maps read
_TOLERANCE = 0.45  # in sigmas: a domain whose RMS error is worse by this has 1/e of the weight
_TILE = 96  # a tile's domains fit the cache; a multiple of both strides
_MARGIN = 16  # even, and room for any range of the tile and its domains
_LEAST_SIGMA = 1e-3  # in levels; below it, even a 16-bit pixel would round back to itself


@on_device_of_image
def denoise(
    image: object, sigma: float | None = None, *, backend: str = "auto", threads: int | None = None
) -> Pixels:
    """Return the image with its white noise removed.

    Args:
        image: A Pillow image, or an array of uint8 or uint16.
        sigma: The standard deviation of the noise, in the image's units. The default is what
            `estimate_noise` gives.
        backend, threads: These are as for `fraccodec.encode`, and do not change the result.
    """
    sigma = None if sigma is None else real_number("sigma", sigma, 0, 2**16)
    workers, picture = Workers.asked(threads), Picture.of(image)
    search = backends.select(backend).search
    noise = noise_in_planes(picture)
    if sigma is None:
        sigma = math.hypot(*noise)
    # The planes share sigma as they share the measured noise: grey noise leaves chroma alone.
    shares = noise if noise.any() else np.ones_like(noise)
    sigmas = shares * (sigma / picture.level / math.hypot(*shares))
    planes = picture.planes().astype(np.float32) / 2**FRACTION_BITS
    changes = np.zeros_like(planes)
    for change, plane, deviation in zip(changes, planes, sigmas.tolist(), strict=True):
        if deviation > _LEAST_SIGMA:
            change[:] = _denoise_plane(plane, deviation, search, workers) - plane
    colour = picture.moved(changes)
    return picture.with_colour(_unclipped(colour, picture, sigma) if changes.any() else colour)


def _denoise_plane(plane: Float32, sigma: float, search: Search, workers: Workers) -> Float32:
    height, width = plane.shape
    noisy = pad(plane, (max(height, _FINAL.side), max(width, _FINAL.side)))
    draft = _blend(_DRAFT, noisy, noisy, noisy, sigma, search, workers)
    source = noisy + _DRAFT_SHARE * (draft - noisy)
    return _blend(_FINAL, noisy, draft, source, sigma, search, workers)[:height, :width]


def _blend(
    settings: _Pass,
    noisy: Float32,
    guide: Float32,
    source: Float32,
    sigma: float,
    search: Search,
    workers: Workers,
) -> Float32:
    """Estimate each range of `noisy` from `source`, by maps found in `guide`, and average them."""
    side, whole = settings.side, Box(0, 0, noisy.shape[1], noisy.shape[0])
    coarse = guide.round().clip(0, 255).astype(np.uint8)
    taper = np.sin(np.pi * (np.arange(side) + 0.5) / side)  # so that no range's border shows

    def blend_tile(starts: tuple[Int32, Int32]) -> tuple[Box, Float32]:
        top, left = int(starts[0][0]), int(starts[1][0])
        box = Box(left, top, left + _TILE, top + _TILE).grown(_MARGIN).overlap(whole)
        y, x = (axis.ravel() for axis in np.meshgrid(*starts, indexing="ij"))
        y, x, tile = y - box.top, x - box.left, coarse[box.slices]
        corners = np.stack([y, x], axis=1)
        grid = Grid((box.height, box.width), side, settings.scale, settings.scale)
        windows = grid.windows(corners, settings.reach)
        query = Query(tile, corners, Pool(tile, grid), windows, settings.contrasts, settings.k)
        found = search(query, Workers())
        domains = _turned_domains(source[box.slices], grid, found)
        ranges = blocks_at(noisy[box.slices], y, x, side).reshape(len(y), -1)
        estimates = _estimate(ranges, domains, _weights(found, settings, sigma), sigma)
        offsets = np.add.outer(np.arange(side) * box.width, np.arange(side))
        places = np.add.outer(y * box.width + x, offsets).ravel()
        tapered = (estimates * np.outer(taper, taper).ravel()).ravel()
        sums = np.bincount(places, tapered, tile.size)
        return box, sums.reshape(tile.shape).astype(np.float32)

    tiles, coverage = [], []
    for length in noisy.shape:
        starts = np.append(np.arange(0, length - side, settings.stride), length - side)
        cuts = np.flatnonzero(np.diff(starts // _TILE)) + 1
        # A last range that is flush with the edge stays with its neighbours: it may be odd.
        tiles.append(np.split(starts.astype(np.int32), cuts[cuts < len(starts) - 1]))
        coverage.append(np.convolve(np.bincount(starts), taper).astype(np.float32))
    total = np.zeros_like(noisy)
    for box, sums in workers.map(blend_tile, list(product(tiles[0], tiles[1]))):
        total[box.slices] += sums
    total /= np.outer(*coverage)
    return total


def _weights(found: Found, settings: _Pass, sigma: float) -> Float32:
    """What each domain is multiplied by: its contrast, times a Gaussian of its error."""
    contrasts, side = settings.contrasts, settings.side
    # At the same scale the best domain is the range itself, which counts only as the next does.
    best = found.gain[:, 1:2] if settings.scale == 1 else found.gain[:, :1]
    excess = np.maximum(best - found.gain, 0) / (contrasts.gain_unit(side) * side**2)
    weights = np.exp(-excess / (_TOLERANCE * sigma) ** 2) * (found.domain >= 0)
    weights *= found.contrast / (contrasts.denominator * weights.sum(axis=1, keepdims=True))
    return np.asarray(weights, np.float32)


def _estimate(ranges: Float32, domains: Float32, weights: Float32, sigma: float) -> Float32:
    """The blend with the range's mean, and as much of what it misses as noise cannot explain."""
    missed = ranges - (weights[:, None] @ domains)[:, 0]
    missed -= missed.mean(axis=1, keepdims=True)
    power = np.maximum((missed**2).mean(axis=1, keepdims=True), sigma**2)
    estimates: Float32 = ranges - missed * (sigma**2 / power)
    return estimates


def _turned_domains(plane: Float32, grid: Grid, found: Found) -> Float32:
    """(ranges, k, pixels)."""
    if grid.scale == 2:
        height, width = (length // 2 for length in plane.shape)
        plane = plane[: 2 * height, : 2 * width].reshape(height, 2, width, 2).mean(axis=(1, 3))
    return BlockIsometries(plane, grid.side).at(np.maximum(found.domain, 0), found.isometry)


def _unclipped(colour: Float32, picture: Picture, sigma: float) -> Float32:
    """Undo the pull towards grey of noise that was cut off at black or white."""
    depths = np.linspace(0, 4, 65)  # in sigmas from the limit
    pulls = [
        math.exp(-z * z / 2) / math.sqrt(math.tau) - z * math.erfc(z / 2**0.5) / 2 for z in depths
    ]
    restored = colour.copy()
    for limit, outward in (0, -1), (picture.peak, 1):
        if (picture.colour == limit).any():
            seen = (limit - colour) * (outward / sigma)
            restored += outward * sigma * np.interp(seen, depths + pulls, pulls, right=0)
    return restored
