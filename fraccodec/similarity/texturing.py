"""Variations on an image: the attractors of its maps, perturbed at random."""

from dataclasses import replace

import numpy as np

from fraccodec import backends
from fraccodec.attractor.sweep import iterate
from fraccodec.backends.placement import on_device_of_image
from fraccodec.encoder import classic
from fraccodec.format.arrays import PEAK, Pixels
from fraccodec.format.codings import Classic
from fraccodec.format.limits import real_number, whole_number
from fraccodec.format.maps import CLASSIC_CONTRAST_LIMIT, CONTRAST_UNIT, MapField
from fraccodec.parallel import Workers
from fraccodec.similarity.picture import Picture

_CODING = Classic(block=4, step=4, window=32)
_MEAN_DEVIATION = PEAK / 16  # at amount 1; more, and the grid of ranges hides the picture
_CONTRAST_LIMIT = 2 * CLASSIC_CONTRAST_LIMIT  # past 1, or strong maps could only weaken


@on_device_of_image
def texture(
    image: object, amount: float, seed: int, *, backend: str = "auto", threads: int | None = None
) -> Pixels:
    """Return a random variation of an image.

    The image is coded as maps, Gaussian noise is added to the contrasts and means of the maps of
    its brightness, and the result is decoded.

    Args:
        image: A Pillow image, or an array of uint8 or uint16.
        amount: The strength of the variation, from 0 to 1. It is the standard deviation of the
            noise that is added to the contrasts.
        seed: A whole number, 0 or more, that picks the variation.
        backend, threads: These are as for `fraccodec.encode`, and do not change the result.
    """
    amount = real_number("amount", amount, 0, 1)
    random = np.random.default_rng(whole_number("seed", seed, 0))
    workers, picture = Workers.asked(threads), Picture.of(image)
    layout, chosen = picture.layout, backends.select(backend)
    attractors = classic.find_attractors(picture.planes(), layout, _CODING, chosen, workers)

    maps = attractors[0].maps.copy()
    for field, deviation, low, high in (
        (MapField.CONTRAST, CONTRAST_UNIT, -_CONTRAST_LIMIT, _CONTRAST_LIMIT),
        (MapField.MEAN, _MEAN_DEVIATION, 0, PEAK),
    ):
        maps[:, field] = random.normal(maps[:, field], amount * deviation).round().clip(low, high)
    attractors[0] = replace(attractors[0], maps=maps)
    planes = [
        iterate(attractor, _CODING.zoom(index), None, chosen.sweep)[layout.box.slices]
        for index, attractor in enumerate(attractors)
    ]
    return picture.with_planes(np.stack(planes))
