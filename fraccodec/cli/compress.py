"""`fraccodec compress`."""

import math
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import fraccodec
from fraccodec.cli import options, pictures
from fraccodec.cli.conversion import Conversion, Converted, Job
from fraccodec.cli.messages import holding_notices, reporting
from fraccodec.errors import notice
from fraccodec.format.limits import MAX_PIXELS
from fraccodec.format.metadata import METADATA_NAMES, Metadata

if TYPE_CHECKING:
    from fraccodec.encoder.source import Source
    from fraccodec.format.arrays import Numbers
    from fraccodec.images.picture import Picture


def compress(
    source: Annotated[
        str, Argument(metavar="INPUT", help="The image or folder to compress, or - for stdin.")
    ],
    output: Annotated[
        str | None,
        Argument(
            metavar="OUTPUT",
            help="The file or folder to write, or - for stdout. A folder as INPUT needs a folder "
            "here.  [default: INPUT with the extension .frac]",
        ),
    ] = None,
    quality: Annotated[
        float | None,
        Option(
            "--quality",
            "-q",
            metavar="0-100",
            help="A higher quality is closer to the original, and makes a larger file.  [default: "
            "75]",
        ),
    ] = None,
    size: Annotated[
        str | None,
        Option(
            "--size",
            metavar="BYTES",
            help="Make the whole file at most this large, such as 20000, 20k or 1.5M.",
        ),
    ] = None,
    bpp: Annotated[
        float | None,
        Option("--bpp", metavar="BITS", help="Spend at most this many bits per pixel."),
    ] = None,
    psnr: Annotated[
        float | None,
        Option(
            "--psnr",
            metavar="DB",
            help="Reach at least this peak signal-to-noise ratio, in decibels.",
        ),
    ] = None,
    lossless: Annotated[
        bool,
        Option(
            "--lossless", help="Keep every value exactly. Float data needs --max-error instead."
        ),
    ] = False,
    max_error: Annotated[
        float | None,
        Option(
            "--max-error",
            metavar="E",
            help="Change no value by more than this, in the image's own units.",
        ),
    ] = None,
    nodata: Annotated[
        float | None,
        Option(
            "--nodata",
            metavar="VALUE",
            help="Treat this value as missing data, and keep it exactly.",
        ),
    ] = None,
    tune: Annotated[
        str | None,
        Option(
            "--tune",
            metavar="FOR",
            help="Give visual for pictures that people look at, or psnr for the least squared "
            "error, which suits data.  [default: psnr]",
        ),
    ] = None,
    effort: Annotated[
        int | None,
        Option(
            "--effort",
            "-e",
            metavar="1-9",
            help="Effort 1 is the fastest, and 9 makes the smallest file.  [default: 5]",
        ),
    ] = None,
    mode: Annotated[
        str,
        Option(
            "--mode",
            metavar="MODE",
            help="Choose the method. hybrid makes the smallest files, fractal enlarges best, and "
            "classic is the textbook scheme.",
        ),
    ] = "hybrid",
    block: Annotated[
        int | None,
        Option(
            "--block",
            metavar="N",
            help="In classic mode, cut the picture into blocks (ranges) of this side: 2, 4, 8, 16 "
            "or 32 pixels.  [default: 8]",
        ),
    ] = None,
    step: Annotated[
        int | None,
        Option(
            "--step",
            metavar="N",
            help="In classic mode, try a block to copy from (a domain) every N pixels. N must be "
            "even.  [default: twice the block]",
        ),
    ] = None,
    window: Annotated[
        int | None,
        Option(
            "--window",
            metavar="N",
            help="In classic mode, look for a match only within N pixels of each block.  "
            "[default: the whole picture]",
        ),
    ] = None,
    residual: Annotated[
        bool | None,
        Option(
            "--residual/--no-residual",
            help="Store a correction for what the maps miss. In fractal mode, turn it off to use "
            "maps alone.  [default: on]",
        ),
    ] = None,
    maps: Annotated[
        bool | None,
        Option(
            "--maps/--no-maps",
            help="Predict blocks from similar parts of the picture. In hybrid or fractal mode, "
            "turn it off to measure how much that saves.  [default: on]",
        ),
    ] = None,
    clear_hidden: Annotated[
        bool | None,
        Option(
            "--clear-hidden/--no-clear-hidden",
            help="Drop the colour of fully transparent pixels, which saves space.  [default: only "
            "with --tune visual]",
        ),
    ] = None,
    fast_decode: Annotated[
        bool,
        Option(
            "--fast-decode", help="Make a somewhat larger file that decodes in about half the time."
        ),
    ] = False,
    strip: Annotated[
        bool,
        Option(
            "--strip",
            help="Rotate the picture upright, and drop its EXIF, XMP, text and GeoTIFF tags.",
        ),
    ] = False,
    keep_time: options.KeepTime = False,
    backend: options.Backend = "auto",
    threads: options.Threads = None,
    max_pixels: options.MaxPixels = MAX_PIXELS,
    force: options.Force = False,
    quiet: options.Quiet = False,
    as_json: options.Json = False,
) -> None:
    """Compress an image, or a folder of them, to .frac.

    \b
      fraccodec compress photo.png
      fraccodec compress photo.png small.frac --size 20k
      fraccodec compress scans/ archive/ --lossless

    \b
    Give at most one of these goals:
    --quality, --size, --bpp, --psnr, --lossless or --max-error.
    """
    from fraccodec.encoder import encode_source, prepare
    from fraccodec.encoder.settings import check_settings
    from fraccodec.parallel import Workers

    settings = options.given(
        mode=mode, quality=quality, size=size, bpp=bpp, psnr=psnr, effort=effort,
        block=block, step=step, window=window, residual=residual, maps=maps,
        lossless=lossless, max_error=max_error, nodata=nodata, clear_hidden=clear_hidden,
        tune=tune, fast_decode=fast_decode,
    )  # fmt: skip

    is_exact = lossless or max_error is not None

    def convert(job: Job) -> Converted:
        with holding_notices() as notices:
            picture, input_bytes = pictures.read_for_goal(job.source, max_pixels, is_exact, nodata)
        pixels, metadata = picture.pixels, picture.metadata
        losses = [each.removeprefix(f"{job.source}: ") for each in dict.fromkeys(notices)]
        if strip:
            pixels, metadata, dropped = _stripped(pixels, metadata)
            losses += [f"--strip dropped the {name}" for name in dropped]
        running = options.given(backend=backend, threads=job.threads, max_pixels=max_pixels)
        decoder = lru_cache(1)(partial(fraccodec.decode, **running))  # --psnr has just used it
        original, own = prepare(
            pixels, checked, picture.nodata, clear_hidden, tune, metadata, max_pixels
        )
        workers = Workers.asked(job.threads, job.progress)
        data = encode_source(original, own, max_pixels, backend, workers, decoder)
        _mention_wrong_extension(job.output)
        if len(data) > input_bytes:
            notice(f"the result is larger than this file: {len(data):,} bytes from {input_bytes:,}")
        if quiet and not as_json:  # nobody will see the PSNR, which takes a decode
            return Converted(data, input_bytes, {}, "")
        if original.hidden is not None:
            losses.append("the colour under alpha 0 was cleared")
        decoded = decoder(data)
        facts, line = _measure(original, data, decoded)
        is_copy = _are_identical(pixels, decoded)
        facts |= {"kind": picture.kind, "identical": is_copy, "losses": losses}
        facts["doubts"] = _doubts(picture, metadata, data, is_exact)
        line = f"{len(data) / input_bytes:.0%} of the input file, {line}"
        return Converted(data, input_bytes, facts, line)

    with reporting():
        checked = check_settings(**settings)
        options.check_backend(backend)
        Conversion(
            convert=convert,
            is_input=pictures.is_image,
            suffix=".frac",
            threads=threads,
            force=force,
            quiet=quiet,
            as_json=as_json,
            keep_time=keep_time,
            gives_verdict=True,
        ).run(source, output)


