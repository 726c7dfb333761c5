"""What a file holds, without decoding its pixels."""

from dataclasses import dataclass

from fraccodec.container.chunks import FracFile
from fraccodec.metadata import Metadata


@dataclass(frozen=True)
class Info:
    width: int
    height: int
    channels: int  # grey, grey and alpha, RGB, or RGB and alpha
    bit_depth: int  # 8, or the bits that uint16 data uses
    mode: str
    metadata: Metadata
    dtype: str  # of what `decode` returns: "uint8" or "uint16"


def info(data: bytes | bytearray | memoryview) -> Info:
    """Describe a .frac file, after checking that all of it is there and undamaged."""
    file = FracFile(data)
    header, layout = file.front.header, file.front.header.layout
    file.check_outline()
    for index in range(header.tile_count):
        file.tile(index)
    return Info(
        layout.width, layout.height, layout.channels, layout.bit_depth, header.mode,
        file.front.metadata, layout.dtype.__name__,
    )  # fmt: skip
