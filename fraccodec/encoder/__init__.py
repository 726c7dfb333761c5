"""From pixels to a .frac file."""

from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from fraccodec.backends.engine import Engine
from fraccodec.decoder import decode
from fraccodec.encoder import classic, options, targets
from fraccodec.encoder.adaptive import ModeEncoder, TiledImage
from fraccodec.encoder.efforts import DEFAULT_EFFORT, DEFAULT_QUALITY, step_for
from fraccodec.encoder.fractal import FractalEncoder
from fraccodec.encoder.hybrid import HybridEncoder
from fraccodec.limits import MAX_PIXELS, whole_number
from fraccodec.matching import classic_settings
from fraccodec.metadata import Metadata
from fraccodec.parallel import Progress, Workers
from fraccodec.pixels.intake import take
from fraccodec.pixels.planes import layout_of


def encode(
    image: object,
    *,
    quality: float | None = None,
    size: int | str | None = None,
    bpp: float | None = None,
    psnr: float | None = None,
    mode: str = "hybrid",
    effort: int | None = None,
    block: int | None = None,
    step: int | None = None,
    window: int | None = None,
    maps: bool | None = None,
    metadata: Metadata | None = None,
    max_pixels: int = MAX_PIXELS,
    backend: str = "auto",
    threads: int | None = None,
    progress: Progress | None = None,
) -> bytes:
    """Compress a Pillow image, or a uint8 or uint16 array of shape (H, W) or (H, W, 1 to 4).

    `hybrid` and `fractal` mode take an `effort` from 1 to 9 (default 5), and at most one goal:
    `quality` from 0 to 100 (default 75); `size` in bytes or `bpp`, met from within 3% below; or
    `psnr` in dB, met from within 0.2 above. A goal beyond reach raises `TargetError`; one that is
    met with more to spare gives a warning. `maps=False` is `hybrid` without maps.

    `classic` mode takes `block`, `step` and `window` instead, as `match` does.

    `metadata` replaces a Pillow image's own. `progress` is called with the fraction done.
    """
    options.check_applicable(
        mode, quality=quality, size=size, bpp=bpp, psnr=psnr, effort=effort, maps=maps,
        block=block, step=step, window=window,
    )  # fmt: skip
    if not isinstance(metadata, Metadata | None):
        raise ValueError(f"metadata must be a fraccodec.Metadata, not {type(metadata).__name__}")
    workers = Workers.asked(threads, progress)
    pixels, own_metadata = take(image, max_pixels)
    layout, pixels, metadata = layout_of(pixels), np.atleast_3d(pixels), metadata or own_metadata
    if mode == "classic":
        coding = classic_settings(8 if block is None else block, step, window)
        return classic.encode(pixels, layout, metadata, coding, backend, workers)

    area, target = layout.width * layout.height, None
    if size is not None:
        target = targets.size_target(options.byte_count(size), layout)
    elif bpp is not None:
        target = targets.size_target(
            Fraction(str(options.positive("bpp", bpp))) * area // 8, layout
        )
    elif psnr is not None:
        decoder = partial(decode, max_pixels=max_pixels, backend=backend, threads=threads)
        target = targets.psnr_target(options.positive("psnr", psnr), pixels, layout, decoder)
    first_step = step_for(
        mode, options.checked_quality(DEFAULT_QUALITY if quality is None else quality)
    )
    effort = whole_number("effort", DEFAULT_EFFORT if effort is None else effort, 1, 9)

    encoder: ModeEncoder[Any] = (
        FractalEncoder(effort)
        if mode == "fractal"
        else HybridEncoder(effort, maps is None or bool(maps))
    )
    engine = Engine.start(backend, workers, encoder.products_per_pixel * area)
    tiled = TiledImage(pixels, layout, metadata, encoder, engine, keeps_search=target is not None)
    if target is None:
        return tiled.encode(first_step, engine.workers)
    return targets.meet(target, tiled.encode, first_step, engine.workers)
