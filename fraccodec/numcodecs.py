"""The numcodecs codec, which is also the compressor for arrays in Zarr format 2."""

from typing import Any, Self

from numcodecs.abc import Codec
from numcodecs.compat import ensure_bytes, ensure_ndarray, ndarray_copy

from fraccodec.stacks import StackOptions, check_stored_options


class Frac(Codec):  # type: ignore[misc]
    """A numcodecs codec, which is also the compressor for arrays in Zarr format 2.

    It treats an array as `fraccodec.zarr.FracCodec` treats a chunk. Zarr format 2 does not tell a
    codec the array's `fill_value`, so give that as `nodata`.

    Args:
        **options: Any of the arguments of `fraccodec.zarr.FracCodec`.
    """

    codec_id = "fraccodec"

    def __init__(self, **options: Any) -> None:
        self._options = StackOptions(**options)
        self.__dict__.update(self._options.given())  # numcodecs's config is the public attributes

    @classmethod
    def from_config(cls, config: dict[str, Any]) -> Self:
        check_stored_options(config)
        return cls(**config)

    def encode(self, buf: Any) -> bytes:
        return self._options.encode_stack(ensure_ndarray(buf))

    def decode(self, buf: Any, out: Any = None) -> Any:
        return ndarray_copy(self._options.decode_stack(ensure_bytes(buf)), out)
