"""`match` and the search behind it, against brute force in exact arithmetic."""

import functools
import itertools
from fractions import Fraction

import numpy as np
import pytest
from skimage import data

import fraccodec
from fraccodec import backends
from fraccodec.format.geometry import Grid, apply_isometry, range_corners
from fraccodec.parallel import Workers
from fraccodec.search.query import Contrasts, Pool, Query

KINDS = "noise", "extremes", "checkerboard", "halves", "faint", "speck", "flat", "photograph"


def best_fit(block, domain, denominator=16, limit=15):
    """(error, isometry, contrast) for a range and a domain given as four times its mean."""
    fits = []
    r = block.astype(np.int64) * block.size - int(block.sum())
    for isometry in range(8):
        d = np.rot90(domain.T if isometry >= 4 else domain, isometry % 4)
        d = d * d.size - d.sum()
        rr, rd, dd = (
            Fraction(int(products.sum()), block.size**2 * unit)
            for products, unit in ((r * r, 1), (r * d, 4), (d * d, 16))
        )
        q = min(int(abs(rd / dd) * denominator + Fraction(1, 2)), limit) if dd else 0
        contrast = Fraction(q if rd > 0 else -q, denominator)
        fits.append((rr - 2 * contrast * rd + contrast**2 * dd, isometry, contrast))
    return min(fits)


