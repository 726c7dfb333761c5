"""The kinds of file whose every sample is known to be read rightly.

Only these may be called safe to delete. tests/images/test_round_trips.py writes each kind, takes it
through both commands, and compares the result with what an independent reader finds in the
original. It fails if a kind is listed here that it has not tried.
"""

from itertools import product

GREY, GREY_ALPHA, RGB, RGB_ALPHA = CHANNELS = "grey", "grey and alpha", "RGB", "RGB and alpha"
PALETTE, BANDS = "palette", "multi-band"
_SAMPLES = {"u": "", "b": "", "i": "signed ", "f": "float "}  # by the dtype's kind


def kind_of(
    file_format: str | None,
    bits: int,
    channels: str,
    samples: str = "u",
    oddities: tuple[str, ...] | list[str] = (),
) -> str:
    """Such as "16-bit signed grey TIFF". Any oddity makes it a kind of its own."""
    kind = f"{bits}-bit {_SAMPLES[samples]}{channels} {file_format or 'image'}"
    return f"{kind} ({', '.join(oddities)})" if oddities else kind


def _kinds(
    file_format: str, depths: range | tuple[int, ...], *channels: str, samples: str = "u"
) -> set[str]:
    return {kind_of(file_format, *each) for each in product(depths, channels, samples)}


PROVED = frozenset(
    _kinds("PNG", (1, 2, 4, 8), GREY, PALETTE)
    | _kinds("PNG", (8, 16), *CHANNELS)
    | _kinds("TIFF", (1, 2, 4, 8), GREY, PALETTE)
    | _kinds("TIFF", (8, 16), *CHANNELS, BANDS)
    | _kinds("TIFF", (8, 16), GREY, RGB, BANDS, samples="i")
    | _kinds("PPM", range(1, 17), GREY, RGB)
    | _kinds("JPEG2000", range(1, 17), GREY, RGB)
    | _kinds("JPEG2000", range(9, 17), GREY, samples="i")
    | _kinds("JPEG", (8,), GREY, RGB)
    | _kinds("WEBP", (8,), RGB, RGB_ALPHA)
    | _kinds("GIF", (8,), GREY, PALETTE)
    | _kinds("BMP", (8,), GREY, PALETTE, RGB)
)
