"""The inverse problem for images (FV, section 5.2)."""

import math
from typing import NamedTuple

import numpy as np

from fraccodec import backends
from fraccodec.backends.placement import on_device_of_image
from fraccodec.errors import UnsupportedImageError
from fraccodec.format.arrays import Float64, Int32, Integers, UInt8
from fraccodec.format.codings import classic_settings
from fraccodec.format.geometry import ISOMETRIES, pad, range_corners
from fraccodec.format.limits import real_number
from fraccodec.ifs import least_squares
from fraccodec.ifs.blocks import brightness, canvas_of, cut, domains_of, plane_basis
from fraccodec.ifs.fit import Fit, judged
from fraccodec.ifs.image_transform import ImageTransform, steepness
from fraccodec.parallel import Workers
from fraccodec.similarity.pools import FINEST_CONTRASTS, search_among


class Model(NamedTuple):
    """A kind of grey map."""

    alpha: int  # how many of the coefficients of 1, x and y it has
    beta: int
    sums: bool = False  # all eight isometries, with no coefficient below 0
    searchless_contrast: float = math.inf  # a range inside its own domain feeds back on itself


class Offers(NamedTuple):
    """What a range chooses from: a domain with one isometry, or with all."""

    terms: Float64  # (offers, k, block²): what alpha's coefficients multiply
    corners: Int32  # (offers, 2)
    isometries: Integers  # (offers, maps)


_MODELS = {
    "affine": Model(1, 1),
    "plane": Model(1, 3),
    "place": Model(3, 3, searchless_contrast=1),
    # At 1, a block could be turned round and round for ever.
    "all-maps": Model(1, 1, sums=True, searchless_contrast=15 / 16),
}
_ADVICE = "try a max_contrast (--max-contrast) of 0.9"
_SHORTLIST = 8
_TRIES_PER_PIXEL = 4  # of a range; bounds all-maps' time on noise, where no domain stands out


@on_device_of_image
def fit_image(
    image: object,
    block: int = 8,
    *,
    grey: str = "affine",
    search: bool = True,
    max_contrast: float | None = None,
    backend: str = "auto",
    threads: int | None = None,
) -> Fit[ImageTransform]:
    """Find the `ImageTransform` with the least collage error for an image, and return a `Fit`.

    The domains tile the image, and nothing is quantised.

    Args:
        image: A Pillow image, an array of uint8 or uint16, or a 2-D array of floats. Colour is
            reduced to brightness.
        block: The side of a range, in pixels: 2, 4, 8, 16 or 32.
        grey: How a map changes a grey value t. "affine" is alpha·t + beta. With "plane", beta is a
            plane across the range, and with "place", alpha is one too. "all-maps" sums all eight
            isometries, with no coefficient below 0.
        search: False gives each range the domain that contains it, not rotated or mirrored.
        max_contrast: Scale alpha down wherever it is above this. By default there is no bound,
            except that without `search` it is 1 for "place" and 15/16 for "all-maps", which would
            otherwise diverge.
        backend, threads: These are as for `fraccodec.encode`, and do not change the result.
    """
    if not isinstance(grey, str) or grey not in _MODELS:
        raise ValueError(f"grey must be one of {', '.join(_MODELS)}, not {grey!r}")
    if max_contrast is None:
        max_contrast = math.inf if search else _MODELS[grey].searchless_contrast
    if (max_contrast := real_number("max_contrast", max_contrast, -math.inf, math.inf)) < 0:
        raise ValueError(f"max_contrast cannot be negative, as {max_contrast:g} is")
    block = classic_settings(block, None, None).block
    workers = Workers.asked(threads)
    backends.select(backend)  # a wrong name is an error in every variant
    target, _ = brightness(image)
    if _MODELS[grey].sums and target.min() < 0:
        raise UnsupportedImageError("all-maps cannot follow values below 0; shift the image up")

    unit = least_squares.unit(target)
    model = _MODELS[grey]
    plane = pad(target / unit, canvas_of(target.shape, block))
    ranges = cut(plane, block)
    basis = plane_basis(block)[: model.beta]
    terms, corners, isometries = _offers(plane, block, model, search)
    if not search:
        solve = least_squares.nonnegative_maps if model.sums else least_squares.free_maps
        found = solve(terms, basis, ranges, _containing(plane, block))
    elif model.sums:
        tries = _TRIES_PER_PIXEL * block**2
        found = least_squares.best_nonnegative_maps(terms, basis, ranges, tries)
    else:
        best = _best_offers(terms, basis, ranges, max_contrast, backend, workers)
        found = least_squares.free_maps(terms, basis, ranges, best)
    alpha = _bounded(found.alpha, model, block, max_contrast)
    beta = least_squares.best_beta(terms[found.domain], basis, ranges, alpha) * unit
    transform = ImageTransform(
        target.shape,
        block,
        corners[found.domain],
        isometries[found.domain],
        _as_planes(alpha.reshape(len(ranges), -1, model.alpha)),
        _as_planes(beta.clip(min=0) if model.sums else beta),
    )
    return judged(transform, target, transform.limit(), _ADVICE)


