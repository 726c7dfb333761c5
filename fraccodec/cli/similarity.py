"""`fraccodec similarity`. Every picture is read and written upright."""

import io
import json
import os
import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option, Typer

from fraccodec.cli import files, options
from fraccodec.cli.conversion import Conversion, Converted, Job
from fraccodec.cli.messages import PIPE, CommandError, about, reporting
from fraccodec.format.limits import MAX_PIXELS
from fraccodec.format.metadata import Metadata

if TYPE_CHECKING:
    from fraccodec.format.arrays import Pixels

app = Typer(no_args_is_help=True, help="Use the search to measure, denoise, mark and animate.")

Source = Annotated[str, Argument(metavar="INPUT", help="An image, or - for stdin.")]
Sources = Annotated[str, Argument(metavar="INPUT", help="An image, a folder, or - for stdin.")]
Output = Annotated[str, Argument(metavar="OUTPUT", help="An image, a folder, or - for stdout.")]
Key = Annotated[str, Option("--key", metavar="TEXT", help="Decides where the message lies.")]


@dataclass(frozen=True)
class _Filter:
    """The options of the commands that make an image from an image."""

    backend: str
    threads: int | None
    max_pixels: int
    force: bool
    quiet: bool
    as_json: bool

    def run(
        self, source: str, output: str, tool: "Callable[..., Pixels]", *arguments: object,
        is_photograph: bool = True, check: Callable[[bytes], None] = lambda _: None,
    ) -> None:  # fmt: skip
        from fraccodec.images.writing import image_file
        from fraccodec.pixels.planes import layout_of

        def convert(job: Job) -> Converted:
            kind = files.image_format(job.output)
            pixels, metadata, input_bytes = _read(job.source, self.max_pixels)
            result = tool(pixels, *arguments, backend=self.backend, threads=job.threads)
            if is_photograph:
                data = image_file(result, metadata, layout_of(pixels).bit_depth, kind)
            else:
                data = image_file(result, Metadata(), 8, kind)
            check(data)
            height, width = result.shape[:2]
            facts = {"width": width, "height": height, "format": kind}
            return Converted(data, input_bytes, facts, f"{width}×{height} {kind}")

        with reporting():
            options.check_backend(self.backend)
            Conversion(
                convert,
                files.is_image,
                ".png",
                self.threads,
                self.force,
                self.quiet,
                self.as_json,
                changes_kind=False,
            ).run(source, output)


