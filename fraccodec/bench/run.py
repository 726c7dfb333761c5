"""A whole run: from image files to results, and from results to a folder."""

import warnings
from collections.abc import Callable, Sequence
from pathlib import Path

from PIL import Image

from fraccodec.arrays import UInt8
from fraccodec.bench.crops import crop_sheet
from fraccodec.bench.measure import comparable, measure
from fraccodec.bench.plots import plots
from fraccodec.bench.report import as_csv, as_json
from fraccodec.bench.results import Results
from fraccodec.errors import FracError
from fraccodec.limits import MAX_PIXELS
from fraccodec.pixels.intake import take


def image_files(paths: Sequence[Path]) -> list[Path]:
    """The files named, and the images anywhere under the folders, each once."""
    readable = {
        suffix for suffix, kind in Image.registered_extensions().items() if kind in Image.OPEN
    }
    files = []
    for path in paths:
        if path.is_dir():
            files += sorted(file for file in path.rglob("*") if file.suffix.lower() in readable)
        else:
            files.append(path)
    return list(dict.fromkeys(files))


def load(file: Path, grey: bool) -> UInt8:
    with Image.open(file) as image:
        return comparable(take(image, MAX_PIXELS)[0], grey)


def add_image(results: Results, file: Path, grey: bool, say: Callable[[str], object]) -> None:
    """Measure one image with every codec; if any fails, say why and leave it out of them all."""
    with warnings.catch_warnings(record=True) as notices:
        warnings.simplefilter("always", UserWarning)
        try:
            pixels = load(file, grey)
            results.images[str(file)] = {
                name: list(measure(codec, pixels)) for name, codec in results.codecs.items()
            }
        except (FracError, OSError, ValueError, Image.DecompressionBombError) as error:
            say(f"{file}: {getattr(error, 'strerror', None) or error}")
    for message in dict.fromkeys(str(notice.message) for notice in notices):
        say(f"{file}: {message}")


def write_figures(results: Results, options: dict[str, object], folder: Path) -> None:
    (folder / "results.json").write_text(as_json(results, options), "utf-8")
    (folder / "results.csv").write_text(as_csv(results), "utf-8", newline="")
    for metric, figure in plots(results):
        figure.savefig(folder / f"{metric}.png")


def write_crops(
    results: Results, count: int, grey: bool, centre: tuple[int, int] | None, folder: Path
) -> None:
    # Numbered, as images in different folders may share a name.
    for number, (image, curves) in enumerate(list(results.images.items())[:count], 1):
        with warnings.catch_warnings(action="ignore"):  # given when it was measured
            pixels = load(Path(image), grey)
        sheet = crop_sheet(pixels, results.codecs, curves, centre)
        sheet.savefig(folder / f"crops-{number}-{Path(image).stem}.png")
