"""What travels with the pixels."""

import math
from dataclasses import dataclass
from numbers import Real


@dataclass(frozen=True)
class Metadata:
    """Stored byte for byte and never applied: EXIF orientation does not turn the pixels."""

    icc_profile: bytes | None = None
    exif: bytes | None = None
    xmp: bytes | None = None
    dpi: tuple[float, float] | None = None  # across and down

    def __post_init__(self) -> None:
        for name in ("icc_profile", "exif", "xmp"):
            if (content := getattr(self, name)) is None:
                continue
            if not isinstance(content, bytes | bytearray | memoryview):
                raise ValueError(f"{name} must be bytes, not {type(content).__name__}")
            object.__setattr__(self, name, bytes(content))
        if self.dpi is not None:
            object.__setattr__(self, "dpi", _checked_dpi(self.dpi))


def _checked_dpi(dpi: object) -> tuple[float, ...]:
    if not (isinstance(dpi, tuple | list) and all(isinstance(each, Real) for each in dpi)):
        raise ValueError(f"dpi must be a pair of numbers, not {dpi!r}")
    pair = tuple(map(float, dpi))
    if len(pair) != 2 or not all(0 < each < math.inf for each in pair):
        raise ValueError(f"dpi must be two finite numbers above 0, not {dpi!r}")
    return pair
