"""`fraccodec info`."""

import math
import os
from typing import Annotated, Any

from typer import Argument, Option

import fraccodec
from fraccodec.cli import files, options, pictures
from fraccodec.cli.messages import about, print_result, reporting
from fraccodec.format.limits import MAX_PIXELS
from fraccodec.format.metadata import METADATA_NAMES

_PLAIN_FACTS = ("width", "height", "channels", "bit_depth", "dtype", "mode", "tools", "version")
_TOOLS = {"exact": "exact parts"}


def info(
    source: Annotated[
        str, Argument(metavar="FILE", help="The .frac file to describe, or - for stdin.")
    ],
    plot: Annotated[
        str | None,
        Option(
            "--plot",
            metavar="PICTURE",
            help="Write a picture that shows how the image was cut into blocks, which of them are "
            "predicted from similar parts of it (by maps), and where the bytes go.",
        ),
    ] = None,
    max_pixels: options.MaxPixels = MAX_PIXELS,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Check a .frac file for damage, and describe it.

    \b
      fraccodec info photo.frac --plot blocks.png
    """
    import numpy as np

    with reporting():
        with files.opened(source) as stream:
            found = fraccodec.info(stream, max_pixels=max_pixels, verify=True)
            data = stream.read() if plot is not None else b""
            facts = {"file": source} | _facts(found, stream.seek(0, os.SEEK_END), max_pixels)
        if plot is not None:
            from fraccodec.cli import anatomy

            drawing = pictures.Drawing(plot, [source], force)
            with about(source):
                sheet = anatomy.plot(data, max_pixels=max_pixels)
            drawing.write(np.asarray(sheet))
        print_result(facts, _describe(facts, _channels(found)), as_json, plot)


def _facts(found: "fraccodec.Info", size: int, max_pixels: int) -> dict[str, Any]:
    area = found.width * found.height
    return {name: getattr(found, name) for name in _PLAIN_FACTS} | {
        # JSON has no number for NaN or infinity.
        "nodata": found.nodata if math.isfinite(found.nodata or 0) else str(found.nodata),
        "nodata_guessed": found.is_nodata_guessed,
        "max_error": found.max_error,
        "bytes": size,
        "bpp": 8 * size / area,
        "map_share": found.map_share if area <= max_pixels else None,
        "metadata": {
            name: len(content) if isinstance(content, bytes) else content
            for name in METADATA_NAMES
            for content in [getattr(found.metadata, name)]
        },
        "white": found.metadata.white,
        "palette": found.metadata.palette and len(found.metadata.palette.colours),
    }


def _channels(found: "fraccodec.Info") -> str:
    from fraccodec.images.tags import has_band_for_alpha

    if has_band_for_alpha(found.metadata):
        return f"{found.channels} bands"
    return ("grey", "grey and alpha", "RGB", "RGB and alpha")[found.channels - 1]


def _describe(facts: dict[str, Any], channels: str) -> str:
    rows = {
        "file": facts["file"],
        "size": f"{facts['bytes']:,} bytes, {facts['bpp']:.3f} bpp",
        "pixels": f"{facts['width']}×{facts['height']}, {channels}",
        "depth": f"{facts['bit_depth']} bits, as {facts['dtype']}",
        "mode": _mode(facts["mode"], facts["tools"]),
        "format": f"version {facts['version']}",
    }
    if (bound := facts["max_error"]) is not None:
        rows["max error"] = f"{bound:g}" if bound else "0 (lossless)"
    elif facts["map_share"] is None:
        rows["maps"] = "not counted; raise --max-pixels"
    else:
        rows["maps"] = f"{facts['map_share']:.1%} of the area"
    if facts["nodata"] is not None:
        rows["nodata"] = f"{facts['nodata']}" + " (guessed, not declared)" * facts["nodata_guessed"]
    if facts["white"]:
        rows["white"] = str(facts["white"])
    if facts["palette"]:
        rows["palette"] = f"{facts['palette']} colours"
    for name, value in facts["metadata"].items():
        if value is not None:
            rows[METADATA_NAMES[name]] = _item(name, value)
    return "\n".join(f"{label:<13}{text}" for label, text in rows.items())


def _mode(mode: str, tools: tuple[str, ...]) -> str:
    names = [_TOOLS.get(tool, tool) for tool in tools if tool != mode]
    if len(names) > 1:
        return f"{mode}, with {', '.join(names[:-1])} and {names[-1]}"
    return f"{mode}, with {names[0]}" if names else mode


def _item(name: str, value: Any) -> str:
    if name == "text":
        return ", ".join(ascii(keyword) for keyword, _ in value)
    if name == "cicp":
        return "primaries {}, transfer {}, matrix {}, full range {}".format(*value)
    return "{:g}×{:g}".format(*value) if name == "dpi" else f"{value:,} bytes"
