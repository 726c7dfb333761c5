"""`fraccodec bench`: size, quality and speed beside other codecs."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, BadParameter, Option

from fraccodec.cli import files, pictures
from fraccodec.cli.messages import CommandError, about, reporting, say
from fraccodec.cli.options import Backend, Force, Json, MaxPixels, Quiet, Threads, check_backend
from fraccodec.format.limits import MAX_PIXELS

if TYPE_CHECKING:
    from fraccodec.bench.measure import Meter, Point
    from fraccodec.bench.results import Results
    from fraccodec.format.arrays import UInt8

# The names are repeated from `fraccodec.bench`, which is too slow to load for --help.
ADAPTIVE = (
    "hybrid", "visual", "no-maps", "fractal", "fractal-visual", "fractal-no-maps", "no-residual"
)  # fmt: skip
CODECS = (*ADAPTIVE, "classic", "jpeg", "webp", "jpeg2000", "avif", "avif-psnr", "avif-iq", "jxl")
METRICS = "ssimulacra2", "butteraugli"


def bench(
    context: typer.Context,
    images: Annotated[
        list[Path],
        Argument(metavar="IMAGES...", help="The images to measure, or folders to search for them."),
    ],
    out: Annotated[
        Path | None,
        Option(
            metavar="FOLDER",
            help="Also write JSON, CSV, plots, crops and a page, index.html, into this folder.",
        ),
    ] = None,
    codecs: Annotated[
        str,
        Option(
            metavar="A,B",
            help=f"Compare these codecs. Choose from {', '.join(CODECS)}. "
            "visual and fractal-visual are hybrid and fractal tuned for the eye. "
            "no-maps and fractal-no-maps are the same two modes without maps, "
            "and no-residual is fractal with maps alone. "
            "avif-psnr and avif-iq are AVIF at speed 4, 4:4:4, tuned for PSNR and for the eye, "
            "and are slow. jxl is JPEG XL at effort 7.",
        ),
    ] = "hybrid,fractal,classic,jpeg,webp,jpeg2000,avif",
    anchor: Annotated[
        str,
        Option(metavar="A,B", help="Give BD-rates against these codecs, which are measured too."),
    ] = "jpeg",
    metrics: Annotated[
        str | None,
        Option(
            metavar="A,B",
            help=f"Also measure these perceptual metrics. Choose from {', '.join(METRICS)}. "
            "They are slow, so each codec then runs at only about five settings, which cover "
            "SSIMULACRA2 scores from 50 to 85.",
        ),
    ] = None,
    cache: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            help="Save the measurements in this file, and reuse those that are still valid.",
        ),
    ] = None,
    qualities: Annotated[
        str,
        Option(
            metavar="Q,Q",
            help="Run hybrid and fractal at these qualities. Give two or more, from 0 to 100.",
        ),
    ] = "5,20,35,50,65,80,92",
    effort: Annotated[
        int | None,
        Option(
            "--effort",
            "-e",
            min=1,
            max=9,
            metavar="1-9",
            help="Run hybrid and fractal at this effort.  [default: 5]",
        ),
    ] = None,
    grey: Annotated[bool, Option("--grey", help="Convert the images to grey first.")] = False,
    crops: Annotated[
        int,
        Option(
            min=0,
            metavar="N",
            help="With --out, write crops of the first N images at 0.15, 0.5 and 1.5 bits per "
            "pixel.",
        ),
    ] = 1,
    wipes: Annotated[
        int,
        Option(
            min=0,
            metavar="N",
            help="With --out, show the first N images in index.html, under a slider that wipes "
            "from one codec to another.",
        ),
    ] = 3,
    crop_at: Annotated[
        str | None,
        Option(
            metavar="X,Y",
            help="Centre the crops and the slider's pictures on this pixel.  [default: where the "
            "image has the most edges]",
        ),
    ] = None,
    backend: Backend = "auto",
    threads: Threads = None,
    max_pixels: MaxPixels = MAX_PIXELS,
    force: Force = False,
    quiet: Quiet = False,
    as_json: Json = False,
) -> None:
    """Compare size, quality and speed with other codecs.

    \b
      fraccodec bench photos/ --out results/

    The other codecs are JPEG, WebP, JPEG 2000, AVIF and JPEG XL. Every measurement is of a real
    file, which is decoded again. This command needs the bench extra.

    Sizes are compared by BD-rate, which is the mean change in size at equal quality, over the
    qualities that both codecs reach. It is taken for each image and then averaged. A negative
    BD-rate means smaller files.
    """
    anchors = _names(anchor, CODECS, "--anchor")
    names = list(dict.fromkeys(_names(codecs, CODECS, "--codecs") + anchors))
    perceptual = [] if metrics is None else _names(metrics, METRICS, "--metrics")
    ladder = sorted(set(_numbers(qualities, "--qualities")))
    if len(ladder) < 2 or ladder[-1] > 100:
        raise BadParameter("give two or more, from 0 to 100", param_hint="--qualities")
    if effort is not None and not set(ADAPTIVE) & set(names):
        raise BadParameter("none of these codecs takes an effort", param_hint="--effort")
    centre = None if crop_at is None else _centre(crop_at, out)
    with reporting(), ExitStack() as stack:
        try:
            from fraccodec.bench import report
        except ModuleNotFoundError as error:
            raise CommandError(
                f"bench needs {error.name}: pip install 'fraccodec[bench]'"
            ) from None
        from rich.console import Console

        from fraccodec.bench.cache import Cache
        from fraccodec.bench.codecs import select
        from fraccodec.bench.measure import Meter, comparable
        from fraccodec.bench.perceptual import find_scorers
        from fraccodec.bench.results import Results
        from fraccodec.bench.rivals import avif_threads
        from fraccodec.parallel import Workers

        def load(name: str) -> "UInt8":
            return comparable(pictures.read_unsigned(name, max_pixels).pixels, grey)

        check_backend(backend)
        threads = Workers.asked(threads).threads
        scorers = find_scorers(perceptual)
        # The slow metrics get a shorter ladder, unless the user gave one.
        asked = None if scorers and _is_default(context, "qualities") else ladder
        options: dict[str, object] = {
            "qualities": asked,
            "effort": effort,
            "grey": grey,
            "backend": backend,
            "threads": threads,
        }
        chosen = select(
            names, asked, effort, bool(scorers),
            backend=backend, threads=threads, max_pixels=max_pixels,
        )  # fmt: skip
        if not chosen:
            raise CommandError("no codec is left to measure")
        sources = _sources(images)
        if out is not None:
            _prepare(out, force)
        with about(str(cache)):
            meter = Meter(stack.enter_context(closing(Cache(cache))), scorers)
        results = Results(chosen, [name for name in anchors if name in chosen], {}, meter.versions)
        with avif_threads(threads):
            _measure(sources, load, meter, results, quiet)
            lost_curves = sum(len(results.failures(name)) for name in chosen)
            results = results.without_empty_codecs()
            if cache is not None and meter.cache.reused and not quiet:
                say(f"{cache}: reused {meter.cache.reused} measurements, with their times")
            if results.images and as_json:
                typer.echo(report.as_json(results, options))
            elif results.images:
                Console().print(*report.tables(results))
            if results.images and out is not None:
                from fraccodec.bench.folder import contents

                for name, data in contents(results, options, load, meter, crops, wipes, centre):
                    files.write(str(out / name), data, list(results.images), force)
        lost = [
            f"{count} of {total} {things}"
            for count, total, things in (
                (len(sources) - len(results.images), len(sources), "images"),
                (lost_curves, len(results.images) * len(chosen), "curves"),
            )
            if count
        ]
        if lost:
            raise CommandError(f"{' and '.join(lost)} could not be measured")


def _measure(
    sources: list[str],
    load: "Callable[[str], UInt8]",
    meter: "Meter",
    results: "Results",
    quiet: bool,
) -> None:
    """Add each image's curves to `results`. A codec that fails loses only its own."""
    for number, source in enumerate(sources, 1):
        if not quiet:
            say(f"[{number}/{len(sources)}] {source}")
        try:
            with about(source):
                pixels = load(source)
                meter.check(pixels)
                if curves := dict(_curves(source, pixels, meter, results)):
                    results.images[source] = curves
        except CommandError as error:
            say(str(error))


