"""From pixels to a .frac file."""

import math
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from fraccodec.backends.cuda.placement import on_device_of_image
from fraccodec.backends.engine import Engine
from fraccodec.decoder import decode
from fraccodec.encoder import classic, plain, targets
from fraccodec.encoder.adaptive import ModeEncoder, TiledImage
from fraccodec.encoder.condensation import CondensationEncoder
from fraccodec.encoder.efforts import finest_qstep, qstep_for
from fraccodec.encoder.fractal import FractalEncoder
from fraccodec.encoder.hybrid import HybridEncoder
from fraccodec.encoder.outliers import outlier_allowance
from fraccodec.encoder.settings import AdaptiveSettings, check_settings
from fraccodec.errors import notice
from fraccodec.format.header import Classic
from fraccodec.format.limits import MAX_PIXELS
from fraccodec.format.metadata import Metadata
from fraccodec.images.intake import take
from fraccodec.parallel import Progress, Workers
from fraccodec.pixels.fidelity import squared_error
from fraccodec.pixels.planes import layout_of

_SMALL_AREA = 128 * 128


@on_device_of_image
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
    residual: bool | None = None,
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
    met with more to spare gives a warning. `maps=False` is either mode without maps, to measure
    what they earn. `residual=False` is `fractal` mode with maps and means alone.

    `classic` mode takes `block`, `step` and `window` instead, as `match` does.

    `metadata` replaces a Pillow image's own. `progress` is called with the fraction done.
    """
    settings = check_settings(
        mode, quality=quality, size=size, bpp=bpp, psnr=psnr, effort=effort, maps=maps,
        residual=residual, block=block, step=step, window=window,
    )  # fmt: skip
    if not isinstance(metadata, Metadata | None):
        raise ValueError(f"metadata must be a fraccodec.Metadata, not {type(metadata).__name__}")
    workers = Workers.asked(threads, progress)
    pixels, own_metadata = take(image, max_pixels)
    layout, pixels, metadata = layout_of(pixels), np.atleast_3d(pixels), metadata or own_metadata
    allowance = outlier_allowance(pixels, layout)
    if isinstance(settings, Classic):
        return classic.encode(pixels, layout, metadata, settings, backend, workers)

    area, target = layout.width * layout.height, None
    decoder = partial(decode, max_pixels=max_pixels, backend=backend, threads=threads)
    if settings.size is not None:
        target = targets.size_target(settings.size, layout, metadata)
    elif settings.bpp is not None:
        target = targets.size_target(Fraction(str(settings.bpp)) * area // 8, layout, metadata)
    elif settings.psnr is not None:
        target = targets.psnr_target(settings.psnr, pixels, layout, decoder)
    encoder = mode_encoder(settings)
    engine = Engine.start(backend, workers)
    if backend == "auto" and area > _SMALL_AREA and settings.effort > 1 and not engine.is_compiled:
        notice(
            f"without the C extension, {mode} mode can take minutes for a photograph; use effort 1 "
            "or classic mode. `fraccodec backends` says why it is missing"
        )
    tiled = TiledImage(pixels, layout, metadata, encoder, engine, keeps_search=target is not None)
    finest = finest_qstep(settings.has_residual)

    def qstep_at(quality: float) -> int:
        return max(int(qstep_for(quality, settings.has_residual) * allowance), finest)

    qstep = qstep_at(settings.quality)
    if target is not None:
        return targets.meet(target, tiled.encode, qstep, finest, engine.workers)
    data = tiled.encode(qstep, engine.workers)
    if not isinstance(encoder, CondensationEncoder):
        return data
    lower = reversed(range(0, math.ceil(settings.quality), plain.RUNG))
    return plain.luckiest(
        data, qstep, map(qstep_at, lower), layout,
        partial(tiled.encode, workers=replace(engine.workers, progress=None)),
        lambda file: squared_error(pixels, decoder(file)),
    )  # fmt: skip


def mode_encoder(settings: AdaptiveSettings) -> ModeEncoder[Any]:
    if settings.mode == "hybrid":
        return HybridEncoder(settings.effort, settings.has_maps)
    if settings.has_residual:
        return CondensationEncoder(settings.effort, settings.has_maps)
    return FractalEncoder(settings.effort)
