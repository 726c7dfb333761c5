"""`fraccodec bench`: size, quality and speed beside other codecs."""

import warnings
from pathlib import Path
from typing import Annotated, NoReturn

import typer
from typer import Argument, BadParameter, Option

from fraccodec.errors import BackendError

CODECS = "hybrid, no-maps, fractal, classic, jpeg, webp, jpeg2000, avif, avif-psnr"


def bench(
    images: Annotated[list[Path], Argument(help="Image files, and folders to search for them.")],
    out: Annotated[
        Path | None, Option(metavar="FOLDER", help="Also write JSON, CSV, plots and crops here.")
    ] = None,
    codecs: Annotated[
        str,
        Option(
            metavar="A,B",
            help=f"Any of {CODECS}. no-maps is hybrid without maps; avif-psnr is AVIF at speed 4, "
            "4:4:4, tuned for PSNR, and is slow.",
        ),
    ] = "hybrid,fractal,classic,jpeg,webp,jpeg2000,avif",
    anchor: Annotated[
        str, Option(metavar="A,B", help="Codecs to give BD-rates against; they are run too.")
    ] = "jpeg",
    qualities: Annotated[
        str, Option(metavar="Q,Q", help="For hybrid, no-maps and fractal: two or more, 0 to 100.")
    ] = "5,20,35,50,65,80,92",
    effort: Annotated[
        int | None, Option("--effort", "-e", min=1, max=9, help="For hybrid, no-maps and fractal.")
    ] = None,
    grey: Annotated[bool, Option("--grey", help="Convert the images to grey first.")] = False,
    crops: Annotated[
        int, Option(min=0, help="With --out: crops at 0.15, 0.5 and 1.5 bpp of this many images.")
    ] = 1,
    crop_at: Annotated[
        str | None, Option(metavar="X,Y", help="Their centre; by default where edges are densest.")
    ] = None,
    backend: Annotated[str, Option(help="auto, cuda, native or numpy.")] = "auto",
    threads: Annotated[
        int | None, Option(min=1, help="For fraccodec and AVIF; by default, every core.")
    ] = None,
    force: Annotated[bool, Option("--force", "-f", help="Write into a used folder.")] = False,
    quiet: Annotated[bool, Option("--quiet", help="Show no progress.")] = False,
    json: Annotated[bool, Option("--json", help="Print JSON instead of tables.")] = False,
) -> None:
    """Compare size, quality and speed with JPEG, WebP, JPEG 2000 and AVIF.

    Every point is a real file, decoded again.
    BD-rate is the mean change in size at equal quality, where both curves reach.
    It is taken for each image and then averaged; negative is smaller.
    """
    anchors = _names(anchor, "--anchor")
    names = list(dict.fromkeys(_names(codecs, "--codecs") + anchors))
    ladder = sorted(set(_numbers(qualities, "--qualities")))
    if len(ladder) < 2 or ladder[-1] > 100:
        raise BadParameter("give two or more, from 0 to 100", param_hint="--qualities")
    if effort is not None and not {"hybrid", "no-maps", "fractal"} & set(names):
        raise BadParameter("none of these codecs takes an effort", param_hint="--effort")
    centre = None
    if crop_at is not None:
        if len(position := _numbers(crop_at, "--crop-at")) != 2 or out is None:
            raise BadParameter("give X,Y, and --out for the crops", param_hint="--crop-at")
        centre = position[0], position[1]
    try:
        from fraccodec.bench import report, run
    except ModuleNotFoundError as error:
        _fail(f"bench needs {error.name}: pip install 'fraccodec[bench]'")
    from rich.console import Console

    from fraccodec import backends
    from fraccodec.bench.codecs import select
    from fraccodec.bench.results import Results
    from fraccodec.bench.rivals import avif_threads
    from fraccodec.parallel import Workers

    threads = Workers.asked(threads).threads
    options: dict[str, object] = {
        "qualities": ladder, "effort": effort, "grey": grey, "backend": backend, "threads": threads,
    }  # fmt: skip
    with warnings.catch_warnings(record=True, action="always") as notices:
        chosen = select(names, ladder, effort, backend=backend, threads=threads)
    for notice in notices:
        _say(str(notice.message))
    if not chosen:
        _fail("no codec is left to measure")
    if not (files := run.image_files(images)):
        _fail(f"no images in {', '.join(map(str, images))}")
    results = Results(chosen, [name for name in anchors if name in chosen])
    try:
        backends.select(backend)
    except ValueError as error:
        raise BadParameter(str(error), param_hint="--backend") from None
    except BackendError as error:
        _fail(str(error))
    try:
        if out is not None:
            out.mkdir(parents=True, exist_ok=True)
            if not force and any(out.iterdir()):
                _fail(f"{out}: the folder is not empty; add --force to write into it")
        with avif_threads(threads):
            for number, file in enumerate(files, 1):
                if not quiet:
                    _say(f"[{number}/{len(files)}] {file}")
                run.add_image(results, file, grey, _say)
            if not results.images:
                raise typer.Exit(1)
            if json:
                typer.echo(report.as_json(results, options))
            else:
                Console().print(*report.tables(results))
            if out is not None:
                run.write_figures(results, options, out)
                run.write_crops(results, crops, grey, centre, out)
    except OSError as error:
        _fail(f"{error.filename or out}: {error.strerror or error}")
    if failed := len(files) - len(results.images):
        _fail(f"{failed} of {len(files)} images could not be measured")


def _names(text: str, option: str) -> list[str]:
    names = list(dict.fromkeys(name.strip().lower() for name in text.split(",")))
    for name in names:
        if name not in CODECS.split(", "):
            raise BadParameter(f"{name!r} is not one of {CODECS}", param_hint=option)
    return names


def _numbers(text: str, option: str) -> list[int]:
    if not all(part.strip().isdecimal() for part in text.split(",")):
        raise BadParameter(f"{text!r} is not whole numbers between commas", param_hint=option)
    return [int(part) for part in text.split(",")]


def _say(message: str) -> None:
    typer.echo(message, err=True)


def _fail(message: str) -> NoReturn:
    _say(message)
    raise typer.Exit(1)
