"""The types of the arrays that pass between stages, and the range of their samples."""

from typing import Any, Protocol, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

UInt8: TypeAlias = NDArray[np.uint8]
Int8: TypeAlias = NDArray[np.int8]
Int16: TypeAlias = NDArray[np.int16]
Int32: TypeAlias = NDArray[np.int32]
Int64: TypeAlias = NDArray[np.int64]
Float32: TypeAlias = NDArray[np.float32]
Float64: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.integer[Any]]
Pixels: TypeAlias = NDArray[np.unsignedinteger[Any]]  # uint8 or uint16, as users hold them
Numbers: TypeAlias = NDArray[Any]  # pixels of any dtype that a file can hold
Bools: TypeAlias = NDArray[np.bool_]

Sample = TypeVar("Sample", bound=np.generic)


class DeviceArray(Protocol):
    """An array on a GPU. Only kernels can read it; other code must `download` it first."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    def __len__(self) -> int: ...

    def download(self) -> Numbers: ...


# An array that stays wherever the kernels that made it work, until `on_cpu` asks for it.
Resident: TypeAlias = NDArray[Sample] | DeviceArray
Planes: TypeAlias = Int16 | DeviceArray  # (1 or 3, height, width), luma first


def on_cpu(array: Resident[Sample]) -> NDArray[Sample]:
    """The array itself if it is NumPy's, or else a copy from the GPU."""
    return array if isinstance(array, np.ndarray) else array.download()


# Planes hold 12-bit samples whatever the image's depth: an 8-bit value times 16.
FRACTION_BITS = 4
PEAK = 255 << FRACTION_BITS
MIDDLE = 128 << FRACTION_BITS
