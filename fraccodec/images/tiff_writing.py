"""TIFF files of any dtype and bands, with their metadata as tags."""

from typing import Any

import numpy as np
from PIL.ExifTags import Base as Tag

from fraccodec.format.arrays import Numbers, UInt8
from fraccodec.format.palette import Palette
from fraccodec.images import tags
from fraccodec.images.png_writing import packed_row

_SAMPLE_FORMATS = {"u": tags.UNSIGNED, "i": tags.SIGNED, "f": tags.FLOAT}
_UNCOMPRESSED = 1


def written(pixels: Numbers, items: tags.Tags) -> bytes:
    """One uncompressed strip. Pillow writes few dtypes, and tifffile no EXIF directories."""
    channels = pixels.shape[2]
    extras = tags.extra_samples(items)
    if channels - len(extras) not in (1, 3):
        extras = (tags.ALPHA,) if channels in (2, 4) else ()
    samples: tags.Tags = {
        Tag.BitsPerSample: (8 * pixels.itemsize,) * channels,
        Tag.PhotometricInterpretation: tags.RGB if channels - len(extras) == 3 else tags.GREY,
        Tag.SamplesPerPixel: channels,
        Tag.ExtraSamples: extras,
        Tag.SampleFormat: (_SAMPLE_FORMATS[pixels.dtype.kind],) * channels,
    }
    strip = np.ascontiguousarray(pixels, pixels.dtype.newbyteorder("<"))
    return _file(pixels.shape, strip, items | samples)


def written_indices(
    indices: UInt8, palette: Palette, grey_bits: int | None, items: tags.Tags
) -> bytes:
    """As grey samples of `grey_bits`, which may be inverted, or else with the palette."""
    bits = grey_bits or next(bits for bits in (1, 2, 4, 8) if len(palette.colours) <= 2**bits)
    samples: tags.Tags = {Tag.BitsPerSample: bits, Tag.SamplesPerPixel: 1, Tag.ExtraSamples: ()}
    if grey_bits:
        is_inverted = palette.colours[0][0] > 0
        samples[Tag.PhotometricInterpretation] = tags.WHITE_IS_ZERO if is_inverted else tags.GREY
    else:
        colours = np.zeros((3, 2**bits), int)
        colours[:, : len(palette.colours)] = 257 * np.array(palette.colours)[:, :3].T
        samples[Tag.PhotometricInterpretation] = tags.PALETTE
        samples[Tag.ColorMap] = tuple(colours.ravel().tolist())
    strip = np.concatenate([packed_row(row, bits) for row in indices])
    return _file(indices.shape, strip, items | samples)


def _file(shape: tuple[int, ...], strip: Numbers, items: tags.Tags) -> bytes:
    layout: tags.Tags = {
        Tag.ImageWidth: shape[1],
        Tag.ImageLength: shape[0],
        Tag.Compression: _UNCOMPRESSED,
        Tag.StripOffsets: 0,
        Tag.RowsPerStrip: shape[0],
        Tag.StripByteCounts: strip.nbytes,
        Tag.PlanarConfiguration: tags.INTERLEAVED,
    }
    front = tags.packed({tag: value for tag, value in (items | layout).items() if value != ()})
    return b"".join([front, strip.data])


def tags_for(item: str, content: Any, size: tuple[int, int]) -> tuple[tags.Tags, list[str]]:
    """One item of metadata as tags, and the names of what it loses on the way."""
    if item == "exif":
        return tags.descriptive(tags.parsed(content))
    if item == "dpi":
        across, down = content
        return {Tag.XResolution: across, Tag.YResolution: down, Tag.ResolutionUnit: tags.INCH}, []
    if item != "tiff_tags":
        return {Tag.XMLPacket if item == "xmp" else Tag.InterColorProfile: content}, []
    stored = tags.parsed(content)
    kept = {tag: stored[tag] for tag in stored.keys() & {*tags.KEPT, Tag.ExtraSamples}}
    if (stored.get(Tag.ImageWidth, size[0]), stored.get(Tag.ImageLength, size[1])) == size:
        return kept, []
    unplaced = {tag: value for tag, value in kept.items() if tag not in tags.PLACING}
    return unplaced, ["the place on the map, which fits only the whole picture at its own scale"]
