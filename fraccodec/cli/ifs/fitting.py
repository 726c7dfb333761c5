"""The commands that fit a transform to a function or an image."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

from fraccodec.cli import files, options, pictures
from fraccodec.cli.messages import BAD_USAGE, FAILURE, CommandError, about, print_result, reporting
from fraccodec.format.limits import MAX_PIXELS

if TYPE_CHECKING:
    from fraccodec.ifs import Fit

Plot = Annotated[
    str | None,
    Option(
        "--plot",
        metavar="PICTURE",
        help="Write a picture of the target, the collage and the attractor to this file.",
    ),
]


def fit_function(
    source: Annotated[
        str,
        Argument(
            metavar="INPUT",
            help="A text file of the function's values at evenly spaced points, or - for stdin.",
        ),
    ],
    column: Annotated[
        int | None,
        Option(
            "--column",
            min=1,
            metavar="N",
            help="Read the values from this column of a table, counting from 1.",
        ),
    ] = None,
    levels: Annotated[
        int,
        Option(
            "--levels",
            metavar="N",
            help="Use maps that shrink by up to 2 to the power N, from 1 to 12. More levels fit "
            "more closely.",
        ),
    ] = 3,
    parents: Annotated[
        int | None,
        Option(
            "--parents",
            metavar="N",
            help="Cut the function into N equal parts, and let each map copy the best of them.  "
            "[default: each map copies the whole function]",
        ),
    ] = None,
    degree: Annotated[
        int,
        Option(
            "--degree",
            metavar="N",
            help="Let each map's factor and offset vary along it, as polynomials of this degree, "
            "from 0 to 5.",
        ),
    ] = 0,
    signed: Annotated[
        bool,
        Option(
            "--signed",
            help="Allow negative factors and offsets. A function with negative values needs this.",
        ),
    ] = False,
    plot: Plot = None,
    output: Annotated[
        str | None,
        Option(
            "--output", "-o", metavar="FILE", help="Write the attractor's values to this text file."
        ),
    ] = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Find maps whose attractor is close to a function.

    It prints two RMS errors: that of the collage, which is the maps applied once to the function,
    and that of the attractor, which they lead to when applied over and over. The exit status is 1
    if they do not converge.
    """
    with reporting():
        from fraccodec import ifs
        from fraccodec.ifs.values import read_values

        sheet = _plot_sheet(plot, output, source, force)
        if output is not None:
            files.check_output(output, [source], force)
        with files.opened(source) as stream:
            if Path(source).is_file() and pictures.is_image(Path(source)):
                raise CommandError(f"{source}: this is an image; fit it with fit-image", BAD_USAGE)
            values = read_values(stream.read(), column)
            fit = ifs.fit_function(
                values, levels, parents=parents, degree=degree, nonnegative=not signed
            )
        if sheet is not None:
            sheet.write(pictures.pixels_of(fit.plot()))
        if output is not None and fit.converged:
            text = "".join(f"{value!r}\n" for value in fit.attractor.tolist())
            files.write(output, text.encode(), [source], force)
        _report(fit, {"samples": len(values)}, as_json, plot, output)


def fit_image(
    source: options.Image,
    block: options.Block = 8,
    grey: Annotated[
        str,
        Option(
            "--grey",
            metavar="KIND",
            help="Choose how a map changes grey values. affine multiplies them by a contrast and "
            "adds an offset. With plane the offset varies across the block, and with place "
            "the contrast does too. all-maps sums all eight rotations and reflections.",
        ),
    ] = "affine",
    searchless: Annotated[
        bool,
        Option(
            "--no-search",
            help="Do not search, but copy each block from the larger block that contains it.",
        ),
    ] = False,
    max_contrast: Annotated[
        float | None,
        Option(
            "--max-contrast",
            min=0,
            metavar="C",
            help="Limit the factor by which a map multiplies grey values. With 0.9, the fit "
            "always converges.",
        ),
    ] = None,
    plot: Plot = None,
    output: Annotated[
        str | None,
        Option("--output", "-o", metavar="IMAGE", help="Write the attractor to this image file."),
    ] = None,
    backend: options.Backend = "auto",
    threads: options.Threads = None,
    max_pixels: options.MaxPixels = MAX_PIXELS,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Find maps whose attractor is close to an image.

    Colour is reduced to brightness. It prints two RMS errors: that of the collage, which is the
    maps applied once to the image, and that of the attractor, which they lead to when applied over
    and over. The exit status is 1 if they do not converge.
    """
    with reporting():
        from fraccodec import ifs
        from fraccodec.pixels.planes import layout_of

        sheet = _plot_sheet(plot, output, source, force)
        drawing = None if output is None else pictures.Drawing(output, [source], force)
        pixels = pictures.read_upright(source, max_pixels).pixels
        with about(source):
            fit = ifs.fit_image(
                pixels, block, grey=grey, search=not searchless, max_contrast=max_contrast,
                backend=backend, threads=threads,
            )  # fmt: skip
        layout = layout_of(pixels)
        if sheet is not None:
            sheet.write(pictures.pixels_of(fit.plot()))
        if drawing is not None and fit.converged:
            levels = fit.attractor.round().clip(0, 2**layout.bit_depth - 1)
            drawing.write(levels.astype(pixels.dtype), layout.bit_depth)
        _report(fit, {"width": layout.width, "height": layout.height}, as_json, plot, output)


def _plot_sheet(
    plot: str | None, output: str | None, source: str, force: bool
) -> pictures.Drawing | None:
    if plot is None:
        return None
    if output is not None and os.path.realpath(plot) == os.path.realpath(output):
        raise CommandError(f"{output}: --plot and --output cannot share it", BAD_USAGE)
    return pictures.Drawing(plot, [source], force)


def _report(
    fit: "Fit[Any]", size: dict[str, int], as_json: bool, plot: str | None, output: str | None
) -> None:
    """Print the errors, and fail if there is no attractor."""
    counts = size | {"maps": len(fit.transform)}
    facts = counts | {
        "collage_error": fit.collage_error,
        "error": fit.error,
        "converged": fit.converged,
    }
    rows = {name: f"{count:,}" for name, count in counts.items()} | {
        "collage error": f"{fit.collage_error:.6g}",
        "error": f"{fit.error:.6g}",
        "converged": "yes" if fit.converged else "no",
    }
    text = "\n".join(f"{label:<15}{value}" for label, value in rows.items())
    print_result(facts, text, as_json, plot, output)
    if not fit.converged:
        if output is not None:
            raise CommandError(f"{output}: not written, as there is no attractor")
        raise Exit(FAILURE)
