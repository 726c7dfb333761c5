"""Planes hold 12-bit samples whatever the image's depth: an 8-bit value times 16."""

FRACTION_BITS = 4
PEAK = 255 << FRACTION_BITS
MIDDLE = 128 << FRACTION_BITS
