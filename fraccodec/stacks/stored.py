"""A chunk as it is stored: its dtype and shape, and a .frac file for each of its pictures."""

import math
import zlib

import construct as c
import numpy as np

import fraccodec
from fraccodec.container.chunks import FracFile
from fraccodec.container.schema import too_new
from fraccodec.errors import CorruptFileError, LimitError, UnsupportedImageError
from fraccodec.format.arrays import Numbers
from fraccodec.format.limits import MAX_PIXELS
from fraccodec.format.values import DTYPES

_BYTE_ORDERS = "|<>"  # the pictures give the rest of the dtype
_SIGNATURE = b"\x89FRS"
_VERSION = 1
_OUTLINE = c.Struct(
    "signature" / c.Const(_SIGNATURE),
    "version" / c.Const(_VERSION, c.Int8ub),
    "byte_order" / c.OneOf(c.Int8ub, range(len(_BYTE_ORDERS))),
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


def check_chunk(chunk: Numbers) -> None:
    if chunk.dtype.name not in DTYPES:
        raise UnsupportedImageError(
            f"chunks must be one of {', '.join(DTYPES)}, not {chunk.dtype}; convert the array"
        )
    _check_size(chunk.shape)


def pictures_of(chunk: Numbers, channel_axis: int) -> list[Numbers]:
    """Views of shape (height, width, channels), in the stored order."""
    stack = _as_stack(chunk, channel_axis)
    return [stack[index] for index in np.ndindex(stack.shape[:-3])]


def write_stack(chunk: Numbers, channel_axis: int, files: list[bytes]) -> bytes:
    outline = {
        "byte_order": _BYTE_ORDERS.index(chunk.dtype.str[0]),
        "is_fortran": np.isfortran(chunk),
        "shape": chunk.shape,
        "channel_axis": channel_axis,
    }
    return bytes(_STACK.build({"outline": {"value": outline}, "files": files}))


def read_stack(data: bytes) -> tuple[Numbers, list[tuple[Numbers, bytes]]]:
    """The chunk, and each of its pictures with its file."""
    start = data[: len(_SIGNATURE) + 1]
    if start[:-1] == _SIGNATURE and start[-1] > _VERSION:
        raise too_new(f"version {start[-1]} of the stored chunk")
    try:
        stack = _STACK.parse(data)
    except c.ConstructError:
        raise CorruptFileError("this is not a whole, undamaged fraccodec chunk") from None
    outline = stack.outline.value
    shape, axis = tuple(outline.shape), outline.channel_axis
    if 0 in shape or len(shape) > 32 or not -1 <= axis < len(shape):
        raise CorruptFileError("the chunk's shape is impossible")
    _check_size(shape)
    dtype = _dtype_of(stack.files, _BYTE_ORDERS[outline.byte_order])
    chunk: Numbers = np.empty(shape, dtype, "F" if outline.is_fortran else "C")
    if len(stack.files) != math.prod(_as_stack(chunk, axis).shape[:-3]):
        raise CorruptFileError("the chunk has the wrong number of pictures")
    parts = list(zip(pictures_of(chunk, axis), stack.files, strict=True))
    for place, file in parts:
        _decode_into(place, file, is_vector=chunk.ndim == 1 and axis < 0)
    return chunk, parts


def _dtype_of(files: list[bytes], byte_order: str) -> str:
    if not files:
        raise CorruptFileError("the chunk has the wrong number of pictures")
    dtype = np.dtype(FracFile(files[0]).headers.header.dtype)
    if (dtype.itemsize == 1) != (byte_order == "|"):
        raise CorruptFileError("a picture does not fit its chunk")
    return byte_order + dtype.str[1:]


def _decode_into(place: Numbers, file: bytes, is_vector: bool) -> None:
    layout = FracFile(file).headers.header.layout
    if layout.width * layout.height > place[..., 0].size:
        raise CorruptFileError("a picture does not fit its chunk")
    picture = fraccodec.decode(file)
    if is_vector:  # it may have been folded into rows
        picture = picture.reshape(1, -1, 1)
    if (picture.shape, picture.dtype.name) != (place.shape, place.dtype.name):
        raise CorruptFileError("a picture does not fit its chunk")
    place[:] = picture


def _as_stack(chunk: Numbers, channel_axis: int) -> Numbers:
    """A view of shape (..., height, width, channels). A vector is one row."""
    stack = chunk[..., None] if channel_axis < 0 else np.moveaxis(chunk, channel_axis, -1)
    return stack[(None,) * (3 - stack.ndim)]


def _check_size(shape: tuple[int, ...]) -> None:
    if not 0 < math.prod(shape) <= MAX_PIXELS:
        raise LimitError(f"a chunk must hold 1 to {MAX_PIXELS:,} values, and this one is {shape}")
