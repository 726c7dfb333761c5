"""From pixels to a .frac file. Each coding has a module here."""

from dataclasses import replace
from functools import partial

from fraccodec import backends
from fraccodec.backends.placement import on_device_of_image
from fraccodec.decoder import decode
from fraccodec.encoder import classic, exact, goals
from fraccodec.encoder.efforts import DEFAULT_EFFORT
from fraccodec.encoder.finishing import Finisher
from fraccodec.encoder.settings import (
    ExactSettings,
    Settings,
    check_settings,
    clears_hidden,
)
from fraccodec.encoder.source import Source
from fraccodec.errors import notice
from fraccodec.format.codings import Classic
from fraccodec.format.header import canvas_of
from fraccodec.format.limits import MAX_PIXELS, check_padding
from fraccodec.format.metadata import Metadata, in_place_of
from fraccodec.images.intake import take_stored
from fraccodec.images.palettes import indices_or_none
from fraccodec.images.profiles import is_linear_light
from fraccodec.parallel import Progress, Workers
from fraccodec.pixels.survey import check_nodata


@on_device_of_image
def encode(
    image: object,
    *,
    quality: float | None = None,
    size: int | str | None = None,
    bpp: float | None = None,
    psnr: float | None = None,
    lossless: bool = False,
    max_error: float | None = None,
    nodata: float | None = None,
    clear_hidden: bool | None = None,
    mode: str = "hybrid",
    tune: str | None = None,
    effort: int | None = None,
    block: int | None = None,
    step: int | None = None,
    window: int | None = None,
    maps: bool | None = None,
    residual: bool | None = None,
    fast_decode: bool = False,
    metadata: Metadata | None = None,
    max_pixels: int = MAX_PIXELS,
    backend: str = "auto",
    threads: int | None = None,
    progress: Progress | None = None,
) -> bytes:
    """Compress a Pillow image, or an array of shape (H, W) or (H, W, 1 to 4).

    The array is uint8, uint16, int8, int16 or float32. With `lossless`, every value comes back
    exactly; with `max_error`, none moves by more than that. Either is the one goal, and takes only
    `effort`. With any goal, `nodata`, NaN and the infinities stay exactly where they were.

    `hybrid` and `fractal` mode take an `effort` from 1 to 9 (default 5), and at most one goal:
    `quality` from 0 to 100 (default 75); `size` in bytes or `bpp`, met from within 3% below; or
    `psnr` in dB, met from within 0.2 above. A goal beyond reach raises `TargetError`; one that is
    met with more to spare gives a warning. `maps=False` is either mode without maps, to measure
    what they earn. `residual=False` is `fractal` mode with maps and means alone.
    `fast_decode` leaves out the post-filter and template matching, for a somewhat larger file.

    `tune="visual"` spends the bits where the eye looks, and suits pictures that are for people. The
    default, "psnr", gives the least squared error.

    A picture of few colours is kept exactly if that is smaller than `quality` gives in `hybrid`.
    `clear_hidden` drops the colour under alpha 0, and `psnr` then counts only what shows. It is
    the default with `tune="visual"`.

    `classic` mode takes `block`, `step` and `window` instead, as `match` does.

    `metadata` replaces a Pillow image's own. `progress` is called with the fraction done.
    """
    settings = check_settings(
        mode, quality=quality, size=size, bpp=bpp, psnr=psnr, effort=effort, maps=maps,
        residual=residual, block=block, step=step, window=window, lossless=lossless,
        max_error=max_error, tune=tune, clear_hidden=clear_hidden, fast_decode=fast_decode,
    )  # fmt: skip
    workers = Workers.asked(threads, progress)
    is_exact = isinstance(settings, ExactSettings)
    picture = take_stored(image, max_pixels).for_goal(is_exact, check_nodata(nodata))
    metadata = in_place_of(picture.metadata, metadata)
    if tune == "visual" and is_linear_light(metadata):
        notice(
            "the values are linear light, and tune visual expects a gamma curve, so shadows will "
            "look blotchy; convert the picture to sRGB first, or raise the quality"
        )
    clears = clears_hidden(clear_hidden, tune)
    source = Source.of(picture.pixels, metadata, picture.nodata, clears)
    if metadata.palette is not None:
        source, settings = _keeping_indices(source, settings)
    return _encode_source(source, settings, max_pixels, backend, workers)


def _keeping_indices(source: Source, settings: Settings) -> tuple[Source, Settings]:
    """A palette is of use only while each colour is exact, so a bound becomes 0."""
    assert source.metadata.palette is not None
    if not isinstance(settings, ExactSettings):
        reason = "only lossless and max_error keep its colours"
    elif source.hidden is not None:
        reason = "the colour under alpha 0 was cleared"
    elif indices_or_none(source.metadata.palette, source.pixels) is None:
        reason = "the picture has other colours"
    else:
        return source, replace(settings, max_error=0)
    notice(f"the palette and its indices were left out, as {reason}")
    return replace(source, metadata=replace(source.metadata, palette=None)), settings


def _encode_source(
    source: Source, settings: Settings, max_pixels: int, backend: str, workers: Workers
) -> bytes:
    _check_padding(source, settings, max_pixels)
    kernels = backends.select(backend)
    asked, workers = workers, backends.usable_threads(kernels, workers)
    if isinstance(settings, ExactSettings):
        return exact.encode_within(settings.max_error, source, settings.effort, kernels, workers)
    if isinstance(settings, Classic):
        pixels, layout = source.base_image, source.base_layout
        coded = classic.encode(pixels, layout, settings, kernels, asked)
        return Finisher(source, DEFAULT_EFFORT, kernels, workers).finish(coded)
    decoder = partial(decode, max_pixels=max_pixels, backend=backend, threads=asked.threads)
    return goals.encode(source, settings, kernels, workers, decoder)


def _check_padding(source: Source, settings: Settings, max_pixels: int) -> None:
    box = source.exact_layout.box
    height, width = settings.grid(box, 0).shape if isinstance(settings, Classic) else canvas_of(box)
    check_padding(width, height, max_pixels)
