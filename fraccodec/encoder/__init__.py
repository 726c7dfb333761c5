"""From pixels to a .frac file."""

import numpy as np

from fraccodec import backends
from fraccodec.code import Header
from fraccodec.container.chunks import StoredTile, write_file
from fraccodec.container.deflate import write_alpha
from fraccodec.container.records import write_planes
from fraccodec.encoder import classic
from fraccodec.limits import MAX_PIXELS
from fraccodec.matching import classic_settings
from fraccodec.metadata import Metadata
from fraccodec.parallel import Progress, Workers
from fraccodec.pixels.intake import take
from fraccodec.pixels.planes import layout_of, to_planes


def encode(
    image: object,
    *,
    mode: str = "classic",
    block: int | None = None,
    step: int | None = None,
    window: int | None = None,
    metadata: Metadata | None = None,
    max_pixels: int = MAX_PIXELS,
    backend: str = "auto",
    threads: int | None = None,
    progress: Progress | None = None,
) -> bytes:
    """Compress a Pillow image, or a uint8 or uint16 array of shape (H, W) or (H, W, 1 to 4)."""
    if mode != "classic":
        raise ValueError(f"mode must be classic, not {mode!r}")
    coding = classic_settings(8 if block is None else block, step, window)
    workers = Workers.asked(threads, progress)
    pixels, own_metadata = take(image, max_pixels)
    layout, pixels = layout_of(pixels), np.atleast_3d(pixels)
    engine = backends.select(backend, classic.search_products(coding.grid(layout.box, 0), coding))
    attractors = classic.encode_planes(to_planes(pixels, layout), layout, coding, engine, workers)
    alpha = write_alpha(pixels[..., -1]) if layout.has_alpha else b""
    tile = StoredTile(write_planes(attractors, coding), alpha)
    return write_file(Header(layout, coding), metadata or own_metadata, [tile])
