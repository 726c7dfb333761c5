"""The commands that draw or measure a system."""

from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from fraccodec.cli import files, options, pictures
from fraccodec.cli.messages import BAD_USAGE, PIPE, CommandError, print_result, reporting

if TYPE_CHECKING:
    from fraccodec.ifs import IFS
    from fraccodec.ifs.raster import Mask

System = Annotated[
    str,
    Argument(
        metavar="SYSTEM",
        help="The name of a built-in system (see `fraccodec ifs list`), a .json or .ifs file, "
        "or - for stdin.",
    ),
]
Output = Annotated[str, Argument(metavar="OUTPUT", help="The image to write, or - for stdout.")]
Name = Annotated[
    str | None,
    Option(
        "--name",
        metavar="NAME",
        help="Use the system of this name, if the file holds several.  [default: the first]",
    ),
]
Size = Annotated[
    int,
    Option("--size", min=1, max=4096, metavar="N", help="Draw the system this many pixels wide."),
]
Steps = Annotated[
    int | None,
    Option(
        "--steps",
        min=0,
        metavar="N",
        help="Apply the maps only N times.  [default: draw the limit]",
    ),
]
Start = Annotated[
    str | None,
    Option(
        "--start",
        metavar="IMAGE",
        help="Start the steps from the dark part of this image.  [default: the attractor's "
        "convex hull]",
    ),
]


def list_names() -> None:
    """List the names of the built-in systems."""
    with reporting():
        from fraccodec.ifs import IFS

        print("\n".join(IFS.names()), flush=True)


def attractor(
    source: System,
    output: Output,
    name: Name = None,
    size: Size = 512,
    steps: Steps = None,
    start: Start = None,
    force: options.Force = False,
) -> None:
    """Draw a system's attractor, black on white.

    \b
      fraccodec ifs attractor fern fern.png

    The attractor is the shape that the system's maps lead to when they are applied over and over.
    """
    with reporting():
        from fraccodec.ifs.drawing import drawn

        system = _system(source, name)
        drawing = _drawing(output, source, start, force)
        mask = system.attractor(size, steps=steps, start=_start(start, system))
        drawing.write(drawn(mask))


def measure(
    source: System,
    output: Output,
    name: Name = None,
    size: Size = 512,
    steps: Steps = None,
    force: options.Force = False,
) -> None:
    """Draw a system's invariant measure.

    The measure shows how the maps' probabilities spread mass over the attractor. More mass is drawn
    darker, or taller for a system of the line.
    """
    with reporting():
        from fraccodec.ifs.drawing import drawn

        system = _system(source, name)
        drawing = _drawing(output, source, None, force)
        drawing.write(drawn(system.measure(size, steps=steps)))


def stages(
    source: System,
    output: Output,
    name: Name = None,
    size: Size = 256,
    steps: Annotated[
        int,
        Option("--steps", min=0, max=47, metavar="N", help="Draw the start and this many steps."),
    ] = 5,
    start: Start = None,
    of_measure: Annotated[
        bool, Option("--measure", help="Draw the steps towards the invariant measure instead.")
    ] = False,
    force: options.Force = False,
) -> None:
    """Draw each step towards the attractor, in one picture."""
    with reporting():
        from fraccodec.ifs.drawing import drawn, sheet

        system = _system(source, name)
        drawing = _drawing(output, source, start, force)
        endless = system.stages(size, start=_start(start, system), measure=of_measure)
        drawing.write(sheet([drawn(stage) for stage in islice(endless, steps + 1)]))


def dimension(source: System, name: Name = None, as_json: options.Json = False) -> None:
    """Print the fractal dimension of a system's attractor.

    If only an upper bound is known, it prints "at most", the bound and the reason.
    """
    with reporting():
        value, doubt = _system(source, name).dimension_with_doubt()
        facts = {"dimension": value, "exact": doubt is None, "reason": doubt}
        line = f"at most {value:.6f}: {doubt}" if doubt else f"{value:.6f}"
        print_result(facts, line, as_json)


def _system(source: str, name: str | None) -> "IFS":
    """A file comes before a named system."""
    from fraccodec.ifs import IFS
    from fraccodec.ifs.files import read

    path = Path(source)
    is_word = source != PIPE and path.name == source and not path.suffix
    if is_word and not path.is_file():
        if name is not None:
            raise CommandError(
                f"{source}: there is no such file for --name to pick from", BAD_USAGE
            )
        return IFS.named(source)
    with files.opened(source) as stream:
        return IFS(*read(stream.read(), path.suffix, name))


def _start(image: str | None, system: "IFS") -> "Mask | None":
    from fraccodec.ifs.drawing import dark_part

    if image is None:
        return None
    mask = dark_part(pictures.read_upright(image).pixels)
    if not mask.any():
        raise CommandError(f"{image}: nothing in it is darker than middle grey")
    return mask if system.offsets.shape[1] == 2 else mask.sum(axis=0) > 0


def _drawing(output: str, source: str, start: str | None, force: bool) -> pictures.Drawing:
    return pictures.Drawing(output, [source] if start is None else [source, start], force)
