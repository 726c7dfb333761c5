"""A block: planes of 32-bit whole numbers, stored exactly. Blocks follow one another unframed."""

import io
from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce

import numpy as np
from construct import ConstructError

from fraccodec.backends.kernels import Kernels
from fraccodec.container.schema import GroupStart, GroupStream
from fraccodec.errors import CorruptFileError
from fraccodec.exact.canvas import Group
from fraccodec.exact.choice import palette_of, repeat_choices
from fraccodec.format.arrays import Bools, Int32, Int64, Integers
from fraccodec.format.geometry import Box
from fraccodec.format.tables.exact import GROUP_SIDE, SAMPLE_BITS
from fraccodec.format.tables.trained import fresh_exact_model


@dataclass(frozen=True)
class BlockWriter:
    kernels: Kernels
    effort: int

    def block(self, numbers: Integers, unused: Bools | None = None) -> bytes:
        """Of (height, width, 1 or 3). The values of `unused` samples do not come back."""
        unused = np.zeros(numbers.shape, bool) if unused is None else unused
        order = _plane_order(numbers.shape[2])
        return b"".join(
            self._group(numbers[at].transpose(2, 0, 1)[order], unused[at].transpose(2, 0, 1)[order])
            for at in _groups(numbers.shape)
        )

    def _group(self, numbers: Integers, unused: Bools) -> bytes:
        has_unused = unused.any()
        used = numbers[~unused] if has_unused else numbers
        least, most = (int(used.min()), int(used.max())) if used.size else (0, 0)
        start = {"least": least, "top": 0, "has_palette": False}
        if least == most:
            return bytes(GroupStart.build(start))
        offsets = np.subtract(numbers, least, dtype=np.int64, order="C")
        if has_unused:
            offsets = _repeat_into(offsets, unused)
        palette, stored_palette = palette_of(offsets[~unused] if has_unused else offsets), b""
        if palette is not None:
            offsets, stored_palette = np.searchsorted(palette, offsets), self._palette(palette)
        samples = offsets.astype(np.int32)
        top = most - least if palette is None else len(palette) - 1
        streams = {
            has_repeats: self.kernels.write_group(
                Group(samples, top, _skipped(unused), has_repeats), fresh_exact_model()
            )
            for has_repeats in repeat_choices(samples, self.effort)
        }
        has_repeats = min(streams, key=lambda choice: len(streams[choice]))
        return bytes(
            GroupStart.build(start | {"top": top, "has_palette": palette is not None})
            + stored_palette
            + GroupStream.build({"has_repeats": has_repeats, "stream": streams[has_repeats]})
        )

    def _palette(self, palette: Int64) -> bytes:
        """The gaps between its values, as their high and their low 16 bits."""
        gaps, stored = np.diff(palette), b""
        for half in gaps >> 16, gaps & 0xFFFF:
            for row in np.split(half, range(GROUP_SIDE, len(half), GROUP_SIDE)):
                least, top = int(row.min()), int(np.ptp(row))
                stored += GroupStart.build({"least": least, "top": top, "has_palette": False})
                if top:
                    samples = (row - least).astype(np.int32).reshape(1, 1, -1)
                    group = Group(samples, top, np.zeros((1, len(row)), bool), False)
                    stream = self.kernels.write_group(group, fresh_exact_model())
                    stored += GroupStream.build({"has_repeats": False, "stream": stream})
        return stored


class BlockReader:
    def __init__(self, payload: bytes | memoryview, kernels: Kernels) -> None:
        self._stream, self._kernels = io.BytesIO(payload), kernels

    def block(self, shape: tuple[int, ...], unused: Bools | None = None) -> Int32:
        numbers = np.empty(shape, np.int32)
        skipped = (
            np.zeros(shape[:2], bool) if unused is None else _skipped(unused.transpose(2, 0, 1))
        )
        try:
            for at in _groups(shape):
                planes = self._group(shape[2], np.ascontiguousarray(skipped[at]))
                for channel, plane in zip(_plane_order(shape[2]), planes, strict=True):
                    numbers[*at, channel] = plane
        except ConstructError:
            raise CorruptFileError("a block of exact samples is cut short") from None
        return numbers

    def finish(self) -> None:
        if self._stream.read(1):
            raise CorruptFileError("stray bytes follow a block of exact samples")

    def _group(self, planes: int, skipped: Bools, may_have_palette: bool = True) -> Int32:
        start = GroupStart.parse_stream(self._stream)
        samples = np.zeros((planes, *skipped.shape), np.int32)
        if start.top >> SAMPLE_BITS or (
            start.has_palette and not (may_have_palette and start.top < samples.size)
        ):
            raise CorruptFileError("a block of exact samples has an impossible range or palette")
        if start.top:
            palette = self._palette(start.top) if start.has_palette else None
            coded = GroupStream.parse_stream(self._stream)
            group = Group(samples, start.top, skipped, coded.has_repeats)
            self._kernels.read_group(coded.stream, group, fresh_exact_model())
            samples = samples if palette is None else palette[samples]
        return samples + np.int32(start.least)

    def _palette(self, top: int) -> Int32:
        lengths = [min(GROUP_SIDE, top - first) for first in range(0, top, GROUP_SIDE)]
        high, low = (
            np.concatenate([self._group(1, np.zeros((1, n), bool), False) for n in lengths], None)
            for _ in range(2)
        )
        return np.insert((high << 16) + low, 0, 0).cumsum(dtype=np.int32)


def _groups(shape: tuple[int, ...]) -> Iterator[tuple[slice, slice]]:
    """Only `classic` mode's one tile can be more than one group."""
    return (box.slices for box in Box(0, 0, shape[1], shape[0]).parts(GROUP_SIDE))


def _plane_order(channels: int) -> list[int]:
    """Green first: it predicts the others best."""
    return [1, 0, 2] if channels == 3 else [0]


def _skipped(unused: Bools) -> Bools:
    return np.ascontiguousarray(reduce(np.logical_and, unused))


def _repeat_into(offsets: Int64, unused: Bools) -> Int64:
    """Each unused sample takes the last used value, for when the rest of its pixel is coded."""
    places = np.where(unused.ravel(), 0, np.arange(offsets.size))
    flat = np.where(unused, 0, offsets).ravel()
    return flat[np.maximum.accumulate(places)].reshape(offsets.shape)
