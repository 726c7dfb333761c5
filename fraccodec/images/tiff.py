"""What tifffile knows of a TIFF: its kind, its other pages, and samples that Pillow misreads."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from importlib.util import find_spec
from typing import IO, TYPE_CHECKING, Any

import numpy as np
from PIL import Image
from PIL.ExifTags import Base as Tag
from PIL.TiffImagePlugin import TiffImageFile

from fraccodec.errors import FracError, UnsupportedImageError, notice
from fraccodec.format.arrays import Numbers
from fraccodec.format.limits import check_pixels
from fraccodec.format.metadata import Metadata
from fraccodec.format.palette import OPAQUE
from fraccodec.images import numbers, proved, tags
from fraccodec.images.embedded import mention_frames, note_orientation, tiff_items
from fraccodec.images.inventory.findings import Findings
from fraccodec.images.optional import INSTALL
from fraccodec.images.orientation import upright
from fraccodec.images.palettes import grey_palette
from fraccodec.images.picture import Picture
from fraccodec.images.profiles import to_srgb

if TYPE_CHECKING:
    from tifffile import TiffPage, TiffTag

STARTS = b"II*", b"II+", b"MM\0"
_UNSIGNED = ("bool", "uint8", "uint16")
_JPEG = (6, 7)
# None, CCITT's three, LZW, JPEG, deflate and PackBits, which every build of Pillow has.
_PILLOW_CODECS = (1, 2, 3, 4, 5, *_JPEG, 8, 32946, 32773)
# None, CCITT group 4, LZW, deflate, PackBits and Zstandard.
_PROVED_CODECS = (1, 4, 5, 8, 32946, 32773, 50000)


def read_file(stream: IO[bytes], max_pixels: int) -> Picture | None:
    """None for a file that is left to Pillow."""
    if (page := page_of(stream, 0)) is None:
        return None
    samples = samples_beyond_pillow(page, max_pixels, _does_pillow_open(page, stream))
    if samples is None:
        return None
    describe(page, found := Findings(_bits(page)))
    metadata = _metadata(page, stream, found)
    note_orientation(metadata, found)
    picture = picture_of(page, samples, metadata)
    assert found.channels is not None
    kind = proved.kind_of("TIFF", found.bits, found.channels, samples.dtype.kind, found.oddities)
    picture = replace(picture, kind=kind, left_out=(*found.left_out, *picture.left_out))
    return numbers.marked_if_dark(picture) if found.bits == 16 else picture


def _does_pillow_open(page: "TiffPage", stream: IO[bytes]) -> bool:
    if page.parent.is_bigtiff and page.parent.byteorder == ">":
        return False  # it would try, and warn that the file is corrupt
    stream.seek(0)
    try:
        TiffImageFile(stream)
    except Exception:  # its parser fails in many ways
        return False
    return True


def _metadata(page: "TiffPage", stream: IO[bytes], found: Findings) -> Metadata:
    items: dict[str, Any] = {}
    for name, tag in ("icc_profile", Tag.InterColorProfile), ("xmp", Tag.XMLPacket):
        content = page.tags.valueof(tag)
        content = content.encode() if isinstance(content, str) else content
        items[name] = content if isinstance(content, bytes) else None
    if Tag.XResolution in page.tags and page.resolutionunit in (tags.CENTIMETRE, tags.INCH):
        with suppress(ValueError, ZeroDivisionError):
            items["dpi"] = Metadata(dpi=page.get_resolution(tags.INCH)).dpi
    try:
        file = page.parent
        directory = tags.directory_at(stream, page.offset, file.byteorder, file.is_bigtiff)
        items |= tiff_items(directory, page.samplesperpixel, found)
    except Exception:  # whatever is wrong with them must not block the pixels
        notice("the TIFF's tags are malformed and were left out")
    return Metadata(**items)


def page_of(stream: IO[bytes], number: int) -> "TiffPage | None":
    import tifffile

    stream.seek(0)
    is_canon_raw = stream.read(10)[8:] == b"CR"
    stream.seek(0)
    try:
        page = tifffile.TiffFile(stream).pages[number].aspage()
    except Exception:  # Pillow will say what is wrong
        return None
    if is_canon_raw or Tag.DNGVersion in page.tags or (page.is_reduced and page.subifds):
        raise UnsupportedImageError(
            "this looks like a camera's raw file, of which only a preview could be read; "
            "keep it, and compress a picture that is developed from it"
        )
    return page


def _text(tag: "TiffTag") -> str:
    """As Pillow reads it. tifffile would decode UTF-8 and strip spaces."""
    tag.parent.filehandle.seek(tag.valueoffset)
    return tag.parent.filehandle.read(tag.count).removesuffix(b"\0").decode("latin-1")


def describe(page: "TiffPage", found: Findings) -> None:
    """Add its kind to the findings, and name what the file's other pages hold."""
    found.channels = _channels(page)
    found.descriptions = [_text(tag) for tag in page.tags.getall(Tag.ImageDescription) or ()]
    if page.compression not in _PROVED_CODECS:
        found.oddities.append(f"compressed by {_name(page.compression)}")
    if Tag.PhotometricInterpretation not in page.tags:
        found.oddities.append("no colour model is stated")
    if page.fillorder != 1:
        found.oddities.append("lowest bit first")
    found.left_out += _unread_tags(page, found.descriptions)
    has_frames = _has_more_planes(page)
    try:
        for other in page.parent.pages:
            other = other.aspage()
            if other.offset != page.offset and other.is_mask:
                found.left_out.append("the mask of valid pixels, so they all count as valid")
            elif other.offset != page.offset and not _is_overview(other, page):
                has_frames = True
                break  # a stack may have very many
    except Exception:  # a later page is damaged, which must not block this one
        has_frames = True
    if has_frames:
        mention_frames(f"frame {page.index + 1}" if page.index else "the first")


