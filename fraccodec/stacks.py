"""An array of any rank as a stack of .frac files: a chunk, for numcodecs and Zarr."""

import math
import zlib
from dataclasses import dataclass
from typing import Any

import construct as c
import numpy as np
from numpy.typing import NDArray

import fraccodec
from fraccodec.encoder.settings import check_settings
from fraccodec.errors import CorruptFileError, LimitError, UnsupportedImageError
from fraccodec.format.arrays import Pixels
from fraccodec.format.limits import MAX_PIXELS

_DTYPES = ("|u1", "<u2", ">u2")
_OUTLINE = c.Struct(
    "signature" / c.Const(b"\x89FRS\x01"),
    "dtype" / c.OneOf(c.Int8ub, range(len(_DTYPES))),
    # Zarr 2 takes the decoded memory as it lies, so the order must come back too.
    "is_fortran" / c.Flag,
    "shape" / c.PrefixedArray(c.Int8ub, c.Int32ub),
    "channel_axis" / c.Int8sb,  # −1 for none
)
_STACK = c.Struct(
    "outline" / c.RawCopy(_OUTLINE),
    "checksum" / c.Checksum(c.Int32ub, zlib.crc32, c.this.outline.data),
    "files" / c.PrefixedArray(c.Int32ub, c.Prefixed(c.Int32ub, c.GreedyBytes)),
    c.Terminated,
)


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
    residual: bool | None = None
    channel_axis: int | None = None

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if isinstance(value, np.generic):  # the options are stored as JSON
                object.__setattr__(self, name, value.item())
        check_settings(**self._settings())
        if type(self.channel_axis) not in (int, type(None)):
            raise ValueError(f"channel_axis must be a whole number, not {self.channel_axis!r}")

    def given(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value is not None}

    def _settings(self) -> dict[str, Any]:
        return {name: value for name, value in self.given().items() if name != "channel_axis"}

    def check(self, shape: tuple[int, ...], dtype: np.dtype[Any]) -> None:
        """Refuse chunks of a kind that cannot be encoded."""
        if dtype.str not in _DTYPES:
            raise UnsupportedImageError(f"chunks must be uint8 or uint16, not {dtype}")
        axis = self.channel_axis
        if axis is not None and not (-len(shape) <= axis < len(shape) and shape[axis] <= 4):
            raise ValueError(f"channel_axis {axis} must name an axis of length 1 to 4 in {shape}")
        _check_size(shape)

    def encode_stack(self, chunk: NDArray[Any]) -> bytes:
        self.check(chunk.shape, chunk.dtype)
        axis = -1 if self.channel_axis is None else self.channel_axis % chunk.ndim
        pictures = _pictures(chunk, axis)
        outline = {
            "dtype": _DTYPES.index(chunk.dtype.str),
            "is_fortran": np.isfortran(chunk),
            "shape": chunk.shape,
            "channel_axis": axis,
        }
        files = [
            fraccodec.encode(pictures[index], **self._settings())
            for index in np.ndindex(pictures.shape[:-3])
        ]
        return bytes(_STACK.build({"outline": {"value": outline}, "files": files}))


def decode_stack(data: bytes) -> Pixels:
    try:
        stack = _STACK.parse(data)
    except c.ConstructError:
        raise CorruptFileError("this is not a whole, undamaged fraccodec chunk") from None
    outline = stack.outline.value
    shape = tuple(outline.shape)
    if 0 in shape or len(shape) > 32 or not -1 <= outline.channel_axis < len(shape):
        raise CorruptFileError("the chunk's shape is impossible")
    _check_size(shape)
    chunk: Pixels = np.empty(shape, _DTYPES[outline.dtype], "F" if outline.is_fortran else "C")
    pictures = _pictures(chunk, outline.channel_axis)
    if len(stack.files) != math.prod(pictures.shape[:-3]):
        raise CorruptFileError("the chunk has the wrong number of pictures")
    for index, file in zip(np.ndindex(pictures.shape[:-3]), stack.files, strict=True):
        picture = fraccodec.decode(file, max_pixels=math.prod(pictures.shape[-3:-1]))
        if (picture.shape, picture.itemsize) != (pictures.shape[-3:], chunk.itemsize):
            raise CorruptFileError("a picture does not fit its chunk")
        pictures[index] = picture
    return chunk


def _pictures(chunk: Pixels, channel_axis: int) -> Pixels:
    """A view of shape (..., height, width, channels). A vector is one row."""
    pictures = chunk[..., None] if channel_axis < 0 else np.moveaxis(chunk, channel_axis, -1)
    return pictures[(None,) * (3 - pictures.ndim)]


def _check_size(shape: tuple[int, ...]) -> None:
    if not 0 < math.prod(shape) <= MAX_PIXELS:
        raise LimitError(f"a chunk must hold 1 to {MAX_PIXELS:,} values, and this one is {shape}")
