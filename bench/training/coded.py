"""Coded examples for the scripts that train the format's tables."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
from PIL import Image

from fraccodec import backends
from fraccodec.encoder.goals import tile_encoder
from fraccodec.encoder.qualities import qstep_for
from fraccodec.encoder.settings import check_settings
from fraccodec.format.arrays import Int16, UInt8
from fraccodec.format.geometry import apply_isometry
from fraccodec.format.tile import TileCode
from fraccodec.parallel import Workers
from fraccodec.pixels.planes import layout_of, to_planes

TABLES = Path(__file__).parents[2] / "fraccodec" / "format" / "tables"
SIDE = 384
SHARE_WITHOUT_MAPS = 0.2
# Each set of tables, and the options of the files that use it. The names are part of the format:
# "fractal" serves maps alone, and "condensation" serves `fractal` mode. The format fixes the names.
OPTIONS = {
    "hybrid": {"mode": "hybrid"},
    "fractal": {"mode": "fractal", "residual": False, "maps": True},
    "condensation": {"mode": "fractal"},
    "visual_hybrid": {"mode": "hybrid", "tune": "visual"},
    "visual_condensation": {"mode": "fractal", "tune": "visual"},
}

Coded = tuple[Int16, TileCode, Int16]


def varied(path: Path, random: np.random.Generator) -> UInt8:
    """A crop in any orientation, at times softer, grainier, paler or grey: the set lacks these."""
    image = Image.open(path).convert("RGB")
    is_soft = random.random() < 0.35
    if is_soft:
        factor = random.uniform(1.1, 1.6)
        image = image.resize(
            [int(factor * length) for length in image.size], Image.Resampling.BICUBIC
        )
    left, top = (random.integers(length - SIDE + 1) for length in image.size)
    planes = np.asarray(image.crop((left, top, left + SIDE, top + SIDE)), float).transpose(2, 0, 1)
    planes = apply_isometry(planes, int(random.integers(8)))
    if is_soft:
        planes = planes + random.normal(0, random.uniform(0, 2.5), planes.shape[1:])
    if random.random() < 0.15:
        planes = planes.mean(axis=0, keepdims=True)
    elif random.random() < 0.3:
        planes = (planes + planes.mean(axis=0)) / 2
    return planes.transpose(1, 2, 0).round().clip(0, 255).astype(np.uint8)


def coded_tiles(folder: Path, tables: str, rounds: int, seed: int = 0) -> Iterator[Coded]:
    """(original, code, decoded) for each picture at `rounds` qualities spread over the scale."""
    kernels = backends.select("native")

    def code(job: tuple[tuple[int, Path], int]) -> Coded:
        (number, path), part = job
        random = np.random.default_rng([seed, number, part])
        pixels, quality = varied(path, random), 98 * (part + random.random()) / rounds
        if "tune" in OPTIONS[tables]:  # below this, nobody would want to look
            quality = 40 + quality / 2
        options = {"maps": random.random() >= SHARE_WITHOUT_MAPS} | OPTIONS[tables]
        settings = check_settings(**options)
        layout = replace(layout_of(pixels), is_visual=settings.is_visual)
        planes, encoder = to_planes(pixels, layout), tile_encoder(settings)
        qstep = qstep_for(quality, settings.has_residual, settings.is_visual)
        found = encoder.search(planes, kernels, Workers())
        return planes, *encoder.choose(planes, found, qstep, kernels, Workers())[:2]

    with ThreadPoolExecutor(Workers.asked(None).threads) as pool:
        yield from pool.map(code, product(enumerate(sorted(folder.glob("*.png"))), range(rounds)))
