"""Train the exact coder's starting model: python bench/training/exact.py FOLDER

The model learns as it codes, so it is run over strips of many pictures in turn, and averaged. The
folder's pictures are joined by coarser copies, as `max_error` makes them, by masks, by drawn text,
and by simulated measurements.
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from scipy.ndimage import gaussian_filter

from fraccodec.backends.extension import Extension
from fraccodec.backends.native import native_kernels
from fraccodec.exact.canvas import Group
from fraccodec.exact.choice import repeat_share
from fraccodec.format import tables
from fraccodec.format.arrays import Numbers
from fraccodec.format.tables.exact import EXACT_MODEL_SIZE
from fraccodec.format.tables.trained import MODEL_SHIFT

STRIP_ROWS, STRIP_COLUMNS, ROUNDS = 64, 192, 10
rng = np.random.default_rng(0)


def page() -> Numbers:
    paper, ink = (tuple(rng.integers(low, low + 70, 3)) for low in rng.permutation([0, 186]))
    image, size = Image.new("RGB", (512, 256), paper), int(rng.integers(10, 28))
    pen, lines = ImageDraw.Draw(image), (__doc__ or "").split()
    pen.fontmode = str(rng.choice(["L", "L", "1"]))
    for x, y in rng.integers(0, [400, 200], (6, 2)):
        pen.rounded_rectangle([x, y, x + 140, y + 50], 6, tuple(rng.integers(0, 256, 3)), ink)
    for y in range(0, 256, size * 3 // 2):
        pen.text((4, y), " ".join(rng.choice(lines, 16)), ink, ImageFont.load_default(size))
    return np.asarray(image)


def variants(picture: Numbers) -> Iterator[Numbers]:
    grey = picture[..., 1:2].astype(float)
    noise = gaussian_filter(rng.normal(size=grey.shape), rng.uniform(0, 1.5))
    scan = gaussian_filter(grey, rng.uniform(0, 2)) * rng.choice([2, 16, 200])
    scan = (scan + noise * rng.choice([4, 30, 200])).clip(0)
    yield from (picture, picture // rng.choice([3, 5, 9, 17]), scan, scan // rng.choice([5, 17]))
    yield gaussian_filter(grey, 3) > grey.mean()
    yield page()[..., : rng.choice([1, 3, 3])]


def strip(picture: Numbers) -> Group:
    top = rng.integers(len(picture) - STRIP_ROWS)
    left = rng.integers(picture.shape[1] - STRIP_COLUMNS)
    part = picture[top : top + STRIP_ROWS, left : left + STRIP_COLUMNS].transpose(2, 0, 1)
    samples = np.ascontiguousarray(part[[1, 0, 2] if len(part) == 3 else [0]], np.int32)
    samples -= samples.min()
    has_repeats = repeat_share(samples) > rng.uniform(0.2, 1.2)
    return Group(samples, int(samples.max()), np.zeros(samples.shape[1:], bool), has_repeats)


def main(folder: str) -> None:
    groups = [
        strip(variant)
        for path in sorted(Path(folder).glob("*.png"))
        for variant in variants(np.asarray(Image.open(path).convert("RGB")))
        for _ in range(ROUNDS)
    ]
    kernels, model = native_kernels(Extension()), np.zeros(EXACT_MODEL_SIZE, np.int32)
    total, warming = np.zeros(EXACT_MODEL_SIZE, np.int64), len(groups) // 2
    for count, index in enumerate(rng.permutation(len(groups))):
        kernels.write_group(groups[index], model)
        total += model * (count >= warming)
    logits = np.rint(total / (len(groups) - warming << MODEL_SHIFT)).astype(np.int16)
    np.savez_compressed(Path(tables.__path__[0], "exact_model.npz"), logits=logits)


if __name__ == "__main__":
    main(sys.argv[1])
