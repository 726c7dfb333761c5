"""The header chunk's payload to a checked `Header`, and back."""

import math
from typing import Any

import numpy as np

from fraccodec.container import schema
from fraccodec.errors import CorruptFileError
from fraccodec.format.codings import (
    MODES,
    Classic,
    Coding,
    Exact,
    Quadtree,
    quadtree_coding,
)
from fraccodec.format.geometry import BLOCKS
from fraccodec.format.header import MAX_QSTEP, MIN_QSTEP, Header, Layout
from fraccodec.format.values import DTYPES, MAX_STEP, MAX_WHOLE_STEP, Values
from fraccodec.format.versions import ALL_TOOLS, VERSION_OF, Tool, Version

STORED_MODES = (*MODES, Exact.mode)


def write_header(header: Header) -> bytes:
    layout, coding = header.layout, header.coding
    kind = {
        "mode": STORED_MODES.index(coding.mode),
        "last_channel": layout.channels - 1,
        "channel_axis": layout.channel_axis,
        "deep": layout.span is not None,
    }
    settings = {"spacing": None} | vars(coding)
    if isinstance(coding, Classic):
        settings = settings | {"bounded": coding.window is not None}
    fields = vars(layout) | {"tools": int(header.tools), "kind": kind, "coding": settings}
    if values := header.values:
        stored = {"dtype": DTYPES.index(values.dtype), "has_nodata": values.nodata is not None}
        fields["exact_values"] = vars(values) | stored
    return bytes(schema.Header.build({"exact_values": None} | fields))


def read_header(payload: bytes, version: Version) -> Header:
    start = schema.HeaderStart.parse(payload)
    if start.tools & ~ALL_TOOLS or start.kind.mode >= len(STORED_MODES):
        raise schema.too_new("a mode or coding tool")
    fields = schema.Header.parse(payload)
    span = None if fields.span is None else (fields.span[0], fields.span[1])
    channels = fields.kind.last_channel + 1
    layout = Layout(fields.width, fields.height, channels, fields.kind.channel_axis, span)
    _require(layout.width > 0 and layout.height > 0, "size")
    _require(layout.channel_axis or layout.channels == 1, "shape")
    _require(span is None or span[1] - span[0] >= 255, "span of values")
    values = None if fields.exact_values is None else _values(fields.exact_values, layout)
    mode, tools = STORED_MODES[fields.kind.mode], Tool(fields.tools) & ~Tool.EXACT
    coding: Coding
    if mode == Exact.mode and values and not tools:
        coding = _exact_coding(fields.coding, values)
    else:
        _require((mode, tools) in VERSION_OF, "set of tools for its version")
        coding = _lossy_coding(fields.coding, mode, tools)
    header = Header(layout, coding, values)
    # No checksum covers the version, so it must be the one that the tools call for.
    _require(header.version is version, "set of tools for its version")
    return header


def _lossy_coding(stored: Any, mode: str, tools: Tool) -> Classic | Quadtree:
    if mode == "classic":
        _require(stored.block in BLOCKS and stored.step > 0 and stored.step % 2 == 0, "pool")
        return Classic(stored.block, stored.step, stored.window)
    _require(MIN_QSTEP <= stored.qstep <= MAX_QSTEP, "quantiser step")
    _require(stored.spacing is None or (stored.spacing > 0 and stored.spacing % 2 == 0), "pool")
    return quadtree_coding(mode, tools, stored.qstep, stored.spacing)


def _exact_coding(stored: Any, values: Values) -> Exact:
    _require(0 < stored.step <= MAX_STEP and 0 <= stored.max_error < math.inf, "grid")
    _require(values.is_float or (stored.step % 1 == 0 and stored.step <= MAX_WHOLE_STEP), "grid")
    return Exact(stored.step, stored.max_error)


def _values(stored: Any, layout: Layout) -> Values:
    _require(stored.dtype < len(DTYPES), "dtype")
    values = Values(DTYPES[stored.dtype], stored.low, stored.high, stored.nodata)
    _require(values.is_deep == (layout.span is not None), "dtype")
    _require(-math.inf < values.low <= values.high < math.inf, "range of values")
    if not values.is_float:
        limits = np.iinfo(values.dtype)
        for value in values.low, values.high, values.nodata or 0:
            _require(limits.min <= value <= limits.max and value % 1 == 0, "range of values")
    return values


def _require(condition: bool, field: str) -> None:
    if not condition:
        raise CorruptFileError(f"the header gives an impossible {field}")
