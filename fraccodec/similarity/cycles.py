"""One system of maps whose iteration visits several images in turn."""

from collections.abc import Iterable

import numpy as np
from PIL import Image

from fraccodec import backends
from fraccodec.backends.placement import on_device_of
from fraccodec.errors import UnsupportedImageError
from fraccodec.format.arrays import MIDDLE, Int16, Int32, Pixels
from fraccodec.format.geometry import blocks_at, pad, range_corners, round_up, shrink
from fraccodec.format.maps import CONTRAST_UNIT, map_table
from fraccodec.parallel import Workers
from fraccodec.pixels.planes import search_depth
from fraccodec.search.query import Contrasts
from fraccodec.similarity.picture import Picture
from fraccodec.similarity.pools import search_among

_SIDE = 2  # ranges borrow from an unrelated picture, so only small ones fit well
_SPAN = 2 * _SIDE
_POOL = 128  # or a sixteenth of a small image
_CONTRASTS = Contrasts(CONTRAST_UNIT, 2 * CONTRAST_UNIT)
_SMOOTH = 32**2  # in 12-bit units: detail with less variance than this is not missed


def cycle(
    images: Iterable[object],
    *,
    start: object = None,
    backend: str = "auto",
    threads: int | None = None,
) -> list[Pixels]:
    """Return a list of frames, one for each image, in which maps draw each from the one before.

    The first frame is drawn from the last, so the frames form a loop.

    Args:
        images: Pillow images, or arrays of uint8 or uint16. They must have one size, and be all
            grey or all colour.
        start: The image that the iteration starts from, by default flat grey. The frames are the
            same for any start.
        backend, threads: These are as for `fraccodec.encode`, and do not change the result.
    """
    if isinstance(images, Image.Image | str | bytes) or not isinstance(images, Iterable):
        raise ValueError(f"images must be a list of images, not {type(images).__name__}")
    images = list(images)
    workers, pictures = Workers.asked(threads), [Picture.of(image) for image in images]
    if not pictures:
        raise ValueError("a cycle needs at least one image")
    first = pictures[0]
    height, width = first.pixels.shape[:2]
    canvas = round_up(height, _SPAN), round_up(width, _SPAN)

    def planes_of(picture: Picture, name: str) -> Int16:
        if picture.colour.shape != first.colour.shape:
            raise UnsupportedImageError(
                f"{name} is {_kind(picture)}, but image 1 is {_kind(first)}; make them alike"
            )
        return pad(picture.planes(), canvas)

    targets = [planes_of(picture, f"image {i}") for i, picture in enumerate(pictures, 1)]
    state = (
        np.full_like(targets[0], MIDDLE) if start is None else planes_of(Picture.of(start), "start")
    )
    pools = [list(map(_pool, planes)) for planes in targets]
    with on_device_of(images[0]):
        sweeper = backends.select(backend)
        transforms = [
            [
                _maps(*stage, backend, workers)
                for stage in zip(targets[i - 1], pools[i - 1], targets[i], pools[i], strict=True)
            ]
            for i in range(len(targets))
        ]
    frames = []
    # Ranges inside a pool are plain means, so one sweep makes a pool exact, and the next a frame.
    for transform, picture in zip([transforms[-1], *transforms], [None, *pictures], strict=True):
        pairs = zip(state, transform, strict=True)
        state = np.stack([sweeper.sweep(plane, maps, 1) for plane, maps in pairs])
        if picture:
            frames.append(picture.with_planes(state))
    return frames


def _pool(plane: Int16) -> Int32:
    """The corners of the domains whose four ranges differ most, for the detail within them."""
    corners = range_corners((plane.shape[0], plane.shape[1]), _SPAN)
    ranges = blocks_at(plane, corners[:, 0], corners[:, 1], _SPAN).reshape(-1, 2, _SIDE, 2, _SIDE)
    between = ranges.mean(axis=(2, 4)).var(axis=(1, 2))
    within = ranges.var(axis=(2, 4)).mean(axis=(1, 2))
    order = np.argsort(-between / (within + _SMOOTH), kind="stable")
    return corners[order[: min(_POOL, len(corners) // 16 + 1)]]


def _maps(
    source: Int16, pool: Int32, target: Int16, next_pool: Int32, backend: str, workers: Workers
) -> Int32:
    """The maps that best draw `target` from the domains of `source` at `pool`."""
    corners = range_corners((target.shape[0], target.shape[1]), _SIDE)
    domains = blocks_at(search_depth(source), pool[:, 0], pool[:, 1], _SPAN)
    found = search_among(domains, search_depth(target), corners, _CONTRASTS, 1, backend, workers)
    domain, isometry, contrast, _ = (field[:, 0] for field in found)
    in_pool = np.zeros([length // _SPAN for length in target.shape], bool)
    in_pool[*next_pool.T // _SPAN] = True
    contrast[in_pool[*corners.T // _SPAN]] = 0
    means = shrink(target).ravel() + 2 >> 2
    return map_table(*corners.T, _SIDE, *pool[domain].T, isometry, contrast, means)


def _kind(picture: Picture) -> str:
    layout = picture.layout
    return f"{layout.width}×{layout.height} {'grey' if layout.colours == 1 else 'colour'}"
