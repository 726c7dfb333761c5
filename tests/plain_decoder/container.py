"""frac.md, "Outline": chunks, the header, tiles and alpha."""

import math
import struct
import zlib
from dataclasses import dataclass
from itertools import pairwise, product

import numpy as np

from .notation import RefusedError, require, up

MODES = ("classic", "fractal", "hybrid", "exact")
TABLE_NAMES = {"maps alone": "fractal", "fractal": "condensation"}  # quadtree.md, "Trained tables"
DTYPES = ("uint8", "uint16", "int8", "int16", "float32")


class Reader:
    def __init__(self, data):
        self.data, self.at = data, 0

    def take(self, count):
        self.at += count
        require(self.at <= len(self.data), "the data ends too early")
        return self.data[self.at - count : self.at]

    def unsigned(self, size=1):
        return int.from_bytes(self.take(size), "big")

    def number(self):
        value = 0
        for i in range(5):
            byte = self.unsigned()
            value |= (byte & 127) << 7 * i
            if byte < 128:
                break
        require(byte < 128 and value < 2**31, "a number is too large")
        require(byte or i == 0, "a number has spare bytes")
        return value

    def rest(self):
        return self.take(len(self.data) - self.at)

    def finish(self):
        require(not self.rest(), "bytes are left over")