def _curves(
    source: str, pixels: "UInt8", meter: "Meter", results: "Results"
) -> "Iterator[tuple[str, list[Point]]]":
    from fraccodec.bench.codecs import CODEC_ERRORS

    for name, codec in results.codecs.items():
        try:
            yield name, meter.curve(codec, pixels)
        except CODEC_ERRORS as error:
            say(f"{source}: {name} failed: {str(error) or type(error).__name__}")


def _sources(paths: list[Path]) -> list[str]:
    """The files named, and the images anywhere under the folders, each once."""
    found = []
    for path in paths:
        found += sorted(filter(_is_image, path.rglob("*"))) if path.is_dir() else [path]
    if not found:
        raise CommandError(f"no images in {', '.join(map(str, paths))}")
    return list(dict.fromkeys(map(str, found)))


def _is_image(path: Path) -> bool:
    return path.is_file() and not files.is_mac_sidecar(path) and pictures.is_image(path)


def _prepare(folder: Path, force: bool) -> None:
    with about(str(folder)):
        folder.mkdir(parents=True, exist_ok=True)
        if not force and any(folder.iterdir()):
            raise CommandError(f"{folder}: the folder is not empty; add --force to write into it")


def _names(text: str, known: Sequence[str], option: str) -> list[str]:
    names = list(dict.fromkeys(name.strip().lower() for name in text.split(",")))
    for name in names:
        if name not in known:
            raise BadParameter(f"{name!r} is not one of {', '.join(known)}", param_hint=option)
    return names


def _centre(text: str, out: Path | None) -> tuple[int, int]:
    position = _numbers(text, "--crop-at")
    if len(position) != 2 or out is None:
        raise BadParameter("give X,Y, and --out for the crops", param_hint="--crop-at")
    return position[0], position[1]


def _is_default(context: typer.Context, parameter: str) -> bool:
    origin = context.get_parameter_source(parameter)
    return origin is not None and origin.name == "DEFAULT"


def _numbers(text: str, option: str) -> list[int]:
    if not all(part.strip().isdecimal() for part in text.split(",")):
        raise BadParameter(f"{text!r} is not whole numbers between commas", param_hint=option)
    return [int(part) for part in text.split(",")]
