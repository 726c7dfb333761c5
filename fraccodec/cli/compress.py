"""`fraccodec compress`."""

import math
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import fraccodec
from fraccodec.cli import files, options
from fraccodec.cli.conversion import Conversion, Converted, Job
from fraccodec.cli.messages import reporting
from fraccodec.format.limits import MAX_PIXELS

if TYPE_CHECKING:
    from fraccodec.format.arrays import Pixels


def compress(
    source: Annotated[str, Argument(metavar="INPUT", help="An image, a folder, or - for stdin.")],
    output: Annotated[
        str | None,
        Argument(metavar="OUTPUT", help="A file, a folder, or -.  [default: INPUT as .frac]"),
    ] = None,
    quality: Annotated[
        float | None,
        Option(
            "--quality",
            "-q",
            metavar="0-100",
            help="Higher is closer to the original.  [default: 75]",
        ),
    ] = None,
    size: Annotated[
        str | None,
        Option("--size", metavar="BYTES", help="The most for the whole file, such as 20k."),
    ] = None,
    bpp: Annotated[
        float | None, Option("--bpp", metavar="BITS", help="The most bits per pixel.")
    ] = None,
    psnr: Annotated[float | None, Option("--psnr", metavar="DB", help="The least PSNR.")] = None,
    effort: Annotated[
        int | None,
        Option("--effort", "-e", metavar="1-9", help="1 is fastest, 9 smallest.  [default: 5]"),
    ] = None,
    mode: Annotated[
        str,
        Option(
            "--mode",
            metavar="MODE",
            help="hybrid (smallest), fractal (enlarges best) or classic (textbook).",
        ),
    ] = "hybrid",
    block: Annotated[
        int | None,
        Option("--block", metavar="N", help="classic: a range's side, 2 to 32.  [default: 8]"),
    ] = None,
    step: Annotated[
        int | None,
        Option(
            "--step",
            metavar="N",
            help="classic: pixels between domains.  [default: twice the block]",
        ),
    ] = None,
    window: Annotated[
        int | None,
        Option("--window", metavar="N", help="classic: how far to search.  [default: everywhere]"),
    ] = None,
    residual: Annotated[
        bool | None,
        Option(
            "--residual/--no-residual",
            help="fractal: without it, maps and means alone.  [default: on]",
        ),
    ] = None,
    maps: Annotated[
        bool | None,
        Option(
            "--maps/--no-maps",
            help="hybrid and fractal: off, to measure what they earn.  [default: on]",
        ),
    ] = None,
    strip: Annotated[
        bool, Option("--strip", help="Drop EXIF and XMP, and turn the pixels upright.")
    ] = False,
    backend: options.Backend = "auto",
    threads: options.Threads = None,
    max_pixels: options.MaxPixels = MAX_PIXELS,
    force: options.Force = False,
    quiet: options.Quiet = False,
    as_json: options.Json = False,
) -> None:
    """Compress an image, or a folder of them, to .frac.

    Give at most one of --quality, --size, --bpp and --psnr.
    """
    from fraccodec.encoder.settings import check_settings
    from fraccodec.images.orientation import upright

    settings = options.given(
        mode=mode, quality=quality, size=size, bpp=bpp, psnr=psnr, effort=effort,
        block=block, step=step, window=window, residual=residual, maps=maps,
    )  # fmt: skip

    def convert(job: Job) -> Converted:
        pixels, metadata, input_bytes = files.read_image(job.source, max_pixels)
        if strip:
            pixels, metadata = upright(pixels, metadata)
            metadata = fraccodec.Metadata(icc_profile=metadata.icc_profile, dpi=metadata.dpi)
        running = options.given(backend=backend, threads=job.threads, max_pixels=max_pixels)
        data = fraccodec.encode(
            pixels, metadata=metadata, progress=job.progress, **settings, **running
        )
        if quiet and not as_json:  # nobody will see the PSNR, which takes a decode
            return Converted(data, input_bytes, {}, "")
        return Converted(data, input_bytes, *_measure(pixels, data, running))

    with reporting():
        check_settings(**settings)
        options.check_backend(backend)
        Conversion(convert, files.is_image, ".frac", threads, force, quiet, as_json).run(
            source, output
        )


def _measure(pixels: "Pixels", data: bytes, running: dict[str, Any]) -> tuple[dict[str, Any], str]:
    from fraccodec.pixels.fidelity import psnr

    info = fraccodec.info(data)
    decibels = psnr(pixels, fraccodec.decode(data, **running), info.bit_depth)
    ratio, bpp = pixels.nbytes / len(data), 8 * len(data) / (info.width * info.height)
    facts = {
        "width": info.width, "height": info.height, "mode": info.mode, "ratio": ratio, "bpp": bpp,
        "psnr": decibels if math.isfinite(decibels) else None,  # JSON has no infinity
    }  # fmt: skip
    return facts, f"ratio {ratio:.1f}:1, {bpp:.3f} bpp, PSNR {decibels:.2f} dB"