@app.command()
def profile(
    source: Source,
    block: Annotated[int, Option("--block", metavar="N", help="2, 4, 8, 16 or 32.")] = 8,
    plot: Annotated[
        str | None, Option("--plot", metavar="PICTURE", help="Draw the four distributions.")
    ] = None,
    backend: options.Backend = "auto",
    threads: options.Threads = None,
    max_pixels: options.MaxPixels = MAX_PIXELS,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Measure the RMS errors with which an image's blocks match, under four models."""
    import numpy as np

    from fraccodec import similarity
    from fraccodec.images.writing import image_file

    with reporting():
        pixels = _read(source, max_pixels)[0]
        found = similarity.profile(pixels, block, backend=backend, threads=threads)
        if plot is not None:
            files.check_output(plot, source, force)
            try:
                found.plot().savefig(sheet := io.BytesIO(), format="png")
            except ImportError as error:
                raise CommandError(str(error)) from None
            picture = image_file(
                _pixels_in(sheet)[..., :3], Metadata(), 8, files.image_format(plot)
            )
            files.write(plot, picture, force)
        facts = {
            model: {"mean": e.mean(), "median": np.median(e), "mean_best": e[:, 0].mean()}
            for model, e in found.models().items()
        }
        lines = [f"{'model':<12}{'mean':>10}{'median':>10}{'mean best':>10}"] + [
            f"{model:<12}" + "".join(f"{value:10.2f}" for value in row.values())
            for model, row in facts.items()
        ]
        text = json.dumps(facts) if as_json else "\n".join(lines)
        print(text, file=sys.stderr if plot == PIPE else sys.stdout, flush=True)


@app.command()
def noise(
    source: Source, max_pixels: options.MaxPixels = MAX_PIXELS, as_json: options.Json = False
) -> None:
    """Estimate the standard deviation of an image's noise."""
    from fraccodec import similarity

    with reporting():
        sigma = similarity.estimate_noise(_read(source, max_pixels)[0])
        print(json.dumps({"sigma": sigma}) if as_json else f"{sigma:.2f}", flush=True)


@app.command()
def denoise(
    source: Sources,
    output: Output,
    sigma: Annotated[
        float | None,
        Option("--sigma", min=0, metavar="S", help="The noise's deviation.  [default: estimated]"),
    ] = None,
    backend: options.Backend = "auto",
    threads: options.Threads = None,
    max_pixels: options.MaxPixels = MAX_PIXELS,
    force: options.Force = False,
    quiet: options.Quiet = False,
    as_json: options.Json = False,
) -> None:
    """Remove white noise."""
    from fraccodec import similarity

    command = _Filter(backend, threads, max_pixels, force, quiet, as_json)
    command.run(source, output, similarity.denoise, sigma)


@app.command()
def edges(
    source: Sources,
    output: Output,
    backend: options.Backend = "auto",
    threads: options.Threads = None,
    max_pixels: options.MaxPixels = MAX_PIXELS,
    force: options.Force = False,
    quiet: options.Quiet = False,
    as_json: options.Json = False,
) -> None:
    """Draw the strength of edges, white on black."""
    from fraccodec import similarity

    def drawn(pixels: "Pixels", **running: Any) -> "Pixels":
        return (255 * similarity.edges(pixels, **running)).round().astype("uint8")

    command = _Filter(backend, threads, max_pixels, force, quiet, as_json)
    command.run(source, output, drawn, is_photograph=False)


@app.command()
def embed(
    source: Sources,
    output: Output,
    message: Annotated[str, Option("--message", metavar="TEXT", help="What to hide.")],
    key: Key,
    backend: options.Backend = "auto",
    threads: options.Threads = None,
    max_pixels: options.MaxPixels = MAX_PIXELS,
    force: options.Force = False,
    quiet: options.Quiet = False,
    as_json: options.Json = False,
) -> None:
    """Hide a message in an image. This is not cryptography."""
    from fraccodec import UnsupportedImageError, similarity

    content = os.fsencode(message)

    def check(data: bytes) -> None:
        saved = _pixels_in(io.BytesIO(data))
        if similarity.extract(saved, len(content), key, backend=backend, threads=1) != content:
            raise UnsupportedImageError("the message does not survive this format; use PNG")

    command = _Filter(backend, threads, max_pixels, force, quiet, as_json)
    command.run(source, output, similarity.embed, content, key, check=check)


@app.command()
def extract(
    source: Source,
    length: Annotated[int, Option("--length", min=1, metavar="N", help="In bytes.")],
    key: Key,
    backend: options.Backend = "auto",
    threads: options.Threads = None,
    max_pixels: options.MaxPixels = MAX_PIXELS,
    as_json: options.Json = False,
) -> None:
    """Print a hidden message. A wrong key or length gives nonsense."""
    from fraccodec import similarity

    with reporting():
        pixels = _read(source, max_pixels)[0]
        with about(source):
            message = similarity.extract(pixels, length, key, backend=backend, threads=threads)
        text = message.decode(errors="backslashreplace")
        # Nonsense holds control codes, which a terminal would obey.
        shown = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
        print(json.dumps({"text": text, "hex": message.hex()}) if as_json else shown, flush=True)


@app.command()
def texture(
    source: Sources,
    output: Output,
    amount: Annotated[
        float, Option("--amount", min=0, max=1, metavar="A", help="How far to perturb them.")
    ] = 0.3,
    seed: Annotated[int, Option("--seed", min=0, metavar="N", help="Picks the variation.")] = 0,
    backend: options.Backend = "auto",
    threads: options.Threads = None,
    max_pixels: options.MaxPixels = MAX_PIXELS,
    force: options.Force = False,
    quiet: options.Quiet = False,
    as_json: options.Json = False,
) -> None:
    """Vary an image by perturbing its maps at random."""
    from fraccodec import similarity

    command = _Filter(backend, threads, max_pixels, force, quiet, as_json)
    command.run(source, output, similarity.texture, amount, seed)


@app.command()
def cycle(
    sources: Annotated[list[str], Argument(metavar="INPUTS...", help="Images of one size.")],
    output: Annotated[str, Argument(metavar="OUTPUT", help="A .png, .webp or .gif file, or -.")],
    duration: Annotated[
        int, Option("--duration", min=20, max=60_000, metavar="MS", help="Of each frame.")
    ] = 500,
    backend: options.Backend = "auto",
    threads: options.Threads = None,
    max_pixels: options.MaxPixels = MAX_PIXELS,
    force: options.Force = False,
) -> None:
    """Animate the cycle that maps from each image to the next settle into."""
    from fraccodec import similarity

    with reporting():
        if (kind := files.image_format(output)) not in ("PNG", "WEBP", "GIF"):
            raise CommandError(f"{output}: {kind} is not animated; use PNG, WEBP or GIF", 2)
        for source in sources:
            files.check_output(output, source, force)
        images, metadata, _ = zip(*(_read(source, max_pixels) for source in sources), strict=True)
        frames = similarity.cycle(images, backend=backend, threads=threads)
        with about(output):
            data = _animation(frames, metadata, duration, kind)
        files.write(output, data, force)


def _animation(
    frames: "list[Pixels]", metadata: tuple[Metadata, ...], duration: int, kind: str
) -> bytes:
    import numpy as np

    from fraccodec.errors import notice
    from fraccodec.images.writing import FORMATS, as_image, to_eight_bits
    from fraccodec.pixels.planes import layout_of

    if any(frame.dtype == np.uint16 for frame in frames):
        notice("an animation reduces 16-bit samples to 8 bits")
    images = [
        as_image(to_eight_bits(np.atleast_3d(f), layout_of(f).bit_depth) if f.itemsize > 1 else f)
        for f in frames
    ]
    mode = max((image.mode for image in images), key=len)  # with alpha, if any frame has it
    settings = FORMATS[kind].options | {"duration": duration, "loop": 0}
    if kind == "GIF" and mode != "L":
        notice("GIF output has at most 256 colours and no partial alpha; PNG keeps them")
        mode, settings["disposal"] = "RGBA" if "A" in mode else mode, 2
    profiles = {item.icc_profile for item in metadata}
    if kind != "GIF" and len(profiles) == 1:
        settings["icc_profile"] = profiles.pop()
    elif any(profiles):
        notice("ICC profiles were left out; PNG and WEBP keep one that all the images share")
    first, *rest = (image.convert(mode) for image in images)
    first.save(file := io.BytesIO(), kind, save_all=True, append_images=rest, **settings)
    return file.getvalue()


def _read(source: str, max_pixels: int) -> "tuple[Pixels, Metadata, int]":
    from fraccodec.images.orientation import upright

    pixels, metadata, size = files.read_image(source, max_pixels)
    return *upright(pixels, metadata), size


def _pixels_in(file: io.BytesIO) -> "Pixels":
    from PIL import Image

    from fraccodec.images.intake import take

    return take(Image.open(file), MAX_PIXELS)[0]
