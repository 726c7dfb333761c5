"""Scans, charts and pixel art, which are often smaller when they are kept exactly."""

import numpy as np

from fraccodec.backends.kernels import Kernels
from fraccodec.encoder import exact
from fraccodec.encoder.finishing import MIN_VERSION_SAVING
from fraccodec.encoder.source import Source
from fraccodec.parallel import Workers
from fraccodec.pixels.survey import colour_of

_SAMPLED = 2**16  # pixels, in whole rows
_FEW = 32  # colours, however they are dithered
_MOST = 1024  # colours, if enough pixels repeat the one before
_ENOUGH_REPEATS = {1: 3 / 4, 3: 1 / 2}  # any grey photograph has few colours


def exact_if_smaller(
    lossy: bytes, source: Source, effort: int, kernels: Kernels, workers: Workers
) -> bytes:
    """Only a picture that looks drawn is tried, so photographs take no longer."""
    if len(lossy) <= MIN_VERSION_SAVING or source.values.is_float or not _has_few_colours(source):
        return lossy
    kept = exact.encode_within(0, source, effort, kernels, workers)
    return kept if len(kept) + MIN_VERSION_SAVING < len(lossy) else lossy


def _has_few_colours(source: Source) -> bool:
    colour = colour_of(source.pixels)
    rows = colour[:: max(1, colour[..., 0].size // _SAMPLED)].astype(np.int64) & 0xFFFF
    codes = (rows << 16 * np.arange(rows.shape[2])).sum(axis=2)
    count = 1 + np.count_nonzero(np.diff(np.sort(codes, axis=None)))  # np.unique is far slower
    repeats = np.count_nonzero(codes[:, 1:] == codes[:, :-1])
    is_flat = repeats >= _ENOUGH_REPEATS[rows.shape[2]] * codes.size
    return bool(count <= _FEW or (count <= _MOST and is_flat))
