"""`fraccodec similarity`. Every picture is read and written upright."""

import os
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option, Typer

from fraccodec.cli import files, options, pictures
from fraccodec.cli.filtering import Filter
from fraccodec.cli.messages import BAD_USAGE, CommandError, about, print_result, reporting
from fraccodec.format.limits import MAX_PIXELS

if TYPE_CHECKING:
    from fraccodec.format.arrays import Pixels

app = Typer(
    no_args_is_help=True,
    help="Denoise, enlarge or watermark an image, and more.\n\nThese tools use the codec's "
    "search for similar blocks. They read and write ordinary image files.",
)

ImageOrFolder = Annotated[
    str, Argument(metavar="INPUT", help="The image or folder to read, or - for stdin.")
]
Output = Annotated[
    str,
    Argument(
        metavar="OUTPUT",
        help="The image or folder to write, or - for stdout. A file's extension chooses its "
        "format.",
    ),
]
Key = Annotated[
    str,
    Option(
        "--key",
        metavar="TEXT",
        help="The key is any text. It decides where the message lies, so embed and extract "
        "need the same one.",
    ),
]


@app.command()
def profile(
    source: options.Image,
    block: options.Block = 8,
    plot: Annotated[
        str | None,
        Option(
            "--plot",
            metavar="PICTURE",
            help="Write a plot of the four distributions of error to this file.",
        ),
    ] = None,
    backend: options.Backend = "auto",
    threads: options.Threads = None,
    max_pixels: options.MaxPixels = MAX_PIXELS,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Measure how well an image's blocks match each other.

    It prints the RMS errors under four models. translation copies a block as it is, shift also fits
    its brightness, and affine its contrast too. cross_scale shrinks a block of twice the side.
    Lower errors mean a more self-similar image.
    """
    import numpy as np

    from fraccodec import similarity

    with reporting():
        drawing = None if plot is None else pictures.Drawing(plot, [source], force)
        pixels = pictures.read_upright(source, max_pixels).pixels
        with about(source):
            found = similarity.profile(pixels, block, backend=backend, threads=threads)
        if drawing is not None:
            drawing.write(pictures.pixels_of(found.plot()))
        facts = {}
        lines = [f"{'model':<12}{'mean':>10}{'median':>10}{'mean best':>10}"]
        for model, errors in found.models().items():
            row = {
                "mean": errors.mean(),
                "median": np.median(errors),
                "mean_best": errors[:, 0].mean(),
            }
            facts[model] = row
            lines.append(f"{model:<12}" + "".join(f"{value:10.2f}" for value in row.values()))
        print_result(facts, "\n".join(lines), as_json, plot)


@app.command()
def noise(
    source: options.Image, max_pixels: options.MaxPixels = MAX_PIXELS, as_json: options.Json = False
) -> None:
    """Estimate the standard deviation of an image's noise."""
    from fraccodec import similarity

    with reporting():
        pixels = pictures.read_upright(source, max_pixels).pixels
        with about(source):
            sigma = similarity.estimate_noise(pixels)
        print_result({"sigma": sigma}, f"{sigma:.2f}", as_json)


@app.command()
def denoise(
    source: ImageOrFolder,
    output: Output,
    sigma: Annotated[
        float | None,
        Option(
            "--sigma",
            min=0,
            metavar="S",
            help="Give the standard deviation of the noise, in the image's units.  [default: "
            "estimated from the image]",
        ),
    ] = None,
    backend: options.Backend = "auto",
    threads: options.Threads = None,
    max_pixels: options.MaxPixels = MAX_PIXELS,
    force: options.Force = False,
    quiet: options.Quiet = False,
    as_json: options.Json = False,
) -> None:
    """Remove white noise from an image."""
    from fraccodec import similarity

    command = Filter(backend, threads, max_pixels, force, quiet, as_json)
    command.run(source, output, similarity.denoise, sigma)


@app.command()
def enlarge(
    source: ImageOrFolder,
    output: Output,
    scale: Annotated[
        int,
        Option("--scale", metavar="N", help="Make the image 2, 4 or 8 times as wide and as high."),
    ] = 2,
    backend: options.Backend = "auto",
    threads: options.Threads = None,
    max_pixels: options.MaxPixels = MAX_PIXELS,
    force: options.Force = False,
    quiet: options.Quiet = False,
    as_json: options.Json = False,
) -> None:
    """Enlarge an image with detail from its own larger features."""
    from fraccodec.similarity import enlarging

    with reporting():
        enlarging.checked_scale(scale)  # once, rather than for each file of a folder
    command = Filter(backend, threads, max_pixels, force, quiet, as_json)
    command.run(source, output, partial(enlarging.enlarge, max_pixels=max_pixels), scale)


@app.command()
def edges(
    source: ImageOrFolder,
    output: Output,
    backend: options.Backend = "auto",
    threads: options.Threads = None,
    max_pixels: options.MaxPixels = MAX_PIXELS,
    force: options.Force = False,
    quiet: options.Quiet = False,
    as_json: options.Json = False,
) -> None:
    """Draw the edges of an image, white on black."""
    from fraccodec import similarity

    def drawn(pixels: "Pixels", **running: Any) -> "Pixels":
        return (255 * similarity.edges(pixels, **running)).round().astype("uint8")

    command = Filter(backend, threads, max_pixels, force, quiet, as_json)
    command.run(source, output, drawn, is_drawing=True)


@app.command()
def embed(
    source: ImageOrFolder,
    output: Output,
    message: Annotated[
        str,
        Option("--message", metavar="TEXT", help="Hide this text. A 512x512 image holds 53 bytes."),
    ],
    key: Key,
    backend: options.Backend = "auto",
    threads: options.Threads = None,
    max_pixels: options.MaxPixels = MAX_PIXELS,
    force: options.Force = False,
    quiet: options.Quiet = False,
    as_json: options.Json = False,
) -> None:
    """Hide a message in an image.

    \b
      fraccodec similarity embed in.png out.png --message "lot 4711" --key abc

    This is not cryptography. The message is not encrypted, and cropping, resizing or rotating the
    image removes it.
    """
    from fraccodec import UnsupportedImageError, similarity

    content = os.fsencode(message)

    def check(data: bytes) -> None:
        saved = pictures.pixels_in(data)
        if similarity.extract(saved, len(content), key, backend=backend, threads=1) != content:
            raise UnsupportedImageError("the message does not survive this format; use PNG")

    command = Filter(backend, threads, max_pixels, force, quiet, as_json)
    command.run(source, output, similarity.embed, content, key, check=check)


@app.command()
def extract(
    source: options.Image,
    length: Annotated[
        int,
        Option(
            "--length", min=1, metavar="N", help="Give the length of the hidden message, in bytes."
        ),
    ],
    key: Key,
    backend: options.Backend = "auto",
    threads: options.Threads = None,
    max_pixels: options.MaxPixels = MAX_PIXELS,
    as_json: options.Json = False,
) -> None:
    """Print the message that embed hid in an image.

    \b
      fraccodec similarity extract out.png --length 8 --key abc

    A wrong key, a wrong length or an image with no message gives meaningless text.
    """
    from fraccodec import similarity

    with reporting():
        pixels = pictures.read_upright(source, max_pixels).pixels
        with about(source):
            message = similarity.extract(pixels, length, key, backend=backend, threads=threads)
        text = message.decode(errors="backslashreplace")
        # Nonsense holds control codes, which a terminal would obey.
        shown = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
        print_result({"text": text, "hex": message.hex()}, shown, as_json)


@app.command()
def texture(
    source: ImageOrFolder,
    output: Output,
    amount: Annotated[
        float,
        Option(
            "--amount",
            min=0,
            max=1,
            metavar="A",
            help="Set the strength of the variation, from 0 to 1.",
        ),
    ] = 0.3,
    seed: Annotated[
        int, Option("--seed", min=0, metavar="N", help="Each seed gives a different variation.")
    ] = 0,
    backend: options.Backend = "auto",
    threads: options.Threads = None,
    max_pixels: options.MaxPixels = MAX_PIXELS,
    force: options.Force = False,
    quiet: options.Quiet = False,
    as_json: options.Json = False,
) -> None:
    """Make a random variation of an image.

    The image is described by maps, which copy each block from a similar part of it. The maps are
    changed at random, and the image is drawn again from them.
    """
    from fraccodec import similarity

    command = Filter(backend, threads, max_pixels, force, quiet, as_json)
    command.run(source, output, similarity.texture, amount, seed)


@app.command()
def cycle(
    sources: Annotated[
        list[str],
        Argument(
            metavar="INPUTS...",
            help="The images to visit. They must have one size, and be all grey or all colour.",
        ),
    ],
    output: Annotated[
        str,
        Argument(metavar="OUTPUT", help="The .png, .webp or .gif file to write, or - for stdout."),
    ],
    duration: Annotated[
        int,
        Option(
            "--duration",
            min=20,
            max=60_000,
            metavar="MS",
            help="Show each frame for this many milliseconds.",
        ),
    ] = 500,
    backend: options.Backend = "auto",
    threads: options.Threads = None,
    max_pixels: options.MaxPixels = MAX_PIXELS,
    force: options.Force = False,
) -> None:
    """Make an animation that loops through several images.

    Each frame is built from blocks of the one before it, and the first from blocks of the last.
    """
    from fraccodec import similarity
    from fraccodec.cli.animation import animation_file

    with reporting():
        kind = pictures.output_format(output)
        if kind not in ("PNG", "WEBP", "GIF"):
            raise CommandError(f"{output}: {kind} is not animated; use PNG, WEBP or GIF", BAD_USAGE)
        files.check_output(output, sources, force)
        inputs = [pictures.read_upright(source, max_pixels) for source in sources]
        images = [each.pixels for each in inputs]
        frames = similarity.cycle(images, backend=backend, threads=threads)
        with about(output):
            data = animation_file(frames, [each.metadata for each in inputs], duration, kind)
        files.write(output, data, sources, force)
