"""What was read from an image: its stored numbers, and how they become what a viewer shows."""

from dataclasses import dataclass, replace

import numpy as np

from fraccodec.errors import notice
from fraccodec.format.arrays import Numbers, Pixels
from fraccodec.format.geometry import strips
from fraccodec.format.metadata import Metadata
from fraccodec.images import tags
from fraccodec.images.embedded import mention


@dataclass(frozen=True)
class Picture:
    """The pixels are the stored numbers, up to `metadata.white`, or the colours of a palette."""

    pixels: Numbers
    metadata: Metadata
    kind: str = "array"  # the format, depth and kind of samples: see `proved.py`
    left_out: tuple[str, ...] = ()  # the names of all else that the file holds
    changes: tuple[str, ...] = ()  # what became of stored numbers that could not be kept
    nodata: float | None = None  # as the caller gave it
    is_measured: bool = False  # its numbers are not stretched to `white`, even by a lossy mode

    def for_goal(self, is_exact: bool, nodata: float | None) -> "Picture":
        """Ready to be coded, with a notice of all that it has lost on the way."""
        picture = replace(self, nodata=nodata)
        if is_exact:
            for change in picture.changes:
                notice(change)
            declared = tags.declared_nodata(self.metadata)
            if declared is not None and nodata is not None and repr(declared) != repr(nodata):
                notice(f"nodata={nodata:g} replaces the file's own no-data value, {declared:g}")
        else:
            picture = picture.as_shown()
            before, after = self.no_data_value(nodata), picture.no_data_value(picture.nodata)
            if before is not None and after is not None and abs(after - before) > 0:
                notice(
                    f"the values became the greys that a viewer shows, so the no-data value "
                    f"{before:g} is now {after:g}; lossless and max_error keep the numbers"
                )
        mention(picture.left_out)
        return picture

    def no_data_value(self, given: float | None) -> float | None:
        if given is not None:
            return given
        palette = self.metadata.palette
        return palette.nodata if palette else tags.declared_nodata(self.metadata)

    def as_shown(self) -> "Picture":
        """With no need of a palette or a white level, as the lossy modes and the filters want."""
        if self.metadata.palette is not None:
            return self._without_palette()
        white = self.metadata.white
        if white is None or self.is_measured or white >= np.iinfo(self.pixels.dtype).max:
            return self
        return self._stretched(white)

    def _without_palette(self) -> "Picture":
        palette, left_out, nodata = self.metadata.palette, self.left_out, self.nodata
        assert palette is not None
        metadata = replace(self.metadata, palette=None)
        if self.pixels.ndim == 3:
            if palette.nodata is not None or metadata.tiff_tags:
                lost = "the map's class numbers and no-data value, as its palette became RGB"
                left_out = (*left_out, lost)
        else:
            greys: dict[float | None, int] = {i: each[0] for i, each in enumerate(palette.colours)}
            nodata = greys.get(nodata, nodata)
            if palette.nodata in greys:
                metadata = tags.with_nodata(metadata, greys[palette.nodata])
        change = "its stored numbers became colours; lossless and max_error keep them"
        return replace(self, metadata=metadata, left_out=left_out, changes=(change,), nodata=nodata)

    def _stretched(self, white: int) -> "Picture":
        def moved(value: float | None) -> float | None:
            if value is None or not (0 <= value <= white and value % 1 == 0):
                return value
            return int(stretched(np.full((1, 1), value, self.pixels.dtype), white).item())

        metadata = replace(self.metadata, white=None)
        if (declared := tags.declared_nodata(metadata)) is not None:
            metadata = tags.with_nodata(metadata, moved(declared))
        pixels = stretched(self.pixels, white)
        change = f"its values of 0 to {white} were stretched; lossless and max_error keep them"
        return replace(
            self, pixels=pixels, metadata=metadata, changes=(change,), nodata=moved(self.nodata)
        )


def stretched(pixels: Pixels, white: int, peak: int | None = None) -> Pixels:
    """With `white` at `peak`, which is the dtype's highest value unless it is given."""
    peak = peak or int(np.iinfo(pixels.dtype).max)
    levels = np.rint(np.arange(white + 1) / white * peak).astype(np.min_scalar_type(peak))
    shown: Pixels = np.empty(pixels.shape, levels.dtype)
    for rows in strips(pixels.shape):
        shown[rows] = levels.take(pixels[rows], mode="clip")
    return shown
