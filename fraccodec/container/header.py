"""The header chunk's payload to a checked `Header`, and back."""

from fraccodec.container import schema
from fraccodec.errors import CorruptFileError
from fraccodec.format.geometry import BLOCKS
from fraccodec.format.header import MAX_QSTEP, MIN_QSTEP, MODES, Adaptive, Classic, Header, Layout
from fraccodec.format.versions import ALL_TOOLS, VERSION_OF, Tool, Version


def write_header(header: Header) -> bytes:
    layout, coding = header.layout, header.coding
    kind = {
        "mode": MODES.index(coding.mode),
        "last_channel": layout.channels - 1,
        "channel_axis": layout.channel_axis,
        "deep": layout.span is not None,
    }
    settings = vars(coding)
    if isinstance(coding, Classic):
        settings = settings | {"bounded": coding.window is not None}
    fields = vars(layout) | {"tools": int(coding.tools), "kind": kind, "coding": settings}
    return bytes(schema.Header.build(fields))


def read_header(payload: bytes, version: Version) -> Header:
    start = schema.HeaderStart.parse(payload)
    if start.tools & ~ALL_TOOLS or start.kind.mode >= len(MODES):
        raise schema.too_new("a mode or coding tool")
    fields = schema.Header.parse(payload)
    span = None if fields.span is None else (fields.span[0], fields.span[1])
    layout = Layout(
        fields.width, fields.height, fields.kind.last_channel + 1, fields.kind.channel_axis, span
    )
    _require(layout.width > 0 and layout.height > 0, "size")
    _require(layout.channel_axis or layout.channels == 1, "shape")
    _require(span is None or span[1] - span[0] >= 255, "span of values")
    mode, stored, tools = MODES[fields.kind.mode], fields.coding, Tool(fields.tools)
    # No checksum covers the version, so it must be the one that the tools call for.
    _require(VERSION_OF.get((mode, tools)) is version, "set of tools for its version")
    if mode == "classic":
        _require(stored.block in BLOCKS and stored.step > 0 and stored.step % 2 == 0, "pool")
        return Header(layout, Classic(stored.block, stored.step, stored.window))
    _require(MIN_QSTEP <= stored.qstep <= MAX_QSTEP, "quantiser step")
    if stored.spacing is None:
        return Header(layout, Adaptive(mode, stored.qstep, tools))
    _require(stored.spacing > 0 and stored.spacing % 2 == 0, "pool")
    return Header(layout, Adaptive(mode, stored.qstep, tools, stored.spacing))


def _require(condition: bool, field: str) -> None:
    if not condition:
        raise CorruptFileError(f"the header gives an impossible {field}")
