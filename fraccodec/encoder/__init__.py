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
    """Compress an image, and return the bytes of a .frac file.

    Give at most one goal: `quality`, `size`, `bpp`, `psnr`, `lossless` or `max_error`. The first
    four are for `hybrid` and `fractal` mode. The last two use the exact coder, which takes `effort`
    but no `mode` or other option of a mode. An option that does not apply raises `ValueError`.

    A `size`, `bpp` or `psnr` that is beyond reach raises `TargetError`, and one that is met with
    much to spare gives a warning. With any goal, NaN and the infinities are kept exactly.

    Args:
        image: A Pillow image, or an array of shape (H, W) or (H, W, 1 to 4). The array's dtype is
            uint8, uint16, int8, int16 or float32.
        quality: A number from 0 to 100, where higher is closer to the original. The default is 75.
            Above 95, 16-bit and float data goes to the exact coder, and 100 keeps all 16 bits. In
            `hybrid` mode, a picture of few colours may be kept exactly, if that is smaller.
        size: The most bytes that the whole file may take, as a number or as text such as "20k"
            (20,000) or "1.5M". The file comes within 3% of it.
        bpp: The same limit as `size`, given in bits per pixel.
        psnr: The least PSNR over the colour channels, in dB. The result is at most 0.2 dB above it.
            The peak is 2^`Info.bit_depth` − 1, or for floats the range of the values.
        lossless: Keep every value exactly. Float data needs `max_error` instead.
        max_error: The most that any value may change, in the image's own units.
        nodata: A value that marks missing data. It is kept exactly, with any goal.
        clear_hidden: Drop the colour of pixels whose alpha is 0, so that it costs almost nothing
            and `psnr` counts only what shows. By default this is done only with `tune="visual"`.
        mode: "hybrid" makes the smallest files. "fractal" is decoded by iteration, and enlarges
            best. "classic" is the textbook scheme with blocks of one size.
        tune: "visual" spends the bits where the eye notices them, and suits pictures that people
            look at. The default, "psnr", gives the least squared error.
        effort: A number from 1 (fastest) to 9 (smallest file). The default is 5. `classic` mode
            does not take it.
        block, step, window: These set up the search in `classic` mode, as they do for `match`.
        maps: False stops `hybrid` or `fractal` mode from predicting blocks from similar parts of
            the picture. Use it to measure how much that saves.
        residual: False makes `fractal` mode use maps alone, and store no correction of what they
            miss. It cannot be combined with `maps=False` or `tune="visual"`.
        fast_decode: Leave the post-filter and template matching out of `hybrid` or `fractal` mode.
            The file is somewhat larger, and decodes sooner.
        metadata: A `Metadata` to store in place of the image's own. `Metadata()` stores none,
            except for the image's `white` and `palette`, which describe its pixels.
        max_pixels: An image with more pixels than this raises `LimitError`.
        backend: The code that does the work: "native" is C, "cuda" uses an NVIDIA GPU, and "numpy"
            is the slow reference. "auto" chooses for you. All of them give the same result.
        threads: The number of threads to use. The default is one for each core.
        progress: A function that is called from time to time with the fraction done, from 0 to 1.
    """
    settings = check_settings(
        mode, quality=quality, size=size, bpp=bpp, psnr=psnr, effort=effort, maps=maps,
        residual=residual, block=block, step=step, window=window, lossless=lossless,
        max_error=max_error, tune=tune, clear_hidden=clear_hidden, fast_decode=fast_decode,
    )  # fmt: skip
    workers = Workers.asked(threads, progress)
    source, settings = prepare(image, settings, nodata, clear_hidden, tune, metadata, max_pixels)
    return encode_source(source, settings, max_pixels, backend, workers)


def prepare(
    image: object,
    settings: Settings,
    nodata: float | None,
    clear_hidden: bool | None,
    tune: str | None,
    metadata: Metadata | None,
    max_pixels: int,
) -> tuple[Source, Settings]:
    """The first half of `encode`. A palette may tighten the settings."""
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
        return _keeping_indices(source, settings)
    return source, settings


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


def encode_source(
    source: Source,
    settings: Settings,
    max_pixels: int,
    backend: str,
    workers: Workers,
    decoder: goals.DecodeFile | None = None,
) -> bytes:
    """The second half. `decoder` is for a caller who wants to keep what a PSNR goal decodes."""
    _check_padding(source, settings, max_pixels)
    kernels = backends.select(backend)
    asked, workers = workers, backends.usable_threads(kernels, workers)
    if isinstance(settings, ExactSettings):
        return exact.encode_within(settings.max_error, source, settings.effort, kernels, workers)
    if isinstance(settings, Classic):
        pixels, layout = source.base_image, source.base_layout
        # Its time goes to the search, where NumPy releases the GIL, so threads always help.
        coded = classic.encode(pixels, layout, settings, kernels, asked)
        return Finisher(source, DEFAULT_EFFORT, kernels, workers).finish(coded)
    threads = 1 if asked.spare else asked.threads  # in a batch, the others have their own pictures
    usual = partial(decode, max_pixels=max_pixels, backend=kernels.name, threads=threads)
    return goals.encode(source, settings, kernels, workers, decoder or usual)


def _check_padding(source: Source, settings: Settings, max_pixels: int) -> None:
    box = source.exact_layout.box
    height, width = settings.grid(box, 0).shape if isinstance(settings, Classic) else canvas_of(box)
    check_padding(width, height, max_pixels)
