"""An image, sorted into what a mode may code with loss and what must be kept exactly."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from fraccodec.cached import cached_attribute
from fraccodec.container.exact_part import ExactPart
from fraccodec.format.arrays import Bools, Numbers, Pixels
from fraccodec.format.geometry import Box
from fraccodec.format.header import Layout
from fraccodec.format.metadata import Metadata
from fraccodec.format.values import Values
from fraccodec.images.tags import declared_nodata, has_band_for_alpha
from fraccodec.pixels.base_image import to_base_image
from fraccodec.pixels.planes import layout_of
from fraccodec.pixels.survey import Survey, colour_of, stored_nodata, survey


@dataclass(frozen=True)
class Source:
    pixels: Numbers
    metadata: Metadata
    survey: Survey
    hidden: Bools | None = None  # (height, width, 1): where alpha is 0 and the colour was cleared

    @classmethod
    def of(
        cls, pixels: Numbers, metadata: Metadata, nodata: float | None, clear_hidden: bool
    ) -> "Source":
        if nodata is not None:
            nodata = stored_nodata(nodata, pixels.dtype.name)
        elif (declared := declared_nodata(metadata)) is not None:
            with suppress(ValueError):  # a value that the dtype cannot hold marks nothing
                nodata = stored_nodata(declared, pixels.dtype.name)
        hidden = None
        if clear_hidden and pixels.shape[2:] in ((2,), (4,)) and not has_band_for_alpha(metadata):
            pixels, hidden = _cleared(pixels, nodata)
        return cls(pixels, metadata, survey(pixels, nodata), hidden)

    @property
    def values(self) -> Values:
        return self.survey.values

    @cached_attribute
    def shown(self) -> Survey:
        """With the hidden samples among the exceptions, as no mode need get them right."""
        values, exceptions = self.survey
        if self.hidden is None:
            return self.survey
        hidden = np.broadcast_to(self.hidden, colour_of(self.pixels).shape)
        return Survey(values, hidden if exceptions is None else hidden | exceptions)

    @cached_attribute
    def base_image(self) -> Pixels:
        """What the lossy modes are given: (height, width, colours), unsigned."""
        return to_base_image(colour_of(self.pixels), *self.shown)

    @cached_attribute
    def base_layout(self) -> Layout:
        return layout_of(self.base_image)

    @property
    def exact_layout(self) -> Layout:
        """The whole image's, for a file that has no planes."""
        height, width, channels = np.atleast_3d(self.pixels).shape
        span = (0, 2**16 - 1) if self.values.is_deep else None
        return Layout(width, height, channels, self.pixels.ndim == 3, span)

    @property
    def layout(self) -> Layout:
        return replace(self.exact_layout, span=self.base_layout.span)

    @property
    def fits_version_1(self) -> bool:
        values = self.values
        return values.is_unsigned and values.nodata is None and self.survey.exceptions is None

    def exact_part(self, box: Box) -> ExactPart:
        pixels = np.atleast_3d(self.pixels)[box.slices]
        colour, everywhere = colour_of(pixels), self.survey.exceptions
        exceptions = np.zeros(colour.shape, bool) if everywhere is None else everywhere[box.slices]
        return ExactPart(exceptions, colour, None if pixels.shape[2] % 2 else pixels[..., -1:])


def _cleared(pixels: Numbers, nodata: float | None) -> tuple[Numbers, Bools | None]:
    """With one colour under all alpha 0. It is the median, so that it widens no range.

    No-data, NaN and the infinities are no colour: they stay where they are, and go nowhere else.
    """
    if not (hidden := pixels[..., -1:] == 0).any():
        return pixels, None
    cleared, shows = pixels.copy(), ~hidden[..., 0]
    blank = 1 if nodata == 0 else 0
    for plane in np.moveaxis(cleared[..., :-1], -1, 0):
        is_valid = np.isfinite(plane)
        if nodata is not None:
            is_valid &= plane != plane.dtype.type(nodata)
        seen = plane[shows & is_valid]
        middle = len(seen) // 2
        plane[is_valid & ~shows] = np.partition(seen, middle)[middle] if len(seen) else blank
    return cleared, hidden
