"""An array of any rank as a stack of .frac files: a chunk, for numcodecs and Zarr."""

import math
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

import fraccodec
from fraccodec.container.schema import too_new
from fraccodec.encoder.settings import QuadtreeSettings, check_settings
from fraccodec.errors import TargetError, notice
from fraccodec.format.arrays import Numbers
from fraccodec.format.values import Values
from fraccodec.pixels.grid import grid_within
from fraccodec.pixels.survey import survey
from fraccodec.stacks.gaps import Gap, gaps_in
from fraccodec.stacks.guesses import channel_axis_of, marker_in, padding_of, row_length
from fraccodec.stacks.recent import RECENT, key_of
from fraccodec.stacks.stored import check_chunk, pictures_of, read_stack, write_stack

_BELOW_ANY_FLOAT = 2.0**-151  # a bound that lets no float32 move


@dataclass(frozen=True, kw_only=True)
class StackOptions:
    """`fraccodec.encode`'s options, which hold for each picture, and where the channels are."""

    quality: float | None = None
    size: int | str | None = None
    bpp: float | None = None
    psnr: float | None = None
    mode: str | None = None
    effort: int | None = None
    block: int | None = None
    step: int | None = None
    window: int | None = None
    maps: bool | None = None
    tune: str | None = None
    residual: bool | None = None
    lossless: bool | None = None
    max_error: float | None = None
    nodata: float | None = None
    clear_hidden: bool | None = None
    fast_decode: bool | None = None
    channel_axis: int | None = None

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if isinstance(value, np.generic):  # the options are stored as JSON
                object.__setattr__(self, name, value.item())
        check_settings(**self._settings())
        if self.nodata is not None and not math.isfinite(self.nodata):
            object.__setattr__(self, "nodata", None)  # always kept, and JSON has no such number
        if type(self.channel_axis) not in (int, type(None)):
            raise ValueError(f"channel_axis must be a whole number, not {self.channel_axis!r}")

    def given(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value is not None}

    def _settings(self) -> dict[str, Any]:
        return {name: value for name, value in self.given().items() if name != "channel_axis"}

    @property
    def _is_exact(self) -> bool:
        return bool(self.lossless) or self.max_error is not None

    def check_axis(self, shape: tuple[int, ...]) -> None:
        axis = self.channel_axis
        if axis is not None and not (-len(shape) <= axis < len(shape) and shape[axis] <= 4):
            raise ValueError(f"channel_axis {axis} must name an axis of length 1 to 4 in {shape}")

    def encode_stack(
        self, chunk: Numbers, fill_value: float | None = None, shape: tuple[int, ...] | None = None
    ) -> bytes:
        """`shape` is the one that the chunk had before any filter."""
        check_chunk(chunk)
        is_flat = chunk.ndim == 1
        chunk = chunk.reshape(shape or chunk.shape)
        axis = self._channel_axis_of(chunk.shape)
        if chunk.ndim == 1:
            pictures = [chunk.reshape(-1, row_length(chunk), 1)]
        else:
            pictures = pictures_of(chunk, axis)
        if not is_flat:
            return write_stack(chunk, axis, [self._file(each, fill_value) for each in pictures])
        if not self.lossless:
            notice(
                "a flat buffer may come from a filter, such as Delta, that would magnify any loss, "
                "so it is kept exactly; drop the filter, give a vector two axes, or say lossless"
            )
        return write_stack(chunk, axis, [self._unchanged(each) for each in pictures])

    def decode_stack(self, data: bytes) -> Numbers:
        """As the function, but ready for the chunk to be changed in part and written again."""
        chunk, parts = read_stack(data)
        if not self._is_exact:
            RECENT.keep({key_of(picture, self.given()): file for picture, file in parts})
        return chunk

    def _channel_axis_of(self, shape: tuple[int, ...]) -> int:
        if len(shape) == 1:
            return -1
        if self.channel_axis is None:
            return channel_axis_of(shape)
        self.check_axis(shape)
        return self.channel_axis % len(shape)

    def _unchanged(self, picture: Numbers) -> bytes:
        max_error = _BELOW_ANY_FLOAT if picture.dtype.kind == "f" else 0
        return fraccodec.encode(picture, max_error=max_error, effort=self.effort)

    def _file(self, picture: Numbers, fill_value: float | None) -> bytes:
        if not self._is_exact:
            file = RECENT.find(key_of(picture, self.given()))
            if file is not None and self._fits(file, picture):
                return file
        # Zero is Zarr's default, so it means nothing unless it is seen to pad the picture.
        if (given := _first_finite(self.nodata, fill_value or None)) is not None:
            return self._encode(picture, given)
        marker = marker_in(picture)
        gaps = self._gaps_at_risk(picture, marker)
        can_keep = marker is None and gaps and self._can_keep(gaps[0], picture)
        if can_keep:
            with suppress(TargetError):  # the gap's outline may not fit into a size
                file = self._encode(picture, gaps[0].value)
                # Zarr leaves zeros wherever nothing has been written yet.
                _mention(gap for gap in gaps if gap.is_area and (gap.value or gap != gaps[0]))
                return file
        _mention(gap for gap in gaps if gap.is_area or (can_keep and gap.value))
        padding = None if self._is_exact else padding_of(picture)
        return self._encode(picture, _first_finite(marker, padding))

    def _encode(self, picture: Numbers, nodata: float | None) -> bytes:
        return fraccodec.encode(picture, **self._settings() | {"nodata": nodata})

    def _gaps_at_risk(self, picture: Numbers, marker: int | None) -> list[Gap]:
        """Without those that `encode` keeps by itself."""
        is_lossless = self._is_exact and picture.dtype.kind != "f" and (self.max_error or 0) < 1
        if is_lossless or not (gaps := gaps_in(picture)):
            return []
        values = survey(picture, marker).values
        return [gap for gap in gaps if values.low <= gap.value <= values.high]

    def _can_keep(self, gap: Gap, picture: Numbers) -> bool:
        """The next write may not find this gap, and `max_error` must hold over both.

        It does unless other values round to this one, and are then pushed past it.
        """
        if self.max_error is None or gap.is_extreme:
            return True
        step = grid_within(self.max_error, Values(picture.dtype.name, 0, 0)).step
        return bool(np.float32(round(gap.value / step) * step) != np.float32(gap.value))

    def _fits(self, file: bytes, picture: Numbers) -> bool:
        settings = check_settings(**self._settings())
        if not isinstance(settings, QuadtreeSettings):
            return True
        most = settings.most_bytes(picture.shape[0] * picture.shape[1])
        return most is None or len(file) <= most


def _first_finite(*values: float | None) -> float | None:
    return next((each for each in values if each is not None and math.isfinite(each)), None)


def _mention(gaps: Iterable[Gap]) -> None:
    for gap in gaps:
        value = f"{gap.value:.9g}"
        notice(
            f"the value {value} stands out from its surroundings; if it marks missing data, as "
            f"xarray's _FillValue does, give the codec nodata={value}, or else some gaps may "
            "become numbers and some numbers gaps"
        )


def check_stored_options(options: Mapping[str, object]) -> None:
    """In an array's metadata, a name that we do not know is a later release's, not a slip."""
    if unknown := sorted(options.keys() - {field.name for field in fields(StackOptions)}):
        raise too_new(f"the setting {unknown[0]!r}")


def decode_stack(data: bytes) -> Numbers:
    return read_stack(data)[0]
