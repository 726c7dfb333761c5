"""The result of an inverse problem, and its plot."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Generic, TypeVar

import numpy as np

from fraccodec.errors import notice
from fraccodec.format.arrays import Float64
from fraccodec.ifs.cells import midpoints
from fraccodec.ifs.ifsm import IFSM
from fraccodec.ifs.image_transform import ImageTransform
from fraccodec.ifs.iteration import Limit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Transform = TypeVar("Transform", IFSM, ImageTransform)
_AMPLIFIED = 4  # the errors of a photograph's attractor and collage differ by a few per cent
_SLIGHT = 1e-3  # of the target's largest value


@dataclass(frozen=True, eq=False)
class Fit(Generic[Transform]):
    """The result of `fit_function` or `fit_image`: a transform whose attractor is near a target.

    Args:
        transform: The `IFSM` or `ImageTransform` that was found.
        attractor: The transform's attractor, or the last iterate if it did not converge.
        collage_error: The RMS difference between the target and the collage, in the target's units.
        error: The RMS difference between the target and the attractor.
        converged: Whether iterating the transform reached an attractor.
        target: The function or the image that was fitted.
        collage: The result of applying the transform once to the target.
    """

    transform: Transform
    attractor: Float64 = field(repr=False)
    collage_error: float
    error: float
    converged: bool
    target: Float64 = field(repr=False)
    collage: Float64 = field(repr=False)

    def plot(self) -> "Figure":
        """Return a Matplotlib figure of the target, the collage and the attractor, side by side."""
        try:
            from matplotlib.figure import Figure
        except ImportError as error:
            raise ImportError("a plot needs Matplotlib: pip install 'fraccodec[ifs]'") from error
        last = "attractor" if self.converged else "not converged"
        panels = {
            "target": self.target,
            f"collage, error {self.collage_error:.4g}": self.collage,
            f"{last}, error {self.error:.4g}": self.attractor,
        }
        low, high = self.target.min(), self.target.max()
        is_image = self.target.ndim == 2
        aspect = np.clip(np.divide(*self.target.shape), 0.3, 2) if is_image else 0.8  # of a panel
        figure = Figure(figsize=(9, 0.4 + 3 * aspect), layout="constrained")
        # An iterate that has blown up would flatten the other two.
        row = figure.subplots(1, 3, sharey=self.converged)
        for axes, (title, values) in zip(row, panels.items(), strict=True):
            axes.set_title(title, fontsize="medium")
            if is_image:
                axes.imshow(values, cmap="gray", vmin=low, vmax=high)
                axes.set_axis_off()
            else:
                x = midpoints(len(values))
                axes.plot(x, self.target, color="0.7", linewidth=1)
                axes.plot(x, values, color="#0072b2", linewidth=1)
                axes.set_xlim(0, 1)
        return figure


def judged(transform: Transform, target: Float64, limit: Limit, advice: str) -> Fit[Transform]:
    """The fit with its errors, and a notice if its attractor is of no use."""
    collage = transform.apply(target)
    collage_error = _rms(collage - target)
    error = _rms(limit.last - target)
    if limit.failure:
        notice(f"the fit does not converge: {limit.failure}; {advice}")
    elif error > _AMPLIFIED * collage_error + _SLIGHT * np.abs(target).max():
        notice(
            f"the attractor's error is {error:.3g} where the collage's is {collage_error:.3g}, "
            f"as the transform amplifies errors; {advice}"
        )
    return Fit(transform, limit.last, collage_error, error, not limit.failure, target, collage)


def _rms(errors: Float64) -> float:
    return float(np.sqrt(np.mean(errors**2)))
