"""Fit the filters that steer predicted detail, and store them in fraccodec/format/tables.

Usage: python bench/training/enlargement.py IMAGES [--score OTHERS]

With --score nothing is stored. It prints what the maps and the filters gain on OTHERS, each alone
and together, in dB of luma over back-projection.

The filters are part of the format: retrained ones enlarge old files differently.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from coded import TABLES
from PIL import Image

from fraccodec import backends
from fraccodec.enlargement.back_projection import interpolate
from fraccodec.enlargement.cross_scale import FIRST_SCOPE
from fraccodec.enlargement.detail import predicted_detail
from fraccodec.enlargement.steering import (
    DIRECTIONS,
    NEARBY,
    STEERING_MARGIN,
    quads_of,
    steering_inputs,
)
from fraccodec.format.arrays import Float64, Int16, Int32
from fraccodec.format.geometry import ISOMETRIES, apply_isometry, inner
from fraccodec.format.tables.trained import WEIGHT_BITS
from fraccodec.pixels.planes import layout_of, to_planes

INPUTS = NEARBY**2 + 4
LEAST_ERROR = 2 * 16**2  # keeps a nearly flat picture from outweighing the rest
RIDGE = 240
RAMP_WEIGHT = 1e6


class Example(NamedTuple):
    plane: Int16  # halved, with STEERING_MARGIN
    detail: Int32  # as the domains predict it
    missed: Int32  # by interpolation

    def without_maps(self) -> "Example":
        return self._replace(detail=np.zeros_like(self.detail))


def luma(image: Image.Image) -> Int16:
    pixels = np.asarray(image)
    return to_planes(pixels, layout_of(pixels))[0]


def examples_in(folder: Path) -> Iterator[Example]:
    margin = FIRST_SCOPE.margin
    for path in sorted(folder.glob("*.png")):
        image = Image.open(path).convert("RGB")
        image = image.crop((0, 0, image.width & ~1, image.height & ~1))
        plane = np.pad(luma(image.reduce(2)), margin, "edge")
        yield Example(
            inner(plane, margin - STEERING_MARGIN),
            predicted_detail(plane, FIRST_SCOPE, backends.select("auto").search),
            luma(image) - interpolate(plane, 2, margin),
        )


def fit(examples: list[Example]) -> Float64:
    """Least squares, with each picture weighed as PSNR weighs it: (directions, inputs, 4)."""
    moments = np.zeros((DIRECTIONS, INPUTS + 4, INPUTS + 4))
    for example in examples:
        weight = 1 / (np.mean(example.missed**2.0) + LEAST_ERROR)
        for isometry in range(ISOMETRIES):
            plane, detail, missed = (apply_isometry(each, isometry) for each in example)
            places, directions, inputs = steering_inputs(plane, detail)
            wanted = quads_of(missed)[places].reshape(-1, 4)
            rows = np.hstack([inputs, wanted - wanted.mean(axis=1, keepdims=True)])
            for direction in np.unique(directions):
                chosen = rows[directions == direction]
                moments[direction] += weight * (chosen.T @ chosen)
    ramps = np.zeros((2, INPUTS))  # interpolation already has them right
    ramps[:, : NEARBY**2] = np.indices((NEARBY, NEARBY)).reshape(2, -1) - NEARBY // 2
    penalty = RIDGE * np.eye(INPUTS) + RAMP_WEIGHT * ramps.T @ ramps
    return np.linalg.solve(moments[:, :INPUTS, :INPUTS] + penalty, moments[:, :INPUTS, INPUTS:])


def gain(example: Example, filters: Float64 | None) -> float:
    detail = example.detail.astype(np.float64)
    if filters is not None:
        places, directions, inputs = steering_inputs(example.plane, example.detail)
        quads_of(detail)[places] = (inputs[:, None] @ filters[directions]).reshape(-1, 2, 2)
    return 10 * np.log10(np.mean(example.missed**2.0) / np.mean((example.missed - detail) ** 2))


def score(examples: list[Example], others: list[Example]) -> None:
    trials = {
        "maps alone": (None, others),
        "filters alone": (
            fit([each.without_maps() for each in examples]),
            [each.without_maps() for each in others],
        ),
        "both": (fit(examples), others),
    }
    for name, (filters, scored) in trials.items():
        print(f"{name}: {np.mean([gain(each, filters) for each in scored]):+.2f} dB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("images", type=Path)
    parser.add_argument("--score", type=Path, metavar="OTHERS")
    arguments = parser.parse_args()
    examples = list(examples_in(arguments.images))
    if not examples:
        parser.error(f"{arguments.images} holds no PNG files")
    if arguments.score:
        score(examples, list(examples_in(arguments.score)))
    else:
        filters = (fit(examples) * 2**WEIGHT_BITS).round().astype(np.int16)
        np.savez_compressed(TABLES / "steering.npz", filters=filters)


if __name__ == "__main__":
    main()