def domain_at(image, y, x, side, scale=2):
    pixels = image[y : y + scale * side, x : x + scale * side].astype(np.int64)
    return pixels.reshape(side, scale, side, scale).sum(axis=(1, 3)) * (4 // scale**2)


@functools.cache
def brute_force(kind, block, step, window, k):
    image = picture(kind, block)
    padded = np.pad(image, [(0, -length % block) for length in image.shape], "edge")
    corners = list(itertools.product(*(range(0, n - 2 * block + 1, step) for n in image.shape)))
    rows = []
    for top, left in itertools.product(*(range(0, n, block) for n in padded.shape)):
        offsets = {(y, x): (y + block // 2 - top, x + block // 2 - left) for y, x in corners}
        near = [c for c in corners if window is None or max(map(abs, offsets[c])) <= window]
        near = near or [min(corners, key=lambda c: np.square(offsets[c]).sum())]
        pixels = padded[top : top + block, left : left + block]
        fits = [(*best_fit(pixels, domain_at(image, y, x, block)), y, x) for y, x in near]
        fits.sort(key=lambda fit: fit[0])
        rows.append((fits + [(np.inf, 0, 0, -1, -1)] * k)[:k])
    return np.array(rows, float).reshape(padded.shape[0] // block, -1, k, 5)


def picture(kind, block, shape=None):
    height, width = shape or (3 * block + 3, 4 * block + 5)
    random = np.random.default_rng(block)
    y, x = np.indices((height, width))
    return {
        "noise": random.integers(0, 256, y.shape),
        "extremes": random.integers(0, 2, (height // 2 + 1, width // 2 + 1))[y // 2, x // 2] * 255,
        "checkerboard": (y // block + x // block) % 2 * 255,
        "halves": (x % block < block // 2) * (y < block) * 255
        + (x // block % 2) * (y >= block) * 255,
        "faint": random.integers(127, 129, y.shape),
        "speck": ((y % 7 == 0) & (x % 5 == 0)) + (x > 2 * block) * random.integers(0, 250, y.shape),
        "rings": np.hypot(y + 9, x + 20) * 3 % 256,
        "flat": np.full(y.shape, 255),
        "photograph": data.camera()[100 : 100 + height, 200 : 200 + width],
    }[kind].astype(np.uint8)


def assert_brute_force(backend, kind, block, step, window, k):
    found = fraccodec.match(
        picture(kind, block), block=block, step=step, window=window, k=k, backend=backend
    )
    fields = [found.error, found.isometry, found.contrast, found.y, found.x]
    np.testing.assert_array_equal(np.stack(fields, -1), brute_force(kind, block, step, window, k))


@pytest.mark.parametrize("block", [2, 4, 8, 16, 32])
@pytest.mark.parametrize("kind", KINDS)
def test_equals_brute_force(backend, kind, block):
    assert_brute_force(backend, kind, block, max(2, block // 2), None, 3)


@pytest.mark.parametrize(("step", "window"), [(2, 0), (2, 5), (4, 0), (6, 2), (8, 3), (8, 10**6)])
@pytest.mark.parametrize("k", [1, 40])
def test_windows_equal_brute_force(backend, step, window, k):
    assert_brute_force(backend, "noise", 4, step, window, k)


@pytest.mark.parametrize(("scale", "step"), [(1, 1), (1, 3), (2, 2)])
def test_ranked_pools_and_overlapping_ranges_equal_brute_force(backend, camera, scale, step):
    random = np.random.default_rng(1)
    image = camera[150:164, 200:290]
    grid = Grid(image.shape, 4, step, scale)
    ranks = random.integers(0, 9, (grid.rows, grid.columns), np.int32)
    corners = np.array([[0, 0], [1, 2], [3, 41], [10, 86]], np.int32)
    limits = np.array([9, 0, 3, 1], np.int32)
    pool, windows = Pool(image, grid, ranks), grid.windows(corners, None)
    query = Query(image, corners, pool, windows, Contrasts(4, 5), 2, limits)
    found = backends.select(backend).search(query, Workers(2))
    for i, (top, left) in enumerate(corners):
        block = image[top : top + 4, left : left + 4]
        fits = [
            (*best_fit(block, domain_at(image, y * step, x * step, 4, scale), 4, 5), number)
            for number, (y, x) in enumerate(np.ndindex(ranks.shape))
            if ranks[y, x] < limits[i]
        ]
        expected = (sorted(fits, key=lambda fit: fit[0]) + [(0, 0, 0, -1)] * 2)[:2]
        got = zip(found.isometry[i], found.contrast[i] / 4, found.domain[i], strict=True)
        assert list(got) == [fit[1:] for fit in expected]


@pytest.mark.parametrize("threads", [1, 3])
def test_a_photograph_matches_alike_everywhere(backend, camera, threads):
    image = camera[:150, :333]
    expected = fraccodec.match(image, step=4, k=2, backend="numpy")
    found = fraccodec.match(image, step=4, k=2, backend=backend, threads=threads)
    np.testing.assert_equal(vars(found), vars(expected))


def assert_as_the_reference(native, query):
    found, expected = (
        backends.select(each).search(query, Workers(1)) for each in (native, "numpy")
    )
    np.testing.assert_equal(found._asdict(), expected._asdict())
    return found


@pytest.mark.parametrize("side", [4, 8, 16])
@pytest.mark.parametrize("kind", [*KINDS, "rings"])
def test_pools_large_enough_to_screen_match_as_the_reference(native, kind, side):
    image, random = picture(kind, side, (2 * side + 60, 2 * side + 84)), np.random.default_rng(side)
    grid = Grid(image.shape, side, 2)
    corners = random.integers(0, 60 + side, (150, 2), np.int32)
    windows = grid.windows(corners, None)
    query = Query(image, corners, Pool(image, grid), windows, Contrasts(16, 15))
    assert_as_the_reference(native, query)

    windows += random.integers(0, 5, windows.shape, np.int32) * np.int32([1, 1, -1, -1])
    windows[::17] = 0
    pool = Pool(image, grid, random.integers(0, 9, (grid.rows, grid.columns), np.int32))
    limits = random.integers(0, 12, len(corners), np.int32)
    for contrasts, k in (Contrasts(4, 5), 2), (Contrasts(64, 127), 3):
        assert_as_the_reference(native, Query(image, corners, pool, windows, contrasts, k, limits))


def mirrored(quarter, down, across):
    """A block that is even (1) or odd (−1) under each mirror."""
    upper = np.hstack([quarter, across * quarter[:, ::-1]])
    return np.vstack([upper, down * upper[::-1]])


def assert_the_last_domain_wins_narrowly(native, block, domain):
    """The pool is flat but for its last domain, and a first that is a little worse. `block` is in
    pixels and `domain` in quarters of one, both about mid-grey."""
    side = len(block)
    decoy = domain + mirrored(np.eye(side // 2, dtype=int)[::-1], 1, 1)
    sums = np.full((20 * side, 32 * side), 512)
    sums[:side, :side] += decoy
    sums[-side:, -side:] += domain
    shares = np.tile([[0, 1], [2, 3]], sums.shape)
    plane = ((sums.repeat(2, 0).repeat(2, 1) + shares) // 4).astype(np.uint8)
    ranges = np.hstack(
        [128 + sign * apply_isometry(block, i) for i in range(8) for sign in (1, -1)] * 5
    )
    grid, corners = Grid(plane.shape, side, 2 * side), range_corners(ranges.shape, side)
    windows, contrasts = grid.windows(corners, None), Contrasts(64, 127)
    query = Query(ranges.astype(np.uint8), corners, Pool(plane, grid), windows, contrasts)
    assert (assert_as_the_reference(native, query).domain == 20 * 32 - 1).all()


@pytest.mark.parametrize("side", [8, 16])
@pytest.mark.parametrize("hidden_in", ["range", "domain"])
def test_a_likeness_that_8_bits_round_away_is_found(native, side, hidden_in):
    # Seven terms of 127 become bytes of exactly 63. Beside them, terms of 1 become 0.496 and
    # vanish, so the whole product is rounding error, and takes nine tenths of the slack.
    rim, middle = np.zeros((2, side // 2, side // 2), int)
    rim[0, :4] = rim[:4, 0] = middle[1:3, 1:4] = middle[3, 3] = 1
    shared, loud = mirrored(rim, 1, -1), 127 * mirrored(middle, -1, 1)
    if hidden_in == "range":
        assert_the_last_domain_wins_narrowly(native, loud + shared, 64 * shared)
    else:
        assert_the_last_domain_wins_narrowly(native, 127 * shared, loud + shared)


@pytest.mark.parametrize("side", [4, 8, 16])
def test_a_copy_overflows_no_product(native, side):
    """From all of a block's energy in one term, which would saturate, to an even spread."""
    for terms in (n for n in (1, 4, 16, 64) if n <= side**2 // 4):
        quarter = (np.arange(side**2 // 4) < terms).reshape(side // 2, -1).astype(int)
        for down, across in (1, -1), (-1, -1):
            block = 127 * mirrored(quarter, down, across)
            assert_the_last_domain_wins_narrowly(native, block, 4 * block)


def test_an_image_smaller_than_a_domain_has_no_matches(backend):
    found = fraccodec.match(np.zeros((15, 40), np.uint8), k=2, backend=backend)
    assert found.y.shape == (2, 5, 2)
    assert (found.y == -1).all()
    assert (found.x == -1).all()
    assert np.isinf(found.error).all()


def test_deep_images_get_errors_in_their_own_units(camera):
    image = camera[:64, 200:264].astype(np.uint16) * 16 + np.arange(64, dtype=np.uint16) % 7
    found = fraccodec.match(image, k=4)
    assert (np.diff(found.error) >= 0).all()
    y, x, isometry, contrast, error = (field[5, 3, 1] for field in vars(found).values())
    domain = domain_at(image, y, x, 8) / 4
    oriented = np.rot90(domain.T if isometry >= 4 else domain, isometry % 4)
    assert error == pytest.approx((image[40:48, 24:32] - contrast * oriented).var() * 64)


@pytest.mark.parametrize(
    "option",
    [{"block": 3}, {"block": 8.0}, {"step": 3}, {"step": 0}, {"window": -1}, {"k": 0},
     {"threads": 0}, {"backend": "fast"}],
)  # fmt: skip
def test_bad_options_are_named(camera, option):
    with pytest.raises(ValueError, match=next(iter(option))):
        fraccodec.match(camera, **option)


def test_colour_is_refused(astronaut):
    with pytest.raises(fraccodec.UnsupportedImageError, match="2-D"):
        fraccodec.match(astronaut)