def _unread_tags(page: "TiffPage", descriptions: list[str]) -> Iterator[str]:
    """The names of tags that are usually kept, but not in the way that this page has them."""
    if Tag.ColorMap in page.tags and page.photometric != tags.PALETTE:  # GDAL heeds it even so
        yield "the colour table, as the picture is not marked as indexed"
    if not all(map(tags.is_shape_alone, descriptions[1:])):
        yield "all descriptions but the first"
    counts = Counter(tag.code for tag in page.tags if tag.code != Tag.ImageDescription)
    yield from (f"a repeat of {tags.name_of(code)}" for code, n in counts.items() if n > 1)
    ratios = [page.tags.valueof(tag) for tag in (Tag.XResolution, Tag.YResolution)]
    is_stated = any(isinstance(each, tuple) and each[0] not in (0, each[1]) for each in ratios)
    if is_stated and page.resolutionunit not in (tags.CENTIMETRE, tags.INCH):
        yield "the resolution, which is not in inches or centimetres"


def _channels(page: "TiffPage") -> str:
    extras, count = tuple(page.extrasamples), page.samplesperpixel
    colours = {tags.WHITE_IS_ZERO: 1, tags.GREY: 1, tags.RGB: 3}.get(page.photometric)
    if page.photometric == tags.PALETTE and count == 1:
        return proved.PALETTE
    if colours and (count, extras) in ((colours, ()), (colours + 1, (tags.ALPHA,))):
        return proved.CHANNELS[count - 1]
    if colours and _has_bands(page) and set(extras) <= {tags.BAND}:
        return proved.BANDS
    return f"{count}-sample {_name(page.photometric)}"


def _is_overview(other: "TiffPage", page: "TiffPage") -> bool:
    """A smaller copy for quick display, which can be made again."""
    return other.is_reduced and other.imagewidth * other.imagelength < (
        page.imagewidth * page.imagelength
    )


def _has_more_planes(page: "TiffPage") -> bool:
    """ImageJ and tifffile can store a whole stack behind one directory."""
    with suppress(Exception):  # a description that cannot be parsed has its own notice
        return bool((page.is_imagej or page.is_shaped) and page.parent.series[0].size > page.size)
    return False


