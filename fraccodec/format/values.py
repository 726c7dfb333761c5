"""What a file says of its values, when they are more than unsigned levels coded with loss."""

from dataclasses import dataclass

DTYPES = ("uint8", "uint16", "int8", "int16", "float32")
MAX_WHOLE_STEP = 2**17 + 1  # any larger step would put all whole values on one point too
MAX_STEP = 2.0**128


@dataclass(frozen=True)
class Values:
    """A sample is ordinary, or an exception, which is stored exactly: no-data, NaN, a hot pixel."""

    dtype: str
    low: float  # the ordinary colour samples lie from here
    high: float  # to here
    nodata: float | None = None  # no ordinary sample is decoded as this
    is_nodata_guessed: bool = False  # the encoder took it for a fill value; nobody declared it

    @property
    def is_float(self) -> bool:
        return self.dtype == "float32"

    @property
    def is_unsigned(self) -> bool:
        return self.dtype.startswith("u")

    @property
    def is_deep(self) -> bool:
        return not self.dtype.endswith("8")

    @property
    def bit_depth(self) -> int:
        """The bits in use: by the highest value if unsigned, and by the range if signed."""
        if self.is_float:
            return 32
        return max(int(self.high - (0 if self.is_unsigned else self.low)).bit_length(), 8)

    @property
    def peak(self) -> float:
        """What a PSNR compares errors with."""
        return (self.high - self.low or 1) if self.is_float else 2**self.bit_depth - 1
