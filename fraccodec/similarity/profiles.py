"""How well the blocks of an image stand in for one another, under four models."""

from dataclasses import dataclass, fields
from typing import TYPE_CHECKING

import numpy as np

from fraccodec.backends.placement import on_device_of_image
from fraccodec.format.arrays import FRACTION_BITS, Float64
from fraccodec.format.codings import classic_settings
from fraccodec.format.geometry import blocks_at, pad, range_corners, round_up
from fraccodec.parallel import Workers
from fraccodec.pixels.planes import search_depth
from fraccodec.similarity.picture import Picture
from fraccodec.similarity.pools import FINEST_CONTRASTS, sample, search_among

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_BLOCKS = 512  # a quarter of a million pairs
_BINS = 128


@dataclass(frozen=True)
class Profile:
    """The RMS error of every pair of a range and a domain, under four models of matching.

    Each array has a row for each range and a column for each domain, best first, in the image's
    units. The more of the errors lie near zero, the more self-similar the image is.

    Args:
        translation: The errors when another block of the same size is copied as it is.
        shift: The errors when the copy's brightness is fitted.
        affine: The errors when the copy's brightness and contrast are fitted.
        cross_scale: The errors when a block of twice the side is shrunk, and its brightness,
            contrast and isometry are fitted.
    """

    translation: Float64
    shift: Float64
    affine: Float64
    cross_scale: Float64

    def models(self) -> dict[str, Float64]:
        """Return the four arrays in a dict, by name."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def plot(self) -> "Figure":
        """Return a Matplotlib figure of the four distributions. It needs the `bench` extra."""
        try:
            from matplotlib.figure import Figure
        except ImportError as error:
            raise ImportError("a plot needs Matplotlib: pip install 'fraccodec[bench]'") from error
        figure = Figure(figsize=(6.4, 3.2), layout="constrained")
        axes = figure.subplots()
        bins = np.linspace(0, max(2 * np.quantile(self.shift, 0.9), 1), _BINS + 1)
        for name, errors in self.models().items():
            shares = np.histogram(errors, bins)[0] * (100 / errors.size)
            axes.stairs(shares, bins, label=name.replace("_", " "))
        axes.set(xlabel="RMS error", ylabel="% of pairs", xlim=(0, bins[-1]))
        axes.legend(frameon=False)
        return figure


@on_device_of_image
def profile(
    image: object, block: int = 8, *, backend: str = "auto", threads: int | None = None
) -> Profile:
    """Measure how well the blocks of an image match one another, and return a `Profile`.

    Only brightness is compared. Where there are more than 512 ranges or domains, an even sample of
    them is taken. Blocks that stick out of the image repeat its edge.

    Args:
        image: A Pillow image, or an array of uint8 or uint16.
        block: The side of a range, in pixels: 2, 4, 8, 16 or 32.
        backend, threads: These are as for `fraccodec.encode`, and do not change the result.
    """
    side = classic_settings(block, None, None).block
    workers, picture = Workers.asked(threads), Picture.of(image)
    height, width = (max(round_up(length, side), 2 * side) for length in picture.pixels.shape[:2])
    plane = pad(picture.planes()[0], (height, width))
    corners = sample(range_corners((height, width), side), _MOST_BLOCKS)
    ranges = blocks_at(plane, corners[:, 0], corners[:, 1], side) / 2**FRACTION_BITS
    # A range is no domain of its own, and its error of 0 would come first.
    errors = [np.sort(model)[:, 1:] for model in _same_scale(ranges.reshape(len(ranges), -1))]

    coarse = search_depth(plane)
    y, x = sample(range_corners((height, width), 2 * side), _MOST_BLOCKS).T
    pool = blocks_at(coarse, y, x, 2 * side)
    found = search_among(pool, coarse, corners, FINEST_CONTRASTS, len(pool), backend, workers)
    variances = blocks_at(coarse, corners[:, 0], corners[:, 1], side).var(axis=(1, 2))
    removed = found.gain / (FINEST_CONTRASTS.gain_unit(side) * side**2)
    errors.append(variances[:, None] - removed)
    return Profile(*(np.sqrt(np.maximum(model, 0)) * picture.level for model in errors))


def _same_scale(blocks: Float64) -> list[Float64]:
    """Mean squared errors of all pairs. These models have no isometry, so nothing is searched."""
    means = blocks.mean(axis=1)
    centred = blocks - means[:, None]
    covariances = centred @ centred.T / blocks.shape[1]
    variances = covariances.diagonal()
    shift = np.add.outer(variances, variances) - 2 * covariances
    affine = variances[:, None] - covariances**2 / np.where(variances > 0, variances, 1)
    return [shift + np.subtract.outer(means, means) ** 2, shift, affine]
