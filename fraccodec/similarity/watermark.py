"""A message carried by which half of a pool each range maps from. This is not cryptography.

Marked images outlive releases: `_Plan` and `_search_halves` must keep their meaning.
"""

import hashlib
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fraccodec.backends.placement import on_device_of_image
from fraccodec.errors import UnsupportedImageError
from fraccodec.format.arrays import Float64, Int32, Int64, Pixels, UInt8
from fraccodec.format.geometry import apply_isometries, blocks_at, range_corners
from fraccodec.format.limits import whole_number
from fraccodec.parallel import Workers
from fraccodec.pixels.planes import search_depth
from fraccodec.search.query import Found
from fraccodec.similarity.picture import Picture
from fraccodec.similarity.pools import FINEST_CONTRASTS, search_among

_SIDE = 8  # 4 gives more votes, but JPEG destroys them
_SPAN = 2 * _SIDE
_HALF = 32  # domains; fewer in an image where the pool would cover over a quarter
_FEWEST_VOTES = 9  # for a bit

# In RMS levels of 255:
_MARGIN = 1.5  # by which a range should prefer its half
_USUAL_LIMIT = 7.0  # on the change to a range: 31 dB, were they all to need it
_PATTERN = 3.0  # added to the domains, so that none is flat and no two are alike
_ROUNDS = 10
_SAFE_TALLY = 3  # votes; the ranges of a bit with a smaller majority get more room each round
_GROWTH = 1.25


