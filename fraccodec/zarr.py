"""The array-to-bytes codec for arrays in Zarr format 3."""

import asyncio
from collections.abc import Callable
from contextvars import copy_context
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar, Self, TypeVar

from zarr.abc.codec import ArrayBytesCodec

from fraccodec.errors import CorruptFileError
from fraccodec.stacks import StackOptions, check_stored_options

if TYPE_CHECKING:
    from zarr.abc.buffer import Buffer, NDBuffer
    from zarr.core.array_spec import ArraySpec

_NAME = "fraccodec"
Result = TypeVar("Result")


@dataclass(frozen=True, kw_only=True)
class FracCodec(StackOptions, ArrayBytesCodec):
    """The codec for arrays in Zarr format 3. Pass it as `serializer`, with `compressors=None`.

    Chunks are uint8, uint16, int8, int16 or float32. The last two axes of a chunk, leaving aside
    `channel_axis`, are a picture. Any other axes make a stack of pictures, which are coded
    separately.

    Args:
        quality, size, bpp, psnr, lossless, max_error: Give at most one of these goals, as for
            `fraccodec.encode`. It holds for each picture of each chunk.
        mode, tune, effort, block, step, window, maps, residual, clear_hidden, fast_decode: These
            are as for `fraccodec.encode`. None stands for the default there.
        nodata: A value that marks missing data, and is kept exactly. Without it, the array's
            `fill_value` is used, unless that is 0.
        channel_axis: The axis that holds 1 to 4 channels: grey, grey and alpha, RGB, or RGB and
            alpha. Without it, a last axis of length 1 or 3 is taken for channels.
    """

    is_fixed_size: ClassVar[bool] = False  # type: ignore[misc]

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Self:
        options = data.get("configuration", {})
        check_stored_options(options)
        return cls(**options)

    def to_dict(self) -> dict[str, Any]:
        return {"name": _NAME, "configuration": self.given()}

    def evolve_from_array_spec(self, array_spec: "ArraySpec") -> Self:
        # Zarr calls this as the array is made, with the array's shape rather than a chunk's.
        # A filter may yet change the dtype, so that is checked as chunks arrive.
        self.check_axis((1,) * len(array_spec.shape))
        return self

    async def _encode_single(self, chunk_data: "NDBuffer", chunk_spec: "ArraySpec") -> "Buffer":
        chunk = chunk_data.as_numpy_array().astype(chunk_spec.dtype.to_native_dtype(), copy=False)
        return chunk_spec.prototype.buffer.from_bytes(
            await _in_thread(self.encode_stack, chunk, chunk_spec.fill_value, chunk_spec.shape)
        )

    async def _decode_single(self, chunk_data: "Buffer", chunk_spec: "ArraySpec") -> "NDBuffer":
        chunk = await _in_thread(self.decode_stack, chunk_data.to_bytes())
        dtype = chunk_spec.dtype.to_native_dtype()
        if (chunk.shape, chunk.dtype.name) != (chunk_spec.shape, dtype.name):
            raise CorruptFileError(f"a chunk of {chunk.shape} {chunk.dtype} does not fit the array")
        return chunk_spec.prototype.nd_buffer.from_numpy_array(chunk.astype(dtype, copy=False))

    def compute_encoded_size(self, input_byte_length: int, chunk_spec: "ArraySpec") -> int:
        raise NotImplementedError("the size depends on the picture")  # as Zarr's compressors do


async def _in_thread(work: Callable[..., Result], *arguments: object) -> Result:
    """As `asyncio.to_thread`, but on the loop's own thread if the system refuses another."""
    jobs = [partial(copy_context().run, work, *arguments)]
    try:
        running = asyncio.get_running_loop().run_in_executor(None, lambda: jobs.pop()())
    except RuntimeError:
        jobs.clear()  # the executor has queued the job, and would keep the chunk or code it again
        return work(*arguments)
    return await running
