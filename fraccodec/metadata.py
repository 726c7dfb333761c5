"""What travels with the pixels."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Metadata:
    """Stored byte for byte and never applied: EXIF orientation does not turn the pixels."""

    icc_profile: bytes | None = None
    exif: bytes | None = None
    xmp: bytes | None = None
    dpi: tuple[float, float] | None = None