def _name(code: int) -> str:
    return str(getattr(code, "name", code))


def _bits(page: "TiffPage") -> int:
    return int(np.max(page.bitspersample))


def _needs_tifffile(page: "TiffPage", dtype: str) -> bool:
    """Whether it reads the page better. Where it lacks a codec, Pillow may still serve."""
    if dtype not in _UNSIGNED or page.compression not in _PILLOW_CODECS:
        return True
    is_deep_planar = dtype == "uint16" and page.planarconfig == tags.SEPARATE_PLANES
    return _defeats_pillow(page, dtype) or (is_deep_planar and _is_straight(page))


def _defeats_pillow(page: "TiffPage", dtype: str) -> bool:
    if 0 in page.dataoffsets:  # it would fill a sparse file's gaps with the file's first bytes
        return True
    if page.samplesperpixel == 1:
        return False
    if dtype not in _UNSIGNED:
        return True
    # It drops a band, and gives zeros for the alpha of grey that is stored in planes.
    is_planar_grey = page.photometric == tags.GREY and page.planarconfig == tags.SEPARATE_PLANES
    return _is_straight(page) and (_has_bands(page) or is_planar_grey)


def _is_straight(page: "TiffPage") -> bool:
    """Whether the samples are shown as they are stored."""
    return page.photometric in (tags.GREY, tags.RGB) and tags.PREMULTIPLIED not in page.extrasamples


def _has_bands(page: "TiffPage") -> bool:
    is_grey = page.photometric == tags.GREY
    has_unnamed = is_grey and page.samplesperpixel > 1 + len(page.extrasamples)
    return tags.BAND in page.extrasamples or has_unnamed or (is_grey and page.samplesperpixel > 2)


def samples_beyond_pillow(
    page: "TiffPage", max_pixels: int, does_pillow_open: bool = True
) -> Numbers | None:
    """As stored, with the channels last; None for a layout that is left to Pillow."""
    most = 5 if page.photometric == tags.INKS else 4
    if page.samplesperpixel > most or page.imagedepth > 1:
        raise UnsupportedImageError(
            "this TIFF is a volume or has over four bands; store it in Zarr"
        )
    dtype = "" if page.dtype is None else page.dtype.name
    if does_pillow_open and not (_needs_tifffile(page, dtype) and _is_understood(page, dtype)):
        return None
    if not _is_understood(page, dtype):
        raise UnsupportedImageError(
            f"this TIFF has {_channels(page)} samples of {dtype or f'{_bits(page)} bits'}, which "
            "are not read; convert it to grey or RGB of 8 or 16 bits, or of float32"
        )
    check_pixels(page.imagewidth, page.imagelength, max_pixels)
    try:
        samples = page.asarray(maxworkers=1)  # its own pool would fail if threads are refused
    except (FracError, MemoryError, Warning):
        raise
    except Exception as error:
        if does_pillow_open and not _defeats_pillow(page, dtype):
            return None  # Pillow's libtiff has codecs for which tifffile needs imagecodecs
        advice = f"; {INSTALL}" if "imagecodecs" in str(error) else ""
        raise UnsupportedImageError(f"this TIFF cannot be read ({error}){advice}") from error
    if "S" in page.axes:
        samples = np.moveaxis(samples, page.axes.index("S"), -1)
    shape = page.imagelength, page.imagewidth, page.samplesperpixel
    return samples.reshape(shape if shape[2] > 1 else shape[:2])


def _is_understood(page: "TiffPage", dtype: str) -> bool:
    """Whether `picture_of` can take its samples."""
    if dtype in ("", "float64") or dtype.startswith("complex"):
        return False
    if page.photometric == tags.INKS:
        return page.samplesperpixel == 4 and _bits(page) in (8, 16) and dtype in _UNSIGNED
    if page.photometric == tags.YCBCR:
        return page.compression in _JPEG  # which tifffile decodes to RGB
    if page.photometric == tags.PALETTE:
        return page.samplesperpixel == 1
    return page.photometric in (tags.WHITE_IS_ZERO, tags.GREY, tags.RGB)


