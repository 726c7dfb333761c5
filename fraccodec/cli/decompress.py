"""`fraccodec decompress`."""

from typing import Annotated

from typer import Argument, Option

import fraccodec
from fraccodec.cli import files, options
from fraccodec.cli.conversion import Conversion, Converted, Job
from fraccodec.cli.messages import reporting
from fraccodec.format.limits import MAX_PIXELS


def decompress(
    source: Annotated[
        str, Argument(metavar="INPUT", help="A .frac file, a folder, or - for stdin.")
    ],
    output: Annotated[
        str | None,
        Argument(metavar="OUTPUT", help="A file, a folder, or -.  [default: INPUT as .png]"),
    ] = None,
    scale: Annotated[
        str, Option("--scale", metavar="FACTOR", help="A power of two from 1/8 to 8.")
    ] = "1",
    region: Annotated[
        str | None,
        Option(
            "--region", metavar="L,T,R,B", help="Only this part, in stored pixels before scaling."
        ),
    ] = None,
    iterations: Annotated[
        int | None,
        Option("--iterations", min=0, metavar="N", help="classic and fractal: sweeps to run."),
    ] = None,
    backend: options.Backend = "auto",
    threads: options.Threads = None,
    max_pixels: options.MaxPixels = MAX_PIXELS,
    force: options.Force = False,
    quiet: options.Quiet = False,
    as_json: options.Json = False,
) -> None:
    """Decompress a .frac file, or a folder of them.

    OUTPUT's extension chooses the format. The picture is written upright.
    """
    from fraccodec.images.orientation import upright
    from fraccodec.images.writing import image_file

    def convert(job: Job) -> Converted:
        kind = files.image_format(job.output)
        with files.opened(job.source) as stream:
            data = stream.read()
        pixels = fraccodec.decode(
            data, backend=backend, threads=job.threads, max_pixels=max_pixels, **view
        )
        job.progress(1.0)
        info = fraccodec.info(data)
        pixels, metadata = upright(pixels, info.metadata)
        height, width = pixels.shape[:2]
        facts = {"width": width, "height": height, "format": kind}
        picture = image_file(pixels, metadata, info.bit_depth, kind)
        return Converted(picture, len(data), facts, f"{width}×{height} {kind}")

    with reporting():
        view = options.given(scale=_factor(scale), region=_edges(region), iterations=iterations)
        options.check_backend(backend)
        Conversion(convert, files.is_frac, ".png", threads, force, quiet, as_json).run(
            source, output
        )


def _factor(text: str) -> float:
    from fractions import Fraction

    from fraccodec.decoder.scale import SCALES

    try:
        return SCALES[SCALES.index(Fraction(text))]
    except (ValueError, ZeroDivisionError):
        raise ValueError(f"--scale must be a power of two from 1/8 to 8, not {text!r}") from None


def _edges(text: str | None) -> tuple[int, ...] | None:
    if text is None:
        return None
    edges = text.split(",")
    if len(edges) != 4 or not all(edge.strip().isdecimal() for edge in edges):
        raise ValueError(f"--region must be left,top,right,bottom in pixels, not {text!r}")
    return tuple(map(int, edges))
