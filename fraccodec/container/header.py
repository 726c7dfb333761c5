"""The header chunk's payload to a checked `Header`, and back."""

from fraccodec.code import MODES, Classic, Header, Layout
from fraccodec.container import schema
from fraccodec.errors import CorruptFileError
from fraccodec.geometry import BLOCKS


def write_header(header: Header) -> bytes:
    layout, coding = header.layout, header.coding
    kind = {
        "mode": MODES.index(header.mode),
        "last_channel": layout.channels - 1,
        "channel_axis": layout.channel_axis,
        "deep": layout.span is not None,
    }
    settings = vars(coding) | {"bounded": coding.window is not None}
    return bytes(schema.Header.build(vars(layout) | {"tools": 0, "kind": kind, "coding": settings}))


def read_header(payload: bytes) -> Header:
    start = schema.HeaderStart.parse(payload)
    if start.tools or start.kind.mode >= 1:
        raise schema.too_new("a mode or coding tool")
    fields = schema.Header.parse(payload)
    span = None if fields.span is None else (fields.span[0], fields.span[1])
    layout = Layout(
        fields.width, fields.height, fields.kind.last_channel + 1, fields.kind.channel_axis, span
    )
    _require(layout.width > 0 and layout.height > 0, "size")
    _require(layout.channel_axis or layout.channels == 1, "shape")
    _require(span is None or span[1] - span[0] >= 255, "span of values")
    coding = Classic(fields.coding.block, fields.coding.step, fields.coding.window)
    _require(coding.block in BLOCKS and coding.step > 0 and coding.step % 2 == 0, "block or step")
    return Header(layout, coding)


def _require(condition: bool, field: str) -> None:
    if not condition:
        raise CorruptFileError(f"the header gives an impossible {field}")
