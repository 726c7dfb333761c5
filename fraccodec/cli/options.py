"""The options that several commands share."""

from typing import Annotated, Any

from typer import Argument, Option

Image = Annotated[str, Argument(metavar="INPUT", help="The image to read, or - for stdin.")]
Block = Annotated[
    int,
    Option(
        "--block",
        metavar="N",
        help="Cut the image into blocks of this side: 2, 4, 8, 16 or 32 pixels.",
    ),
]
Backend = Annotated[
    str,
    Option(
        "--backend",
        metavar="NAME",
        help="Choose the code that does the work: native (C), cuda (an NVIDIA GPU) or numpy "
        "(slow). All give the same result, and auto picks one for you.",
    ),
]
Threads = Annotated[
    int | None,
    Option("--threads", min=1, metavar="N", help="Use this many threads.  [default: all cores]"),
]
MaxPixels = Annotated[
    int,
    Option("--max-pixels", min=1, metavar="N", help="Refuse an image with more pixels than this."),
]
Force = Annotated[bool, Option("--force", "-f", help="Replace output files that already exist.")]
KeepTime = Annotated[
    bool, Option("--keep-time", help="Give each output file the modification time of its input.")
]
Quiet = Annotated[bool, Option("--quiet", help="Print only notices and errors.")]
Json = Annotated[bool, Option("--json", help="Print the result as JSON.")]


def given(**options: object) -> dict[str, Any]:
    """Those that the user set; the library knows the defaults."""
    return {name: value for name, value in options.items() if value is not None}


def check_backend(name: str) -> None:
    """Once, rather than for each file of a folder."""
    from fraccodec import backends

    if not backends.library(name):
        backends.select(name)
