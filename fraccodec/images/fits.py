"""The first picture of a FITS file. Pillow heeds neither its sign nor its offset."""

import math
from collections.abc import Iterator

import numpy as np

from fraccodec.errors import UnsupportedImageError, notice
from fraccodec.format.arrays import Numbers
from fraccodec.format.limits import check_pixels
from fraccodec.format.metadata import Metadata
from fraccodec.images import tags
from fraccodec.images.embedded import mention_frames
from fraccodec.images.numbers import narrowed
from fraccodec.images.picture import Picture

START = b"SIMPLE  ="
_CARD, _BLOCK = 80, 2880  # bytes
_DTYPES = {8: "u1", 16: ">i2", 32: ">i4", 64: ">i8", -32: ">f4", -64: ">f8"}  # by BITPIX
# FITS has one sign for each depth, and stores the other with this BZERO.
_OTHER_SIGN = {8: -(2**7), 16: 2**15, 32: 2**31, 64: 2**63}

Cards = dict[str, str]


def read(file: bytes, max_pixels: int) -> Picture | None:
    """None for a compressed picture, which is left to Pillow."""
    for cards, start in _units(file):
        if cards.get("ZIMAGE") == "T":
            return None
        if _lengths(cards) and cards.get("XTENSION", "IMAGE") == "IMAGE":
            return _picture(file, cards, start, max_pixels)
    raise UnsupportedImageError("this FITS file holds no picture")


def _units(file: bytes) -> Iterator[tuple[Cards, int]]:
    """Each header, and where its data starts."""
    cards: Cards = {}
    position = 0
    while position < len(file):
        card = file[position : position + _CARD].decode("latin-1")
        position += _CARD
        if card[8:10] == "= ":
            cards.setdefault(card[:8].strip(), card[10:].partition("/")[0].strip("' "))
        elif card.strip() == "END":
            position += -position % _BLOCK
            yield cards, position
            count = math.prod(_lengths(cards) or [0]) + max(int(cards.get("PCOUNT", 0)), 0)
            position += count * abs(int(cards["BITPIX"])) // 8
            position += -position % _BLOCK
            cards = {}


def _lengths(cards: Cards) -> list[int]:
    """Of the axes, the fastest first; none if there is no data."""
    lengths = [int(cards[f"NAXIS{axis + 1}"]) for axis in range(int(cards["NAXIS"]))]
    return lengths if min(lengths, default=0) > 0 else []


def _picture(file: bytes, cards: Cards, start: int, max_pixels: int) -> Picture:
    lengths, bits = _lengths(cards), int(cards["BITPIX"])
    width, height = lengths[:2] if len(lengths) > 1 else (1, lengths[0])
    check_pixels(width, height, max_pixels)
    if math.prod(lengths) > width * height:
        mention_frames()
    stored = np.frombuffer(file, _DTYPES[bits], width * height, start)
    scale, zero = _real(cards.get("BSCALE", "1")), _real(cards.get("BZERO", "0"))
    offset = _OTHER_SIGN[bits] if scale == 1 and zero == _OTHER_SIGN.get(bits) else 0
    if (scale, zero) != (1, offset):
        notice(f"the stored numbers are kept, but not their BSCALE {scale:g} and BZERO {zero:g}")
    pixels = _converted(stored.reshape(height, width)[::-1], offset)  # the first row is the lowest
    blank = int(cards["BLANK"]) + offset if bits > 0 and "BLANK" in cards else None
    left_out = ("the FITS header and any further units",)
    return Picture(pixels, tags.with_nodata(Metadata(), blank), "FITS", left_out)


def _real(value: str) -> float:
    return float(value.replace("D", "E"))  # Fortran's exponent


def _converted(stored: Numbers, offset: int) -> Numbers:
    pixels = stored.astype(stored.dtype.newbyteorder("="))
    if offset:
        kind = "u" if offset > 0 else "i"
        pixels = pixels.view(f"{kind}{pixels.itemsize}")
        pixels ^= pixels.dtype.type(offset)
    if pixels.dtype == np.float64:
        notice("the 64-bit floats were rounded to 32 bits")
        return pixels.astype(np.float32)
    return narrowed(pixels)
