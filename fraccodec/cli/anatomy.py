"""A picture of a file's code: the partition, which ranges use maps, and where the bytes go."""

from collections import Counter
from typing import NamedTuple

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from fraccodec.container.chunks import FracFile
from fraccodec.decoder import decode
from fraccodec.decoder.inspection import analyse
from fraccodec.format.arrays import Numbers, UInt8
from fraccodec.format.header import Header
from fraccodec.format.limits import MAX_PIXELS
from fraccodec.format.tile import Kind

# Okabe and Ito's colours, which stay distinct to colour-blind eyes.
_TINTS = {
    Kind.TEMPLATE: ("template matching", (0, 158, 115)),
    Kind.BLOCK_COPY: ("block copy", (230, 159, 0)),
    Kind.SAME_SIZE: ("same-size map", (213, 94, 0)),
    Kind.DOUBLE_SIZE: ("double-size map", (0, 114, 178)),
}
_OPACITY = 130  # of a tint
_OUTLINE = 0, 0, 0, 70
_BYTES_COLOUR = 150, 150, 150
_PANEL_WIDTH, _PANEL_HEIGHT = 300, 400
_LINE_HEIGHT = 26


class Line(NamedTuple):
    """Of the panel: a heading, or with a colour, a bar."""

    label: str
    share: float = 0
    colour: tuple[int, int, int] | None = None


def plot(data: bytes, *, max_pixels: int = MAX_PIXELS) -> Image.Image:
    pixels = np.atleast_3d(decode(data, max_pixels=max_pixels))
    file = FracFile(data)
    file.check_outline()
    layout = file.headers.header.layout
    zoom = 2 if max(layout.width, layout.height) <= 1024 else 1  # room inside the smallest ranges
    grey = _grey(pixels[..., layout.colours // 2], file.headers.header)
    picture = Image.fromarray(grey.repeat(zoom, 0).repeat(zoom, 1)).convert("RGB")
    pen = ImageDraw.Draw(picture, "RGBA")
    sizes: Counter[str] = Counter()
    areas: Counter[int] = Counter()
    for *ranges, tile_sizes in analyse(file):
        sizes.update(tile_sizes)
        for y, x, side, kind in np.column_stack(ranges).tolist():
            tint = (*_TINTS[kind][1], _OPACITY) if kind in _TINTS else None
            pen.rectangle([zoom * edge for edge in (x, y, x + side, y + side)], tint, _OUTLINE)
            rows_inside = max(min(side, layout.height - y), 0)
            columns_inside = max(min(side, layout.width - x), 0)
            areas[kind] += rows_inside * columns_inside
    sizes["header and metadata"] = max(0, len(data) - sizes.total())
    return _with_panel(picture, _legend(areas, sizes, len(data)))


def _legend(areas: Counter[int], sizes: Counter[str], file_bytes: int) -> list[Line]:
    lines = [Line("Luma area")]
    for kind, (name, tint) in _TINTS.items():
        if areas[kind]:
            lines.append(Line(name, areas[kind] / areas.total(), tint))
    lines += [Line(""), Line(f"{file_bytes:,} bytes")]
    for name, size in sizes.most_common():
        if size:
            lines.append(Line(name, size / sizes.total(), _BYTES_COLOUR))
    return lines


def _with_panel(picture: Image.Image, lines: list[Line]) -> Image.Image:
    size = picture.width + _PANEL_WIDTH, max(picture.height, _PANEL_HEIGHT)
    sheet = Image.new("RGB", size, "white")
    sheet.paste(picture)
    pen = ImageDraw.Draw(sheet)
    font = ImageFont.load_default(14)
    left = picture.width + 16
    for number, (label, share, colour) in enumerate(lines):
        top = 12 + number * _LINE_HEIGHT
        pen.text((left, top), f"{label}  {share:.1%}" if colour else label, "black", font)
        if colour:
            right = left + 2 + share * (_PANEL_WIDTH - 34)
            pen.rectangle([left, top + 18, right, top + 22], colour)
    return sheet


def _grey(channel: Numbers, header: Header) -> UInt8:
    values = header.values
    black = 0 if values is None or values.is_unsigned else values.low
    peak = values.peak if values else 2**header.bit_depth - 1
    levels = (channel.astype(np.float64) - black) * (255 / peak)
    return np.asarray(np.nan_to_num(levels.clip(0, 255)).round(), np.uint8)
