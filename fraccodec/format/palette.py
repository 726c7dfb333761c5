"""The colours that a picture's indices stood for, so that the indices can be had again."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from fraccodec.format.limits import whole_number

if TYPE_CHECKING:
    from fraccodec.format.arrays import Numbers, UInt8

MAX_COLOURS = 256
OPAQUE = 255


@dataclass(frozen=True)
class Palette:
    """The colour table of an indexed picture, such as a label mask. Its pixels are the colours.

    Args:
        colours: Red, green, blue and alpha, each from 0 to 255, for up to 256 indices in order.
        unused: Indices that no pixel has. This settles which one a repeated colour stands for.
        nodata: The index that marks missing data, if there is one.
    """

    colours: tuple[tuple[int, ...], ...]
    unused: tuple[int, ...] = ()
    nodata: int | None = None

    def __post_init__(self) -> None:
        if not (isinstance(self.colours, tuple | list) and 1 <= len(self.colours) <= MAX_COLOURS):
            raise ValueError(f"a palette must have 1 to {MAX_COLOURS} colours")
        last = len(self.colours) - 1
        unused = {whole_number("an unused index", each, 0, last) for each in self.unused}
        object.__setattr__(self, "colours", tuple(map(_checked_colour, self.colours)))
        object.__setattr__(self, "unused", tuple(sorted(unused)))
        if self.nodata is not None:
            object.__setattr__(self, "nodata", whole_number("nodata", self.nodata, 0, 255))

    def indices(self, pixels: "Numbers") -> "UInt8":
        """Return the index of each pixel. A colour that is not in the palette raises `ValueError`.

        Args:
            pixels: A uint8 picture as `decode` gives it, whole or in part, at its own scale.
        """
        import numpy as np

        from fraccodec.format.geometry import strips

        pixels = np.atleast_3d(pixels)
        if pixels.dtype != np.uint8 or pixels.ndim != 3 or pixels.shape[2] > 4:
            raise ValueError("only a uint8 picture of 1 to 4 channels can have a palette")
        keys = np.array(self.colours, np.uint8).view(np.uint32)[:, 0]
        # Among equal colours the search finds the first, so the unused ones go last.
        order = np.lexsort((np.isin(np.arange(len(keys)), self.unused), keys))
        indices = np.empty(pixels.shape[:2], np.uint8)
        for rows in strips(pixels.shape):
            strip = pixels[rows]
            colours = np.full((*strip.shape[:2], 4), OPAQUE, np.uint8)
            colours[..., :3] = strip[..., : 1 if strip.shape[2] < 3 else 3]
            if strip.shape[2] % 2 == 0:
                colours[..., 3] = strip[..., -1]
            wanted = colours.view(np.uint32)[..., 0]
            indices[rows] = found = order.take(np.searchsorted(keys[order], wanted), mode="clip")
            if not np.array_equal(keys[found], wanted):
                raise ValueError("the picture has colours that are not in its palette")
        return indices


def grey_ramp(white: int, is_inverted: bool = False) -> tuple[tuple[int, ...], ...]:
    """The colours of grey samples from 0 to `white`."""
    greys = [(510 * level + white) // (2 * white) for level in range(white + 1)]
    return tuple((grey, grey, grey, OPAQUE) for grey in greys[:: -1 if is_inverted else 1])


def _checked_colour(colour: Any) -> tuple[int, ...]:
    if not (isinstance(colour, tuple | list) and len(colour) == 4):
        raise ValueError(f"a palette's colour must be red, green, blue and alpha, not {colour!r}")
    return tuple(whole_number("each part of a colour", part, 0, 255) for part in colour)
