"""The `fraccodec` command. NumPy, Pillow and rich are imported only once a command runs."""

import atexit
import gc
import io
import signal
import sys
from typing import Annotated

import typer

import fraccodec
from fraccodec.cli.on_demand import group_of

_YOUNG_OBJECTS = 100_000
_COMMANDS = {
    "compress": "compress.compress",
    "decompress": "decompress.decompress",
    "info": "info.info",
    "bench": "bench.bench",
    "backends": "backends.backends",
    "similarity": "similarity.app",
    "ifs": "ifs.app",
}

app = typer.Typer(
    cls=group_of(_COMMANDS),
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,  # rich is slow to load, and reads "[red]" in a name as markup
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"fraccodec {fraccodec.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_show_version, is_eager=True, help="Show the version and exit."
        ),
    ] = False,
) -> None:
    """Compress images with a fractal codec, which predicts blocks from similar parts of the
    picture.

    \b
      fraccodec compress photo.png
      fraccodec decompress photo.frac copy.png

    Add --help after a command to see its options.
    """


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a name need not be valid in any encoding
            is_utf8 = stream.encoding.lower() == "utf-8"
            stream.reconfigure(errors="surrogateescape" if is_utf8 else "backslashreplace")
    # Unwind as for Ctrl-C, so that no temporary file is left.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    # Imports make many objects and no garbage, so collections at the start and end only take time.
    gc.set_threshold(_YOUNG_OBJECTS)
    atexit.register(gc.freeze)
    app(prog_name="fraccodec")
