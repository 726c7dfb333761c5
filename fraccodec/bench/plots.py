"""Rate-distortion curves, and the same curves as savings against an anchor."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter

from fraccodec.bench.metrics import frontier
from fraccodec.bench.results import METRICS, Results, mean_bd_rate


class Style(NamedTuple):
    colour: str
    marker: str = ""
    dashes: str = "-"
    width: float = 1.2


# Okabe and Ito's colours, which stay apart under colour blindness: warm and heavy for our own.
STYLES = {
    "hybrid": Style("#d55e00", marker="o", width=2.6),
    "visual": Style("#9b1b30", marker="o", width=2.6),
    "no-maps": Style("#d55e00", dashes=":", width=1.6),
    "fractal": Style("#e69f00", marker="o", width=2.0),
    "fractal-visual": Style("#8c6d1f", marker="o", width=2.0),
    "fractal-no-maps": Style("#e69f00", dashes=":", width=1.6),
    "no-residual": Style("#e69f00", dashes="--", width=1.6),
    "classic": Style("#cc79a7", marker="o", width=2.0),
    "jpeg": Style("#555555", marker="s"),
    "webp": Style("#009e73", marker="^"),
    "jpeg2000": Style("#56b4e9", marker="v"),
    "avif": Style("#0072b2", marker="D"),
    "avif-psnr": Style("#0072b2", dashes="--"),
    "avif-iq": Style("#0072b2", dashes="-."),
    "jxl": Style("#000000", marker="x"),
}
LABEL_ROOM = 0.65  # of the bars' span


def plots(results: Results) -> Iterator[tuple[str, Figure]]:
    """A figure for each metric, by its name."""
    for metric in results.metrics:
        figure = Figure(figsize=(11, 4.6), dpi=140, layout="constrained")
        curves, bars = figure.subplots(1, 2, width_ratios=(2, 1))
        _draw_curves(curves, results, metric)
        _draw_bd_rates(bars, results, metric)
        for axes in (curves, bars):
            axes.spines[["top", "right"]].set_visible(False)
            axes.set_axisbelow(True)
        yield metric, figure


def _draw_curves(axes: Axes, results: Results, metric: str) -> None:
    for name in results.codecs:
        colour, marker, dashes, width = STYLES[name]
        bpp, score = frontier(METRICS[metric].curve(results.mean_curve(name))).T
        axes.plot(
            bpp, score, label=results.label(name), color=colour, marker=marker, linestyle=dashes,
            linewidth=width, markersize=2.5 + width, zorder=2 + width,
        )  # fmt: skip
    axes.set_xscale("log")
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.xaxis.set_major_formatter(FormatStrFormatter("%g"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    label, unit = METRICS[metric].label, METRICS[metric].unit
    axes.set(xlabel="Bits per pixel", ylabel=f"{label}, {unit}")
    axes.set_title(f"{label} against size, {results.subject}", loc="left")
    axes.grid(color="#e6e6e6")
    axes.legend(frameon=False, loc="upper left")


def _draw_bd_rates(axes: Axes, results: Results, metric: str) -> None:
    if not results.anchors:
        axes.set_visible(False)
        return
    anchor = results.anchors[0]
    rates = {
        name: list(by_image.values())
        for name in results.codecs
        if name != anchor and (by_image := results.bd_rates(name, anchor, metric))
    }
    percents = {name: mean_bd_rate(rates[name]).percent for name in rates}
    names = sorted(percents, key=percents.__getitem__, reverse=True)
    rows = np.arange(len(names))
    lengths = [percents[name] for name in names]
    bars = axes.barh(rows, lengths, 0.6, color=[STYLES[name].colour for name in names])
    for bar, name in zip(bars, names, strict=True):
        bar.set_alpha(1 if STYLES[name].dashes == "-" else 0.5)
    uncovered = [name for name in names if results.uncovered(name, anchor, metric)]
    labels = [_bar_label(percents[name], name in uncovered) for name in names]
    axes.bar_label(bars, labels, padding=3)
    axes.set_yticks(rows, [_row_label(results, name, len(rates[name])) for name in names])
    axes.tick_params(left=False)
    axes.spines["left"].set_visible(False)
    axes.axvline(0, color="black", linewidth=0.8)
    least, most = min([0, *lengths]), max([0, *lengths])
    # Each side that has a bar needs room for its label, however short the bar is.
    room = LABEL_ROOM * (most - least or 1)
    axes.set_xlim(least - room * (least < 0), most + room * (max(lengths, default=0) >= 0))
    left, right = axes.get_xlim()
    axes.set_xticks([tick for tick in axes.get_xticks() if max(left, -100) <= tick <= right])
    lines = [f"Size at equal {METRICS[metric].label}, %", results.metrics[metric].span]
    if uncovered:
        lines.append("* not all of that range on every image")
    axes.set_xlabel("\n".join(filter(None, lines)), loc="right" if lines[1] else "center")
    axes.set_title(f"BD-rate against {results.codecs[anchor].label}", loc="right")


def _bar_label(percent: float, is_uncovered: bool) -> str:
    label = f"{percent:+.1f}%".replace("-", "−")
    return f"{label}*" if is_uncovered else label


def _row_label(results: Results, codec: str, count: int) -> str:
    label, total = results.codecs[codec].label, len(results.images)
    return f"{label}\n({count} of {total} images)" if count < total else label
