"""The results as tables, JSON and CSV."""

import csv
import io
import json
import math
import os
import platform
from collections.abc import Iterator
from dataclasses import asdict, fields
from typing import Any

import PIL
from rich import box
from rich.table import Column, Table
from rich.text import Text

import fraccodec
from fraccodec.bench.measure import Point
from fraccodec.bench.results import METRICS, TIMED_BPP, Results, mean_bd_rate, worst_image
from fraccodec.bench.spreadsheet import as_text

NOTHING = "–"


def tables(results: Results) -> Iterator[Table]:
    yield _curve_table(results)
    yield _time_table(results)
    if len(results.codecs) > 1:
        for anchor in results.anchors:
            yield _bd_rate_table(results, anchor)
            yield from (_perceptual_table(results, anchor, metric) for metric in results.scorers)


def printable(name: str) -> str:
    """A file's name, with a mark for each byte that is not UTF-8."""
    return os.fsencode(name).decode(errors="replace")


def _curve_table(results: Results) -> Table:
    metrics = results.metrics.values()
    headings = "Setting", "bpp", "Ratio", *(metric.label for metric in metrics)
    table = _table(f"Rate and distortion, {results.subject}", *headings)
    for name in results.codecs:
        for index, point in enumerate(results.mean_curve(name)):
            table.add_row(
                "" if index else results.label(name), f"{point.setting:g}", f"{point.bpp:.3f}",
                f"{point.ratio:.1f}",
                *(format(getattr(point, metric.field), metric.digits) for metric in metrics),
            )  # fmt: skip
    return table


def _time_table(results: Results) -> Table:
    title = f"Time near {TIMED_BPP:g} bpp and use of maps, {results.subject}"
    table = _table(title, "Encode, ms", "Decode, ms", "Area using maps")
    for name in results.codecs:
        times = (f"{1000 * seconds:.1f}" for seconds in results.seconds(name))
        share = results.map_share(name)
        table.add_row(results.label(name), *times, NOTHING if share is None else f"{share:.1%}")
    return table


def _bd_rate_table(results: Results, anchor: str) -> Table:
    title = f"BD-rate against {results.codecs[anchor].label}, {results.subject}"
    metrics = [metric for metric in results.metrics if metric not in results.scorers]
    table = _table(title, *(METRICS[metric].label for metric in metrics), "Over dB", "Over bpp")
    table.caption = "Negative is smaller. The ranges are those of the PSNR column."
    is_partial = False
    for name, codec in results.codecs.items():
        if name == anchor:
            continue
        cells = []
        ranges = [NOTHING, NOTHING]
        for metric in metrics:
            rates = list(results.bd_rates(name, anchor, metric).values())
            cell = NOTHING
            if rates:
                mean = mean_bd_rate(rates)
                cell = f"{mean.percent:+.1f}%"
                if metric == "psnr":
                    ranges = [
                        "{:.1f}–{:.1f}".format(*mean.scores),
                        "{:.2f}–{:.2f}".format(*mean.bpp),
                    ]
            if len(rates) < len(results.images):
                cell += f" ({len(rates)})"
                is_partial = True
            cells.append(cell)
        table.add_row(codec.label, *cells, *ranges)
    if is_partial:
        table.caption += "\n(n): the two curves overlap on only n images; the rest are left out."
    return table


def _perceptual_table(results: Results, anchor: str, metric: str) -> Table:
    label, span = METRICS[metric].label, results.metrics[metric].span
    title = f"BD-rate against {results.codecs[anchor].label}, at equal {label} {span}".strip()
    table = _table(f"{title}, {results.subject}", "Mean", "Worst", "Worst image", "Not covered")
    for name, codec in results.codecs.items():
        if name == anchor:
            continue
        cells: list[str | Text] = [NOTHING] * 3
        if rates := results.bd_rates(name, anchor, metric):
            mean = mean_bd_rate(list(rates.values()))
            worst = worst_image(rates)
            count = f" ({len(rates)})" if len(rates) < len(results.images) else ""
            cells = [f"{mean.percent:+.1f}%{count}", f"{rates[worst].percent:+.1f}%"]
            cells.append(Text(printable(worst)))  # a plain string would be read as markup
        if uncovered := results.uncovered(name, anchor, metric):
            table.caption = (
                "Not covered: images on which a curve stops short of the range. They count over "
                "the part that both curves reach; (n): only n images have such a part."
            )
        table.add_row(codec.label, *cells, str(len(uncovered) or NOTHING))
    return table


def _table(title: str, *headings: str) -> Table:
    figures = (
        Column(heading, justify="right", overflow="fold", no_wrap=" " not in heading)
        for heading in headings
    )
    return Table(
        Column("Codec", overflow="fold"), *figures, title=title, box=box.SIMPLE_HEAD,
        title_justify="left", caption_justify="left", pad_edge=False, collapse_padding=True,
    )  # fmt: skip


def as_json(results: Results, options: dict[str, object]) -> str:
    """Everything: how the run was made, its summary by codec, and every point of every image."""
    versions: dict[str, str | None] = {
        "fraccodec": fraccodec.__version__,
        "pillow": PIL.__version__,
    }
    for codec in results.codecs.values():
        versions |= codec.versions
    document = {
        "versions": versions | results.scorers,
        "platform": platform.platform(),
        "options": options,
        "codecs": {name: _summary(results, name) for name in results.codecs},
        "images": {
            image: {name: [_point(point) for point in curve] for name, curve in curves.items()}
            for image, curves in results.images.items()
        },
    }
    return json.dumps(document, indent=1, allow_nan=False)


def _summary(results: Results, name: str) -> dict[str, object]:
    encoding, decoding = results.seconds(name)
    return {
        "label": results.codecs[name].label,
        "failed": results.failures(name),
        "encode_seconds": encoding,
        "decode_seconds": decoding,
        "map_share": results.map_share(name),
        "curve": [_point(point) for point in results.mean_curve(name)],
        "bd_rate": {
            anchor: {metric: _bd_rates(results, name, anchor, metric) for metric in results.metrics}
            for anchor in results.anchors
            if anchor != name
        },
    }


def _bd_rates(results: Results, name: str, anchor: str, metric: str) -> dict[str, Any] | None:
    if not (rates := results.bd_rates(name, anchor, metric)):
        return None
    by_image = {image: asdict(rate) for image, rate in rates.items()}
    return asdict(mean_bd_rate(list(rates.values()))) | {
        "images": by_image,
        "worst": worst_image(rates),
        "not_covered": results.uncovered(name, anchor, metric),
    }


def _point(point: Point) -> dict[str, float | None]:
    # JSON has no infinity, so the PSNR of an exact copy is null.
    return {key: None if value == math.inf else value for key, value in asdict(point).items()}


def as_csv(results: Results) -> str:
    """A row for every file that was written."""
    text = io.StringIO()
    rows = csv.DictWriter(text, ["image", "codec", *(field.name for field in fields(Point))])
    rows.writeheader()
    for image, curves in results.images.items():
        for name, curve in curves.items():
            names = {"image": as_text(image), "codec": name}
            rows.writerows(names | asdict(point) for point in curve)
    return text.getvalue()