class Header:
    def __init__(self, payload, version):
        reader = Reader(payload)
        tools, bits = reader.number(), reader.unsigned()
        require(tools < 16 and bits >> 4 < 4, "a later version's tool or mode")
        self.has_maps, self.fractal_residual, self.has_exact = (tools >> i & 1 for i in range(3))
        self.is_visual = tools >> 3
        require(version == 1 + (tools > 1), "the version is not the lowest possible")
        self.mode, self.channels = MODES[bits >> 4], (bits >> 2 & 3) + 1
        self.channel_axis, self.deep = bits >> 1 & 1, bits & 1
        self.planes, self.has_alpha = 3 if self.channels > 2 else 1, self.channels % 2 == 0
        self.width, self.height = reader.number(), reader.number()
        self.low, self.high = (reader.unsigned(2), reader.unsigned(2)) if self.deep else (0, 255)
        require(self.mode == "fractal" or not self.fractal_residual, "only fractal has this tool")
        is_maps_alone = self.mode == "fractal" and not self.fractal_residual
        self.coding = "maps alone" if is_maps_alone else self.mode
        require(self.has_maps or self.coding not in ("classic", "maps alone"), "maps are needed")
        require(not self.is_visual or self.coding in ("hybrid", "fractal"), "no residual")
        self.tables = "visual_" * self.is_visual + TABLE_NAMES.get(self.coding, self.coding)
        require(self.mode != "exact" or tools == 4, "exact mode has has_exact alone")
        require(self.channel_axis or self.channels == 1, "channels need an axis")
        require(self.width and self.height, "the picture is empty")
        require(self.high - self.low >= 255, "low and high are too close")
        if self.mode == "classic":
            self.block, self.step = reader.unsigned(), reader.number()
            self.window = reader.number() if reader.unsigned() else None
            require(self.block in (2, 4, 8, 16, 32), "no such block")
            require(self.step >= 2 and self.step % 2 == 0, "no such step")
        elif self.mode == "exact":
            self.grid_step, max_error = struct.unpack(">dd", reader.take(16))
            require(0 < self.grid_step <= 2**128 and 0 <= max_error < math.inf, "no such grid")
        else:
            self.qstep = reader.number()
            require(64 <= self.qstep <= 131072, "no such step")
        if self.coding == "maps alone":
            self.spacing = reader.unsigned()
            require(self.spacing >= 2 and self.spacing % 2 == 0, "no such spacing")
        if self.has_exact:
            self.read_values(reader)
        reader.finish()

    def read_values(self, reader):
        dtype, self.least, self.most, has_nodata = struct.unpack(">BffB", reader.take(10))
        require(dtype < 5 and self.deep == (dtype not in (0, 2)), "no such dtype")
        require(-math.inf < self.least <= self.most < math.inf, "no such range")
        self.dtype = DTYPES[dtype]
        self.nodata = struct.unpack(">f", reader.take(4))[0] if has_nodata else None
        if self.dtype != "float32":
            limits = np.iinfo(self.dtype)
            for value in {self.least, self.most, self.nodata} - {None}:
                require(limits.min <= value <= limits.max and value % 1 == 0, "no such value")
            if self.mode == "exact":
                require(self.grid_step % 1 == 0 and self.grid_step <= 131073, "no such grid")

    def cut(self, length):
        """The (start, end) of each tile along one axis."""
        n = 1 if self.mode == "classic" else max(1, (length + 256) // 512)
        return list(pairwise(min(up(length * i // n, 32), length) for i in range(n + 1)))


@dataclass
class Tile:
    y: int
    x: int
    height: int
    width: int
    colour: bytes
    exact: bytes


def inflate(stream, most):
    inflater = zlib.decompressobj()
    try:
        data = inflater.decompress(stream, most + 1)
    except zlib.error:
        raise RefusedError("a zlib stream is damaged") from None
    require(len(data) <= most, "a zlib stream is too long")
    require(inflater.eof and not inflater.unused_data, "not one whole zlib stream")
    return data


def check_text(content):
    strings = content.count(0)
    require(content[-1:] in (b"", b"\0") and strings % 2 == 0, "a keyword has no text")
    require(strings <= 2 * 2**16, "too many keywords")
    require(content.decode(errors="ignore").encode() == content, "the text is not UTF-8")


def check_palette(reader):
    count = reader.unsigned() + 1
    reader.take(4 * count)
    if reader.unsigned():
        reader.unsigned()
    unused = reader.rest()
    require(len(unused) <= count and all(index < count for index in unused), "bad unused indices")


def read_chunks(reader, met):
    chunks = {}
    for count in range(256):
        start = reader.at
        tag, size = chr(reader.unsigned()), reader.number()
        require(size <= 2**25, "a chunk is too large")
        payload = reader.take(size)
        require(zlib.crc32(reader.data[start : reader.at]) == reader.unsigned(4), "bad checksum")
        require(count or tag == "H", "the header is not first")
        if tag not in "HcexgtdpwlnT":
            require("a" <= tag <= "z", "a later version's chunk")
            met.add(("chunk", "unknown"))
            continue
        require(tag not in chunks, "a chunk comes twice")
        chunks[tag] = payload
        met.add(("chunk", tag))
        if tag in "cexg":
            inflate(payload, 2**24)
        elif tag == "t":
            check_text(inflate(payload, 2**24))
        elif tag == "p":
            require(size == 4, "the code points are four bytes")
        elif tag == "d":
            require(size == 16, "dots per inch are two doubles")
            require(all(0 < dpi < math.inf for dpi in struct.unpack(">dd", payload)), "bad dpi")
        elif tag == "w":
            require(size == 2 and payload != bytes(2), "white is a u16 above 0")
        elif tag == "l":
            check_palette(Reader(inflate(payload, 1283)))
        elif tag == "n":
            require(size == 0, "this chunk is empty")
        elif tag == "T":
            break
    require("T" in chunks, "too many chunks")
    return chunks


def read_file(data, met):
    reader = Reader(data)
    require(reader.take(4) == b"\x89FRC", "not a .frac file")
    version = reader.unsigned()
    require(version in (1, 2), "no such version")
    chunks = read_chunks(reader, met)
    header, index, tiles = Header(chunks["H"], version), Reader(chunks["T"]), []
    for (y, bottom), (x, right) in product(header.cut(header.height), header.cut(header.width)):
        colour = reader.take(index.number())
        exact = reader.take(index.number() if header.has_alpha or header.has_exact else 0)
        require(zlib.crc32(colour + exact) == index.unsigned(4), "bad tile checksum")
        tiles.append(Tile(y, x, bottom - y, right - x, colour, exact))
        met |= {("tile below another", y > 0), ("tile beside another", x > 0)}
    index.finish()
    reader.finish()
    return header, tiles


def read_alpha(header, tile, met):
    reader, depth = Reader(tile.exact), 1 + header.deep
    order, size = reader.unsigned(), tile.height * tile.width * depth
    require(order <= 2, "no such alpha order")
    met.add(("alpha order", order))
    samples = inflate(reader.rest(), size)
    require(len(samples) == size, "alpha is too short")
    alpha = np.frombuffer(samples, f">u{depth}").reshape(tile.height, tile.width).astype(np.int64)
    for axis in (1, 0)[:order]:
        alpha = alpha.cumsum(axis) % 256**depth
    return alpha