@dataclass(frozen=True)
class _Plan:
    """What the key decides. No range overlaps a domain, so marking leaves the pool as it is."""

    domains: Int32  # corners: (2, domains in a half, 2)
    patterns: Int64  # ±1, for each pixel of each domain
    ranges: Int32  # corners; range i carries bit i modulo the message's bits
    flips: Int64  # 1 where a range carries its bit inverted, so that a wrong key reads chance

    @classmethod
    def of(cls, picture: Picture, key: str, length: int) -> "_Plan":
        if not isinstance(key, str):
            raise ValueError(f"key must be a str, not {type(key).__name__}")

        def draw(purpose: str, count: int) -> Int64:
            # NumPy's generators may change from release to release; SHAKE cannot.
            stream = hashlib.shake_256(f"{purpose}:{key}".encode(errors="surrogatepass"))
            return np.frombuffer(stream.digest(4 * count), "<u4").astype(np.int64)

        def shuffled(purpose: str, corners: Int32) -> Int32:
            return corners[np.argsort(draw(purpose, len(corners)), kind="stable")]

        height, width = picture.layout.height, picture.layout.width
        cells = shuffled("domains", range_corners((height, width), _SPAN))
        half = min(_HALF, len(cells) // 8)
        ranges = (cells[2 * half :, None] + range_corners((_SPAN, _SPAN), _SIDE)).reshape(-1, 2)
        capacity = len(ranges) // (8 * _FEWEST_VOTES)
        if length > capacity:
            raise ValueError(
                f"the message is {length:,} bytes, but a {width}×{height} image has a capacity of "
                f"{capacity:,} bytes; shorten the message or use a larger image"
            )
        signs = draw("patterns", 2 * half * 16).reshape(2, half, 4, 4) % 2 * 2 - 1
        return cls(
            cells[: 2 * half].reshape(2, half, 2),
            signs.repeat(_SPAN // 4, axis=2).repeat(_SPAN // 4, axis=3),
            shuffled("ranges", ranges),
            draw("flips", len(ranges)) % 2,
        )

    def pool(self, plane: UInt8) -> UInt8:
        return blocks_at(plane, self.domains[..., 0], self.domains[..., 1], _SPAN)

    def tally(self, lead: Float64, bits: int) -> Float64:
        """Each bit's majority for 1. A range that is nearly undecided casts part of a vote."""
        votes = np.clip(lead / _MARGIN, -1, 1) * (1 - 2 * self.flips)
        return np.asarray(np.bincount(np.arange(len(votes)) % bits, votes), np.float64)


@on_device_of_image
def embed(
    image: object, message: bytes, key: str, *, backend: str = "auto", threads: int | None = None
) -> Pixels:
    """Return the image with a message hidden in its brightness. This is not cryptography.

    If the message cannot be read back from the result, it raises `UnsupportedImageError`.

    Args:
        image: A Pillow image, or an array of uint8 or uint16.
        message: The bytes to hide. A 512×512 image holds 53, and too many raise `ValueError`.
        key: Any text. It decides where the message lies, and `extract` needs the same key.
        backend, threads: These are as for `fraccodec.encode`, and do not change the result.
    """
    if not isinstance(message, bytes | bytearray):
        raise ValueError(f"message must be bytes, not {type(message).__name__}; encode text first")
    if not message:
        raise ValueError("the message is empty")
    workers, picture = Workers.asked(threads), Picture.of(image)
    plan = _Plan.of(picture, key, len(message))
    bits = np.unpackbits(np.frombuffer(message, np.uint8))
    towards = 2 * (np.resize(bits, len(plan.ranges)) ^ plan.flips)[:, None, None] - 1

    change = np.zeros(picture.pixels.shape[:2], np.float32)
    domains = sliding_window_view(change, (_SPAN, _SPAN), writeable=True)
    domains[plan.domains[..., 0], plan.domains[..., 1]] = _PATTERN * plan.patterns

    # The attractor of the restricted maps would lose fine detail. It is enough to move each range
    # until a map from its half wins; other maps then become the rivals, hence the rounds.
    moves = np.zeros((len(plan.ranges), _SIDE, _SIDE))
    limits = np.full((len(plan.ranges), 1, 1), _USUAL_LIMIT)
    for _ in range(_ROUNDS):
        plane = _brightness(Picture.of(picture.with_colour(picture.moved(change[None]))))
        halves = _search_halves(plane, plan, backend, workers)
        zero, one = map(_unit_maps, plan.pool(plane), halves)
        lead = _lead(halves)
        unsafe = plan.tally(lead, len(bits)) * np.where(bits, 1, -1) < _SAFE_TALLY
        limits[np.resize(unsafe, len(limits))] *= _GROWTH if moves.any() else 1
        shortfall = np.maximum(_MARGIN - towards * lead[:, None, None], 0)
        moves += towards * shortfall * (one - zero) / _rms(one - zero)
        moves *= np.minimum(1, limits / _rms(moves))
        sliding_window_view(change, (_SIDE, _SIDE), writeable=True)[*plan.ranges.T] = moves

    marked = picture.with_colour(picture.moved(change[None]))
    if extract(marked, len(message), key, backend=backend, threads=threads) != message:
        raise UnsupportedImageError(
            "the message cannot be read back from this image; shorten it or try another key"
        )
    return marked


@on_device_of_image
def extract(
    image: object, length: int, key: str, *, backend: str = "auto", threads: int | None = None
) -> bytes:
    """Return the bytes that `embed` hid in an image. A wrong key or length gives meaningless bytes.

    Args:
        image: A Pillow image, or an array of uint8 or uint16.
        length: The length of the message, in bytes.
        key: The key that was given to `embed`.
        backend, threads: These are as for `fraccodec.encode`, and do not change the result.
    """
    length = whole_number("length", length, 1)
    workers, picture = Workers.asked(threads), Picture.of(image)
    plan = _Plan.of(picture, key, length)
    lead = _lead(_search_halves(_brightness(picture), plan, backend, workers))
    return np.packbits(plan.tally(lead, 8 * length) > 0).tobytes()


def _brightness(picture: Picture) -> UInt8:
    return search_depth(picture.planes()[0])


def _search_halves(plane: UInt8, plan: _Plan, backend: str, workers: Workers) -> list[Found]:
    return [
        search_among(half, plane, plan.ranges, FINEST_CONTRASTS, 1, backend, workers)
        for half in plan.pool(plane)
    ]


def _lead(halves: list[Found]) -> Float64:
    """How much more of each range half 1 explains than half 0, in RMS levels."""
    zero, one = (np.sqrt(found.gain[:, 0]) for found in halves)
    lead: Float64 = (one - zero) / (4 * FINEST_CONTRASTS.denominator * _SIDE**2)
    return lead


def _unit_maps(half: UInt8, found: Found) -> Float64:
    """What each range's best map draws, with a mean of 0 and an RMS of 1."""
    shrunk = half.reshape(-1, _SIDE, 2, _SIDE, 2).mean(axis=(2, 4))
    shrunk -= shrunk.mean(axis=(1, 2), keepdims=True)
    units = apply_isometries((shrunk / _rms(shrunk))[found.domain[:, 0]], found.isometry[:, 0])
    return np.where(found.contrast[..., None] < 0, -units, units)


def _rms(blocks: Float64) -> Float64:
    """Never quite 0, so that it can divide."""
    rms: Float64 = np.sqrt((blocks**2).mean(axis=(1, 2), keepdims=True)) + 1e-6
    return rms
