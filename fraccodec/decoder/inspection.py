"""What a file holds, without decoding its pixels."""

from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from fraccodec import backends
from fraccodec.cached import cached_attribute
from fraccodec.container.chunks import FracFile
from fraccodec.container.classic import read_planes
from fraccodec.container.quadtree import read_tile
from fraccodec.container.schema import classic_record
from fraccodec.container.source import FileOrBytes, Source, snapshot
from fraccodec.format.arrays import Integers
from fraccodec.format.codings import Classic, Exact, Quadtree
from fraccodec.format.limits import MAX_PIXELS, check_pixels, whole_number
from fraccodec.format.maps import MapField
from fraccodec.format.metadata import Metadata
from fraccodec.format.tables.fixed import BIT
from fraccodec.format.tile import Account, Kind
from fraccodec.format.versions import Tool


@dataclass(frozen=True)
class Info:
    """A description of a .frac file, as `info` returns it.

    Args:
        width, height: The size of the picture, in pixels.
        channels: 1 for grey, 2 for grey and alpha, 3 for RGB, or 4 for RGB and alpha.
        bit_depth: 8 for 8-bit data, and 32 for floats. For 16-bit data it is the number of bits in
            use: those of the highest valid value if unsigned, or of the range of values if signed.
        mode: "hybrid", "fractal" or "classic", or "exact" for a file that is lossless or has a
            bound on its error.
        metadata: The `Metadata` that is stored with the picture.
        dtype: The dtype that `decode` returns: "uint8", "uint16", "int8", "int16" or "float32".
    """

    width: int
    height: int
    channels: int
    bit_depth: int
    mode: str
    metadata: Metadata
    dtype: str
    _file: FracFile = field(repr=False, compare=False)
    _max_pixels: int = field(repr=False, compare=False)

    @property
    def version(self) -> int:
        """The file's format version, which is the earliest that has all the tools it uses."""
        return self._file.headers.header.version.number

    @property
    def nodata(self) -> float | None:
        """The value that marks missing data, whether it was given or found, or else None."""
        values = self._file.headers.header.values
        if values is None or values.nodata is None:
            return None
        return values.nodata if values.is_float else int(values.nodata)

    @property
    def is_nodata_guessed(self) -> bool:
        """Whether the encoder found `nodata` by itself. Then no output declares it as no-data."""
        values = self._file.headers.header.values
        return values is not None and values.is_nodata_guessed

    @property
    def max_error(self) -> float | None:
        """The most that a value can differ from its original: 0 if lossless, None if unbounded."""
        coding = self._file.headers.header.coding
        if not isinstance(coding, Exact):
            return None
        return coding.max_error if self.dtype == "float32" else int(coding.max_error)

    @property
    def tools(self) -> tuple[str, ...]:
        """The coding tools that the file may use, of "maps", "residual", "exact" and "visual"."""
        header = self._file.headers.header
        uses = {
            "maps": Tool.MAPS in header.tools,
            "residual": isinstance(header.coding, Quadtree) and header.coding.has_residual,
            "exact": Tool.EXACT in header.tools,
            "visual": Tool.VISUAL in header.tools,
        }
        return tuple(name for name, is_used in uses.items() if is_used)

    @cached_attribute
    def map_share(self) -> float:
        """The share of the area, from 0 to 1, whose brightness is predicted by maps.

        The first use reads every tile, so an open file or an mmap must still be open.
        """
        check_pixels(self.width, self.height, self._max_pixels)
        mapped, file = 0, copy(self._file)
        with copy(file.source) as file.source:  # its own, as another thread may be here too
            for part in analyse(file):
                height = np.clip(self.height - part.y, 0, part.side)
                width = np.clip(self.width - part.x, 0, part.side)
                mapped += int((height * width)[part.kind >= Kind.TEMPLATE].sum())
        return mapped / (self.width * self.height)


def info(data: FileOrBytes, *, max_pixels: int = MAX_PIXELS, verify: bool | None = None) -> Info:
    """Check a .frac file's headers and length, and return an `Info` that describes it.

    Args:
        data: The bytes of the file, its path, an open binary file or an mmap.
        max_pixels: For a picture with more pixels than this, `Info.map_share` raises `LimitError`.
            Nothing else is limited, because no pixels are decoded.
        verify: Check every tile for damage too, which reads the whole file. By default this is
            done for bytes, and not for a path, an open file or an mmap.
    """
    source = Source(data)
    is_read = source.buffer is not None and not source.is_mapped
    if is_read:  # it may change before `map_share`
        source = Source(snapshot(source.buffer))
    with source:
        file = FracFile(source)
        header, layout = file.headers.header, file.headers.header.layout
        file.check_outline()
        for index in range(header.tile_count if (is_read if verify is None else verify) else 0):
            file.tile(index)
    return Info(
        layout.width, layout.height, layout.channels, header.bit_depth, header.coding.mode,
        file.headers.metadata, header.dtype, file, whole_number("max_pixels", max_pixels, 1),
    )  # fmt: skip


class TileAnalysis(NamedTuple):
    """One tile: its luma ranges, placed in the image, and the bytes that each part takes."""

    y: Integers
    x: Integers
    side: Integers
    kind: Integers
    sizes: dict[str, float]


def analyse(file: FracFile) -> Iterator[TileAnalysis]:
    header, kernels = file.headers.header, backends.select("auto")
    layout, coding = header.layout, header.coding
    for number in range(header.tile_count):
        stored, box = file.tile(number), header.tile(number)
        second = "alpha and exceptions" if header.uses_exact_coder else "alpha"
        payload, sizes = memoryview(stored.colour), {second: float(len(stored.exact))}
        if isinstance(coding, Exact):
            none = np.zeros(0, np.int64)
            yield TileAnalysis(none, none, none, none, sizes | {"samples": len(payload)})
        elif isinstance(coding, Classic):
            planes = read_planes(payload, layout, coding)
            means = (
                sum(len(plane.maps) for plane in planes) * classic_record(1).subcon.mean.length / 8
            )
            y, x, side = planes[0].maps.T[: MapField.DOMAIN_Y].astype(np.int64)
            kind = np.where(planes[0].maps[:, MapField.CONTRAST], Kind.DOUBLE_SIZE, Kind.DC)
            yield TileAnalysis(
                y, x, side, kind, sizes | {"maps": len(payload) - means, "means": means}
            )
        else:
            tile, costs = read_tile(payload, coding, layout.colours, box, kernels)
            y, x, ranges = tile.corners(0)
            sizes |= {
                each.name.lower().replace("_", " "): costs[each] / (8 * BIT) for each in Account
            }
            yield TileAnalysis(y + box.top, x + box.left, ranges["side"], ranges["kind"], sizes)
