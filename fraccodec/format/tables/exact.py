"""The exact coder's constants and contexts. formats/exact.md says how each is used."""

from math import prod

import numpy as np

from fraccodec.format.tables.contexts import ROW

SAMPLE_BITS = 21  # three samples make one 64-bit colour
GROUP_SIDE = 800  # above any tile's; three such planes have fewer than 2²¹ samples
BORDER = 4  # how far a neighbour may lie

STRETCH = 16  # so many columns share their weights
FIT_BITS = 14  # weights are in 16384ths
FIT_LIMIT = 8 << FIT_BITS
RIDGE = 2500
GAIN_BITS, SPREAD_FLOOR = 29, 24  # an observation is weighted by 1 / (spread + floor)
FADE_BITS = 3  # moments lose an eighth with each row
OBSERVED_LIMIT = 1023  # moments fit int32: 1024² · STRETCH · 2^FADE_BITS · 4 = 2²⁹

RESIDUAL_RATE, REPEAT_RATE = 36, 220  # of learning, in 4096ths
LONGEST_UNARY = 13
SOURCES = 7  # of a repeat: the map, three neighbourhoods, and three neighbours
NEIGHBOURHOODS = 3

# A neighbour, and the nearer one that it is compared with, as (dy, dx, dy, dx). Such differences
# are far less correlated than the samples, so one sweep of Gauss–Seidel a row keeps up.
_DIFFERENCES = (
    (-1, 0, -1, -1), (-1, -1, 0, -1), (-1, 1, -1, 0), (0, -2, 0, -1), (-2, 0, -1, 0),
    (-1, -2, -1, -1), (-2, 1, -1, 1), (-2, -1, -1, -1), (-1, 2, -1, 1), (-2, -2, -2, -1),
    (-2, 2, -2, 1), (0, -3, 0, -2), (-3, 0, -2, 0), (-1, -3, -1, -2), (-1, 3, -1, 2),
    (-3, -1, -2, -1), (-3, 1, -2, 1), (-2, -3, -2, -2), (-2, 3, -2, 2), (-3, -2, -2, -2),
    (-3, 2, -2, 2), (0, -4, 0, -3), (-4, 0, -3, 0),
)  # fmt: skip
_EARLIER = ((0, 0, 0, -1), *_DIFFERENCES)  # an earlier plane has the pixel itself too
# For each plane, the terms of its prediction, as (plane, dy, dx, dy, dx).
TERMS = np.array(
    [
        [(0, *offsets) for offsets in _DIFFERENCES],
        [(1, *offsets) for offsets in _DIFFERENCES[:13]]
        + [(0, *offsets) for offsets in _EARLIER[:10]],
        [(2, *offsets) for offsets in _DIFFERENCES[:11]]
        + [(plane, *step) for plane in (1, 0) for step in _EARLIER[:6]],
    ]
)
TERM_COUNT = TERMS.shape[1]

LEVELS, OCTAVES, RATIOS = 28, 7, 16
EXACT_FAMILIES = {
    "level": (3, LEVELS, 9),
    "nearest": (3, OCTAVES, RATIOS),
    "wide": (3, OCTAVES, RATIOS),
    "across": (3, OCTAVES, RATIOS),
    "slope": (3, OCTAVES, RATIOS),
    "beside": (3, OCTAVES, 7, 7),
    "room": (3, OCTAVES, 4, 4),
    "value": (3, 2, 32),
    "flat": (3, 3, 3),
    "agreement": (2**SOURCES,),
    "trust": (4, 4, 4, 4),
    "origins": (3, 3, 3, 3, 2),
    "shape": (64, 8),
    "support": (16, 16),
    "recall": (2, 4),
}
EXACT_MODEL_SIZE = ROW * sum(map(prod, EXACT_FAMILIES.values()))
