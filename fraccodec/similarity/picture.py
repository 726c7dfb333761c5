"""A caller's image as planes, and the way back to its shape, depth and alpha."""

from dataclasses import dataclass

import numpy as np

from fraccodec.errors import LimitError
from fraccodec.format.arrays import Float32, Int16, Pixels
from fraccodec.format.header import Layout
from fraccodec.format.limits import MAX_PIXELS
from fraccodec.images.intake import take
from fraccodec.pixels.planes import MATRIX_BITS, TO_RGB, layout_of, to_pixels, to_planes


@dataclass(frozen=True)
class Picture:
    pixels: Pixels  # (height, width, channels)
    layout: Layout

    @classmethod
    def of(cls, image: object) -> "Picture":
        try:
            pixels, _ = take(image, MAX_PIXELS)
        except LimitError as error:  # its advice is to raise an option that these tools lack
            raise LimitError(
                f"the image is over these tools' limit of {MAX_PIXELS:,} pixels; cut it into parts"
            ) from error
        return cls(np.atleast_3d(pixels), layout_of(pixels))

    @property
    def colour(self) -> Pixels:
        return self.pixels[..., : self.layout.colours]

    @property
    def level(self) -> float:
        """One of the search's 255 steps, in the image's own units."""
        low, high = self.layout.span or (0, 255)
        return (high - low) / 255

    @property
    def peak(self) -> int:
        return (1 << self.layout.bit_depth) - 1

    def planes(self) -> Int16:
        """Brightness, and then any chroma."""
        return to_planes(self.pixels, self.layout)

    def moved(self, changes: Float32) -> Float32:
        """The colour channels after their first planes change by so many levels.

        Adding a change keeps the bits of a deep image that the planes have no room for.
        """
        mix = TO_RGB[: self.layout.colours, : len(changes)] * (self.level / 2**MATRIX_BITS)
        colour: Float32 = self.colour + np.einsum("cp,pyx->yxc", mix.astype(np.float32), changes)
        return colour

    def with_planes(self, planes: Int16) -> Pixels:
        return self.with_colour(to_pixels(planes[:, *self.layout.box.slices], self.layout))

    def with_colour(self, colour: Pixels | Float32) -> Pixels:
        pixels: Pixels = self.pixels.astype(self.layout.dtype, order="C")
        pixels[..., : self.layout.colours] = colour.round().clip(0, self.peak)
        return pixels if self.layout.channel_axis else pixels[..., 0]