def _mention_wrong_extension(output: str) -> None:
    extension = Path(output).suffix.lower()
    # The first test spares loading all of Pillow's plugins.
    if extension not in ("", ".frac") and (kind := pictures.named_format(extension)):
        notice(f"{output} is a .frac file, although its name says {kind}")


def _stripped(pixels: "Numbers", metadata: Metadata) -> "tuple[Numbers, Metadata, list[str]]":
    """Upright, with only what it takes to read the values rightly; and the names of the rest."""
    from fraccodec.images.orientation import upright
    from fraccodec.images.tags import sample_tags

    pixels, metadata = upright(pixels, metadata)
    bare = replace(metadata, exif=None, xmp=None, text=None, tiff_tags=sample_tags(metadata))
    changed = (item for item in METADATA_NAMES if getattr(bare, item) != getattr(metadata, item))
    return pixels, bare, [METADATA_NAMES[item] for item in changed]


def _are_identical(original: "Numbers", decoded: "Numbers") -> bool:
    """Bit for bit, with alpha and no-data."""
    from fraccodec.format.geometry import strips

    if (original.shape, original.dtype.name) != (decoded.shape, decoded.dtype.name):
        return False
    return all(
        original[rows].astype(decoded.dtype).tobytes() == decoded[rows].tobytes()
        for rows in strips(original.shape)
    )


def _doubts(picture: "Picture", metadata: Metadata, data: bytes, is_exact: bool) -> list[str]:
    """Why the original must be kept even if the pixels came back and there was no notice."""
    from fraccodec.images.proved import PROVED

    doubts = [] if is_exact else list(picture.changes)  # which otherwise had their notices
    if picture.kind not in PROVED:
        doubts.append(f"{picture.kind} is not a kind that is proved to come back whole")
    if fraccodec.info(data).metadata != metadata:
        doubts.append("the metadata in the output is not the same")
    return doubts


def _measure(original: "Source", data: bytes, decoded: "Numbers") -> tuple[dict[str, Any], str]:
    from fraccodec.pixels.fidelity import errors_of

    info = fraccodec.info(data)
    errors = errors_of(original.pixels, decoded, original.shown)
    exceptions = original.survey.exceptions
    set_aside = 0 if exceptions is None else int(exceptions.sum())
    ratio = original.pixels.nbytes / len(data)
    bpp = 8 * len(data) / (info.width * info.height)
    facts = {
        "width": info.width,
        "height": info.height,
        "mode": info.mode,
        "ratio": ratio,
        "bpp": bpp,
        "psnr": _finite(errors.psnr),
        "largest_error": errors.largest,
        "nodata": _finite(info.nodata),
        "set_aside": set_aside,
    }
    line = (
        f"ratio {ratio:.1f}:1 to raw pixels, {bpp:.3f} bpp, PSNR {errors.psnr:.2f} dB, "
        f"largest error {errors.largest:g}"
    )
    if set_aside:
        line += f" (beside {set_aside:,} no-data or far-off values, kept exactly)"
    return facts, line


def _finite(number: float | None) -> float | None:
    """JSON has no infinity."""
    return number if number is not None and math.isfinite(number) else None
