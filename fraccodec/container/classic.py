"""The payload of `classic` mode: for each plane, its sweeps and a fixed-width record a range."""

from collections.abc import Sequence

import numpy as np
from construct import Struct

from fraccodec.container.schema import SweepCount, classic_record
from fraccodec.errors import CorruptFileError
from fraccodec.format.arrays import Int32, Int64, Integers
from fraccodec.format.codings import Classic
from fraccodec.format.geometry import Grid, range_corners
from fraccodec.format.header import Layout
from fraccodec.format.limits import check_sweeps
from fraccodec.format.maps import CLASSIC_CONTRAST_LIMIT, CLASSIC_MEANS, Attractor, map_table


def write_planes(planes: Sequence[Attractor], coding: Classic) -> bytes:
    payload = b""
    for plane in planes:
        grid = Grid(plane.shape, coding.block, coding.step)
        _, (top, left, _, right), record = _addressing(grid, coding)
        *_, domain_y, domain_x, isometry, contrast, mean = plane.maps.T
        fields = {
            "domain": (domain_y // grid.step - top) * (right - left) + domain_x // grid.step - left,
            "isometry": isometry,
            "contrast": contrast,
            "mean": np.searchsorted(CLASSIC_MEANS, mean),
        }
        payload += SweepCount.build(plane.sweeps) + pack(record, fields)
    return payload


def read_planes(payload: memoryview, layout: Layout, coding: Classic) -> list[Attractor]:
    planes = []
    for index in range(layout.colours):
        grid = coding.grid(layout.box, index)
        count = grid.shape[0] * grid.shape[1] // grid.side**2
        _require(len(payload) * 8 > count * _width(classic_record(1)), "are cut short")
        corners, (top, left, bottom, right), record = _addressing(grid, coding)
        end = 1 + -(-count * _width(record) // 8)
        _require(len(payload) >= end, "are cut short")
        sweeps = check_sweeps(SweepCount.parse(payload[:1]))
        fields, payload = unpack(record, payload[1:end], count), payload[end:]
        row, column = np.divmod(fields.get("domain", 0), right - left)
        _require(bool((top + row < bottom).all()), "name a domain outside the image")
        _require(abs(fields["contrast"]).max() <= CLASSIC_CONTRAST_LIMIT, "hold a contrast of −1")
        maps = map_table(
            *corners.T, grid.side, (top + row) * grid.step, (left + column) * grid.step,
            fields["isometry"], fields["contrast"], CLASSIC_MEANS[fields["mean"]],
        )  # fmt: skip
        planes.append(Attractor(grid.shape, maps, sweeps))
    _require(not payload, "are followed by stray bytes")
    return planes


def pack(record: Struct, fields: dict[str, Integers]) -> bytes:
    """What a run of this BitStruct builds, padded to a whole byte, for whole arrays at once."""
    bits = [
        (fields[field.name] >> shift & 1).astype(np.uint8)
        for field in record.subcon.subcons
        for shift in reversed(range(field.length))
    ]
    return np.packbits(np.stack(bits, axis=1)).tobytes()


def unpack(record: Struct, payload: memoryview, count: int) -> dict[str, Int64]:
    bits = np.unpackbits(np.frombuffer(payload, np.uint8), count=count * _width(record))
    columns = iter(bits.reshape(count, -1).T)
    fields = {}
    for field in record.subcon.subcons:
        value = next(columns).astype(np.int64) * (-1 if field.signed else 1)
        for _ in range(field.length - 1):
            value = 2 * value + next(columns)
        fields[field.name] = value
    return fields


def _addressing(grid: Grid, coding: Classic) -> tuple[Int32, Int32, Struct]:
    """A domain is numbered within its range's window, so a small window takes few bits."""
    corners = range_corners(grid.shape, grid.side)
    top, left, bottom, right = windows = grid.windows(corners, coding.window).T
    return corners, windows, classic_record(int(((bottom - top) * (right - left)).max()))


def _width(record: Struct) -> int:
    return int(record.subcon.sizeof())


def _require(condition: bool, fault: str) -> None:
    if not condition:
        raise CorruptFileError(f"the records of the ranges {fault}")
