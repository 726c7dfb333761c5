"""The fixed tables as the C and CUDA kernels read them, which is their struct `Tables`."""

import numpy as np

from fraccodec.format.arrays import Int32
from fraccodec.format.tables import fixed, visual

TABLES = {
    # Two neighbouring samples in each entry, for 16-bit multiply-adds: [pair][frequency].
    "paired_bases": fixed.BASES.astype(np.int16).view(np.int32).swapaxes(-1, -2),
    "bases": fixed.BASES,
    "probabilities": fixed.PROBABILITIES,
    "costs": fixed.COSTS,
    "tangents": fixed.TANGENTS,
    "stitches": fixed.STITCHES,
    "frequencies": visual.FREQUENCIES,
    "taps": fixed.TAPS,
    "cfl_alphas": fixed.CFL_ALPHAS,
    "blend_weights": fixed.BLEND_WEIGHTS,
    "template_reaches": fixed.TEMPLATE_REACHES,
}


def packed_tables() -> Int32:
    return np.concatenate(list(TABLES.values()), axis=None)
