"""The files that a run leaves in its output folder."""

import io
import warnings
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path

from matplotlib.figure import Figure

from fraccodec.bench.crops import crop_sheet
from fraccodec.bench.plots import plots
from fraccodec.bench.report import as_csv, as_json
from fraccodec.bench.results import Results
from fraccodec.format.arrays import UInt8


def contents(
    results: Results,
    options: dict[str, object],
    load: Callable[[str], UInt8],
    crops: int,
    centre: tuple[int, int] | None,
) -> Iterator[tuple[str, bytes]]:
    """Each file's name and bytes, with crops of the first `crops` images."""
    yield "results.json", as_json(results, options).encode()
    yield "results.csv", as_csv(results).encode(errors="surrogateescape")
    for metric, figure in plots(results):
        yield f"{metric}.png", _png(figure)
    # Numbered, as images in different folders may share a name.
    for number, (image, curves) in enumerate(islice(results.images.items(), crops), 1):
        with warnings.catch_warnings(action="ignore"):  # given when it was measured
            pixels = load(image)
        yield (
            f"crops-{number}-{Path(image).stem}.png",
            _png(crop_sheet(pixels, results.codecs, curves, centre)),
        )


def _png(figure: Figure) -> bytes:
    figure.savefig(buffer := io.BytesIO(), format="png")
    return buffer.getvalue()
