"""Size against encoding time at every effort, beside AVIF, WebP and JPEG XL, on one thread each.

Usage: python bench/efforts.py IMAGES [--every N]
       python bench/efforts.py

It records efforts.csv and draws docs/pictures/efforts.png. Without IMAGES it only draws.
"""

import argparse
import csv
import time
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, PercentFormatter
from PIL import Image
from recording import FOLDER, Row, record

from fraccodec.bench.codecs import Codec, select
from fraccodec.bench.metrics import bd_rate
from fraccodec.bench.plots import STYLES
from fraccodec.bench.rivals import RIVALS, JpegXl, Rival, avif_threads
from fraccodec.format.arrays import UInt8
from fraccodec.pixels.fidelity import psnr

PICTURE = Path(__file__).parents[1] / "docs/pictures/efforts.png"
QUALITIES = 30, 55, 75, 85
TIMED_PSNR = 34  # which every ladder spans on most photographs


class Family(NamedTuple):
    label: str
    default: int | None
    levels: dict[int, Codec]


def own(mode: str) -> Family:
    levels = {effort: select([mode], QUALITIES, effort, threads=1)[mode] for effort in range(1, 10)}
    return Family(f"fraccodec {mode}, by effort", 5, levels)


def varied(name: str, ladder: tuple[int, ...], option: str, value: int) -> Rival:
    usual = RIVALS[name].options
    return replace(
        RIVALS[name], ladder=ladder, options=lambda *given: usual(*given) | {option: value}
    )


def families() -> dict[str, Family]:
    speeds = 9, 8, 7, 6, 5, 4  # 10 gives the same sizes as 9
    return {
        "hybrid": own("hybrid"),
        "fractal": own("fractal"),
        "avif": Family(
            "AVIF, by speed", 6, {n: varied("avif", (30, 48, 66, 82), "speed", n) for n in speeds}
        ),
        "avif-psnr": Family(
            "AVIF tuned for PSNR, by speed",
            None,
            {n: varied("avif-psnr", (35, 50, 65, 80), "speed", n) for n in speeds},
        ),
        "webp": Family(
            "WebP, by method",
            4,
            {n: varied("webp", (20, 55, 80, 91), "method", n) for n in (0, 2, 4, 6)},
        ),
        "jxl": Family(
            "JPEG XL, by effort",
            7,
            {n: JpegXl(1, n, ladder=(30, 60, 80, 91)) for n in (1, 3, 5, 7, 8)},
        ),
    }


def measured(codec: Codec, pixels: UInt8) -> tuple[list[tuple[float, float]], float]:
    """Its curve, and the seconds that a file takes at TIMED_PSNR."""
    curve, seconds = [], []
    for setting in codec.ladder:
        start = time.perf_counter()
        data = codec.encode(pixels, setting)
        seconds.append(time.perf_counter() - start)
        curve.append((len(data), psnr(pixels, codec.decode(data, True), 8)))
    scores = [score for _, score in curve]
    return curve, float(np.interp(TIMED_PSNR, scores, seconds))


def rows(paths: list[Path]) -> Iterator[Row]:
    codecs = {
        (name, n): each for name, family in families().items() for n, each in family.levels.items()
    }
    results = defaultdict(list)
    for codec in codecs.values():  # to warm up
        codec.encode(np.zeros((64, 64, 3), np.uint8), codec.ladder[0])
    for path in paths:  # the codecs take turns, so that all meet the same disturbances
        pixels = np.asarray(Image.open(path).convert("RGB"))
        points = {key: measured(codec, pixels) for key, codec in codecs.items()}
        for key, (curve, seconds) in points.items():
            rate = bd_rate(points["hybrid", 5][0], curve)
            assert rate, f"{key} shares no PSNR with the default on {path}"
            results[key].append((rate.percent, 1e3 * seconds))
    for (name, level), pairs in results.items():
        percent, ms = np.mean(pairs, axis=0)
        yield {"codec": name, "level": level, "bd_rate": round(percent, 2), "ms": round(ms, 1)}


def draw() -> None:
    with (FOLDER / "efforts.csv").open(encoding="utf-8") as file:
        table = list(csv.DictReader(file))
    figure = Figure(figsize=(8, 5.8), dpi=130, layout="constrained")
    axes = figure.subplots()
    for name, family in families().items():
        points = {
            int(r["level"]): (float(r["ms"]), float(r["bd_rate"]))
            for r in table
            if r["codec"] == name
        }
        colour, marker, dashes, width = STYLES[name]
        axes.plot(
            *zip(*points.values(), strict=True), label=family.label, color=colour,
            marker=marker or ".", linestyle=dashes, linewidth=width, markersize=4,
        )  # fmt: skip
        for level, point in points.items():
            axes.annotate(
                str(level), point, (2, 5), textcoords="offset points", color=colour, size=8
            )
        if family.default is not None:
            axes.scatter(*points[family.default], 130, "none", edgecolors=colour)
    axes.set(xscale="log", xlabel="Milliseconds to encode a picture, on one thread")
    axes.set(ylabel="Size at equal PSNR, against fraccodec's default")
    axes.set_title("Size against encoding time, with each default ringed", loc="left")
    axes.xaxis.set_major_formatter(FormatStrFormatter("%g"))
    axes.yaxis.set_major_formatter(PercentFormatter(decimals=0))
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="#e6e6e6")
    figure.legend(loc="outside lower center", ncols=3, frameon=False, fontsize=9)
    figure.savefig(PICTURE)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("images", type=Path, nargs="?", help="a folder of PNG files")
    parser.add_argument("--every", type=int, default=1, help="take one file in so many")
    arguments = parser.parse_args()
    if arguments.images:
        with avif_threads(1):
            record("efforts", rows(sorted(arguments.images.glob("*.png"))[:: arguments.every]))
    draw()


if __name__ == "__main__":
    main()