def _containing(plane: Float64, block: int) -> Integers:
    """The domain that each range lies in."""
    row, column = (range_corners(plane.shape, block) // (2 * block)).T
    domains: Integers = row * (plane.shape[1] // (2 * block)) + column
    return domains


def _bounded(alpha: Float64, model: Model, block: int, max_contrast: float) -> Float64:
    largest = steepness(_as_planes(alpha.reshape(len(alpha), -1, model.alpha)), block)
    scales = np.divide(max_contrast, largest, out=np.ones(len(alpha)), where=largest > max_contrast)
    bounded: Float64 = alpha * scales[:, None]
    return bounded


def _offers(plane: Float64, block: int, model: Model, search: bool) -> Offers:
    corners, turned = domains_of(plane, block, is_sampled=search)
    if model.sums:
        return Offers(turned, corners, np.tile(np.arange(ISOMETRIES), (len(turned), 1)))
    count = ISOMETRIES if search else 1  # each isometry is an offer of its own
    terms = turned[:, :count].reshape(-1, 1, block**2) * plane_basis(block)[: model.alpha]
    return Offers(
        terms, corners.repeat(count, axis=0), np.tile(np.arange(count), len(turned))[:, None]
    )


def _best_offers(
    terms: Float64,
    basis: Float64,
    ranges: Float64,
    max_contrast: float,
    backend: str,
    workers: Workers,
) -> Integers:
    if max_contrast < math.inf:
        spreads = np.linalg.norm(least_squares.without(basis, terms[:, 0]), axis=1)
        return least_squares.best_domains(terms, basis, ranges, max_contrast * spreads)
    if terms.shape[1] > 1:
        return least_squares.best_domains(terms, basis, ranges)
    domains, rests = (least_squares.without(basis, blocks) for blocks in (terms[:, 0], ranges))
    return _searched(domains, rests, backend, workers)


def _searched(domains: Float64, ranges: Float64, backend: str, workers: Workers) -> Integers:
    """For each range, the turned domain that is most nearly a multiple of it.

    The codec's search has 8 bits and a bounded contrast. But once every block is stretched to the
    full scale, neither matters much, and the best of its shortlist is seldom beaten.
    """
    side = math.isqrt(ranges.shape[1])
    unturned = _stretched(domains[::ISOMETRIES]).reshape(-1, side, side)
    pool = unturned.repeat(2, axis=1).repeat(2, axis=2)
    column = _stretched(ranges).reshape(-1, side)
    corners = range_corners(column.shape, side)
    k = min(_SHORTLIST, len(pool))
    found = search_among(pool, column, corners, FINEST_CONTRASTS, k, backend, workers)
    shortlist = found.domain.astype(np.int64) * ISOMETRIES + found.isometry
    directions = least_squares.normalised(domains)
    fits = np.abs([np.vecdot(directions[candidate], ranges) for candidate in shortlist.T])
    best: Integers = shortlist[np.arange(len(ranges)), fits.argmax(axis=0)]
    return best


def _stretched(blocks: Float64) -> UInt8:
    peaks = np.maximum(np.abs(blocks).max(axis=1, keepdims=True), least_squares.FLAT)
    stretched: UInt8 = (128 + 127 * blocks / peaks).round().astype(np.uint8)
    return stretched


def _as_planes(coefficients: Float64) -> Float64:
    """With zeros for x and y, if the last axis lacks them."""
    full = np.zeros((*coefficients.shape[:-1], 3))
    full[..., : coefficients.shape[-1]] = coefficients
    return full