@contextmanager
def naming_a_missing_codec(page: "TiffPage") -> Iterator[None]:
    """Around Pillow's try, whose error would call the file damaged."""
    try:
        yield
    except OSError as error:
        if page.compression in _PILLOW_CODECS or find_spec("imagecodecs"):
            raise
        raise UnsupportedImageError(
            f"this TIFF is compressed by {_name(page.compression)}; to read it, {INSTALL}"
        ) from error


def changes_by_pillow(page: "TiffPage") -> list[str]:
    changes = _palette_changes(page)
    if tags.PREMULTIPLIED in page.extrasamples:
        changes.append("the colours were divided by their alpha, which rounds")
    if page.photometric == tags.YCBCR and page.compression not in _JPEG:
        changes.append("YCbCr was converted to RGB, which rounds")
    return changes


def _palette_changes(page: "TiffPage") -> list[str]:
    """A palette has 16 bits, in which an 8-bit colour is stored times 256 or times 257."""
    if page.photometric != tags.PALETTE or (colours := page.colormap) is None:
        return []
    is_shallow = ((colours % 256 == 0) | (colours % 257 == 0)).all()
    return [] if is_shallow else ["the palette's colours were reduced from 16 bits to 8"]


def picture_of(page: "TiffPage", samples: Numbers, metadata: Metadata) -> Picture:
    """From `samples_beyond_pillow`. It is upright, as Pillow turns the others."""
    picture = Picture(*upright(samples, metadata))
    if page.photometric == tags.INKS:
        return _from_inks(picture)
    if samples.dtype.kind == "f":
        picture = replace(picture, pixels=picture.pixels.astype(np.float32, copy=False))
    elif samples.dtype.kind == "b":
        picture = replace(picture, pixels=picture.pixels.astype(np.uint8))
    bits, pixels = _bits(page), picture.pixels
    is_inverted = page.photometric == tags.WHITE_IS_ZERO
    if pixels.dtype == np.uint8 and pixels.ndim == 2:
        if page.photometric == tags.PALETTE and page.colormap is not None:
            table = np.insert((page.colormap >> 8).astype(np.uint8).T, 3, OPAQUE, axis=1)
            return numbers.from_indices(replace(picture, changes=(*_palette_changes(page),)), table)
        if bits == 1 or is_inverted:
            palette = grey_palette(bits, is_inverted)
            greys = np.array(palette.colours, np.uint8)[:, 0][pixels]
            return numbers.with_palette(replace(picture, pixels=greys), palette, [])
    if page.photometric == tags.PALETTE:
        notice("the palette is too large, so it was left out; its indices are kept as greys")
    elif is_inverted or tags.PREMULTIPLIED in page.extrasamples:
        notice("the values are kept as they are, but no longer marked as inverted or premultiplied")
    if pixels.dtype.kind == "f" or bits in (8, 16):
        return picture
    if bits > 16:
        return replace(picture, pixels=numbers.narrowed(pixels, bits))
    if not isinstance(page.bitspersample, int):  # such as 5, 6 and 5, which tifffile stretches
        return replace(picture, changes=("the values were stretched to fill their bytes",))
    if bits > 8 or tags.ALPHA in page.extrasamples:
        return numbers.in_wider_samples(picture, bits)
    return numbers.with_white(picture, 2**bits - 1)


def _from_inks(picture: Picture) -> Picture:
    inks = picture.pixels
    if inks.itemsize == 2:
        notice("the 16-bit samples were reduced to 8 bits")
        inks = (inks >> 8).astype(np.uint8)
    image = Image.frombytes("CMYK", inks.shape[1::-1], inks.tobytes())
    pixels = np.asarray(to_srgb("CMYK", picture.metadata.icc_profile)(image))
    return Picture(pixels, replace(picture.metadata, icc_profile=None))
