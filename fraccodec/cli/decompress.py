"""`fraccodec decompress`."""

import os
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

import fraccodec
from fraccodec.cli import files, options, pictures
from fraccodec.cli.conversion import Conversion, Converted, Job
from fraccodec.cli.messages import reporting
from fraccodec.format.limits import MAX_PIXELS

if TYPE_CHECKING:
    from fraccodec.container.chunks import Headers


def decompress(
    source: Annotated[
        str,
        Argument(metavar="INPUT", help="The .frac file or folder to decompress, or - for stdin."),
    ],
    output: Annotated[
        str | None,
        Argument(
            metavar="OUTPUT",
            help="The file or folder to write, or - for stdout. A folder as INPUT needs a folder "
            "here.  [default: INPUT with the extension .png or .tif]",
        ),
    ] = None,
    scale: Annotated[
        str,
        Option(
            "--scale",
            metavar="FACTOR",
            help="Reduce or enlarge the picture by 1/8, 1/4, 1/2, 2, 4 or 8.",
        ),
    ] = "1",
    region: Annotated[
        str | None,
        Option(
            "--region",
            metavar="L,T,R,B",
            help="Decode only the box with these left, top, right and bottom edges. They are in "
            "pixels as stored, before any scaling or rotation.",
        ),
    ] = None,
    iterations: Annotated[
        int | None,
        Option(
            "--iterations",
            min=0,
            metavar="N",
            help="Apply the maps of a classic or fractal file N times, up to 64. A small N shows "
            "the picture while it forms.  [default: the number in the file]",
        ),
    ] = None,
    is_partial: Annotated[
        bool,
        Option(
            "--partial",
            help="Give the intact tiles of a file that is cut short or damaged, and leave the "
            "others blank.",
        ),
    ] = False,
    extension: Annotated[
        str | None,
        Option(
            "--format",
            metavar="EXTENSION",
            help="Write this format, such as jpg, when OUTPUT is a folder or a pipe. With auto, "
            "each picture gets PNG or TIFF, whichever keeps its data.  [default: png, or tif for "
            "signed and float data]",
        ),
    ] = None,
    keep_time: options.KeepTime = False,
    backend: options.Backend = "auto",
    threads: options.Threads = None,
    max_pixels: options.MaxPixels = MAX_PIXELS,
    force: options.Force = False,
    quiet: options.Quiet = False,
    as_json: options.Json = False,
) -> None:
    """Decompress a .frac file, or a folder of them.

    \b
      fraccodec decompress photo.frac copy.png
      fraccodec decompress photo.frac half.jpg --scale 1/2

    The extension of OUTPUT chooses the format. A picture with an EXIF orientation is rotated
    upright.
    """
    from fraccodec.container.chunks import read_headers
    from fraccodec.images.orientation import upright
    from fraccodec.images.writing import image_file

    is_auto = extension == "auto"

    def convert(job: Job) -> Converted:
        with files.opened(job.source) as stream:
            headers, size = read_headers(stream), stream.seek(0, os.SEEK_END)
            header = headers.header
            kind = pictures.output_format(job.output, asked or _usual_format(headers, is_auto))
            stream.seek(0)
            pixels = fraccodec.decode(
                stream, backend=backend, threads=job.threads, max_pixels=max_pixels, **view
            )
        job.progress(1.0)
        pixels, metadata = upright(pixels, headers.metadata)
        picture = image_file(pixels, metadata, header.bit_depth, kind, header.declared_nodata)
        return Converted.picture(picture, size, pixels.shape, kind)

    with reporting():
        view = options.given(scale=_factor(scale), region=_edges(region), iterations=iterations)
        view["partial"] = is_partial
        options.check_backend(backend)
        suffix = None if extension is None or is_auto else f".{extension.removeprefix('.')}"
        asked = None if suffix is None else _asked_format(suffix, source, output)
        Conversion(
            convert=convert,
            is_input=files.is_frac,
            suffix=suffix or partial(_usual_suffix, is_auto=is_auto),
            threads=threads,
            force=force,
            quiet=quiet,
            as_json=as_json,
            keep_time=keep_time,
        ).run(source, output)


def _asked_format(suffix: str, source: str, output: str | None) -> str:
    """The one that --format names, which the name of an output file must not contradict."""
    asked = pictures.named_format(suffix)
    if asked is None:
        raise ValueError(f"--format must be an extension such as png or tif, not {suffix[1:]!r}")
    pictures.check_writable(asked, "--format")
    if output is not None and not Path(source).is_dir() and not Path(output).is_dir():
        named = pictures.named_format(Path(output).suffix)
        if named not in (None, asked):
            raise ValueError(f"--format says {asked}, but {output} says {named}; give only one")
    return asked


def _usual_format(headers: "Headers", is_auto: bool) -> str:
    """Only TIFF holds signed and float pixels, bands, georeferencing and a no-data value."""
    header, metadata = headers.header, headers.metadata
    nodata = metadata.palette.nodata if metadata.palette else header.declared_nodata
    has_tags = metadata.tiff_tags is not None or nodata is not None
    return "TIFF" if not header.dtype.startswith("u") or (is_auto and has_tags) else "PNG"


def _usual_suffix(source: str, is_auto: bool) -> str:
    """What is wrong with a file is reported later."""
    from fraccodec.container.chunks import read_headers

    if Path(source).is_file():  # a pipe can be read only once
        with suppress(OSError, fraccodec.FracError), Path(source).open("rb") as file:
            return ".png" if _usual_format(read_headers(file), is_auto) == "PNG" else ".tif"
    return ".png"


def _factor(text: str) -> float:
    from fractions import Fraction

    from fraccodec.decoder.request import SCALES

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
