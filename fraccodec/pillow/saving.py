"""Pillow's `save`: its options, and the promises of an image that came from a .frac file."""

import io
from dataclasses import replace
from typing import IO, Any

import numpy as np
from PIL import Image, PngImagePlugin

import fraccodec
from fraccodec.container.chunks import Headers
from fraccodec.errors import notice
from fraccodec.format.limits import MAX_PIXELS
from fraccodec.format.metadata import METADATA_NAMES, Metadata, in_place_of
from fraccodec.format.palette import Palette
from fraccodec.images import tags
from fraccodec.images.embedded import COMMENT, PALETTE_KEY, SETTINGS, Setting, decoded, mention
from fraccodec.images.intake import take_stored
from fraccodec.images.inventory.findings import spelt
from fraccodec.images.numbers import unstretched
from fraccodec.images.picture import Picture
from fraccodec.pillow.opening import FracImageFile, as_os_error, is_stretched
from fraccodec.pixels.survey import check_nodata, stored_nodata

SAVE_OPTIONS = (
    "quality", "size", "bpp", "psnr", "mode", "effort", "block", "step", "window", "maps",
    "residual", "tune", "lossless", "max_error", "nodata", "clear_hidden",
    "fast_decode", "max_pixels", "backend", "threads", "progress",
)  # fmt: skip
OTHER_OPTIONS = (*METADATA_NAMES, "metadata", "pnginfo", "comment", "transparency", "exact")
_GOALS = ("quality", "size", "bpp", "psnr", "lossless", "max_error")
# With the values that they may have beside `lossless` or `max_error`.
_LOSSY_OPTIONS = dict.fromkeys(("tune", "block", "step", "window", "maps", "residual")) | {
    "mode": "hybrid", "fast_decode": False,
}  # fmt: skip
# What to use in place of other formats' options.
_INSTEAD = dict.fromkeys(("method", "speed", "optimize", "compress_level"), "effort") | {
    "max_threads": "threads"
}


def save(image: Image.Image, stream: IO[bytes], filename: str | bytes) -> None:
    given: dict[str, Any] = image.encoderinfo
    options, info = _with_own_goal(_options(given), image.info), image.info
    if "transparency" in given:
        image.info = {key: item for key, item in info.items() if key != "transparency"}
        if given["transparency"] is not None:
            image.info["transparency"] = given["transparency"]
    try:
        with as_os_error():
            picture = _picture(image, options)
            options |= {"nodata": picture.nodata, "metadata": _metadata(picture.metadata, given)}
            stream.write(fraccodec.encode(picture.pixels, **options))
    finally:
        image.info = info


def _own_setting(info: dict[Any, Any], name: str) -> Any:
    """A PNG's text can have any keyword, and is no setting."""
    value = info.get(name)
    return None if isinstance(value, str) and not isinstance(value, Setting) else value


def _with_own_goal(options: dict[str, Any], info: dict[Any, Any]) -> dict[str, Any]:
    """An opened file keeps its goal and tuning, unless the caller's options rule them out."""
    goal = {name: value for name in _GOALS[-2:] if (value := _own_setting(info, name))}
    if goal and all(options.get(name) is None for name in _GOALS):
        lossy = [
            name for name, usual in _LOSSY_OPTIONS.items() if options.get(name) not in (None, usual)
        ]
        if lossy:
            notice(f"{lossy[0]} asks for a lossy mode, so the image's {min(goal)} is not kept")
        else:
            options = options | goal
    can_tune = not _is_exact(options) and options.get("mode") != "classic"
    if can_tune and options.get("residual") in (None, True) and _own_setting(info, "tune"):
        options = {"tune": "visual"} | options
    return options


def _is_exact(options: dict[str, Any]) -> bool:
    return bool(options.get("lossless")) or options.get("max_error") is not None


def _picture(image: Image.Image, options: dict[str, Any]) -> Picture:
    """Ready to be coded. `nodata=None` drops the image's own no-data value."""
    picture = take_stored(image, options.get("max_pixels", MAX_PIXELS))
    own = None if "nodata" in options else _own_setting(image.info, "nodata")
    picture = replace(picture, nodata=own)
    palette = picture.metadata.palette or image.info.get(PALETTE_KEY)
    if isinstance(palette, Palette) and _is_exact(options):
        picture = replace(picture, metadata=replace(picture.metadata, palette=palette))
    if isinstance(image, FracImageFile) and hasattr(image, "_headers"):
        picture = _as_in_its_file(picture, image._headers, _is_exact(options))
    elif image.mode == "I" and own is not None and own < 0 and picture.pixels.max() < 2**15:
        picture = replace(picture, pixels=picture.pixels.astype(np.int16))
    try:
        if picture.nodata is not None:
            stored_nodata(picture.nodata, picture.pixels.dtype.name)
    except ValueError:
        notice(f"the no-data value {own:g} was left out, as this image's mode cannot hold it")
        picture = replace(picture, nodata=None)
    return picture.for_goal(_is_exact(options), check_nodata(options.get("nodata", picture.nodata)))


def _as_in_its_file(picture: Picture, headers: Headers, is_exact: bool) -> Picture:
    """With what Pillow's modes and `info` have no place for."""
    pixels, dtype, stored = picture.pixels, headers.header.dtype, headers.metadata
    if dtype.startswith("i") and np.array_equal(narrow := pixels.astype(dtype), pixels):
        pixels = narrow
    hidden = [(keyword, words) for keyword, words in stored.text or () if keyword in SETTINGS]
    text = dict(picture.metadata.text or ()) | dict(hidden)
    metadata = replace(picture.metadata, text=tuple(text.items()))
    if pixels.dtype == np.uint16:
        metadata = replace(metadata, white=stored.white)
    picture = replace(picture, pixels=pixels, metadata=metadata, is_measured=True)
    if not (is_exact and is_stretched(headers) and stored.white):
        return picture
    picture = unstretched(picture, stored.white)
    if picture.metadata.white is None:  # it was changed, and has values in between
        return picture
    metadata = picture.metadata
    if tags.declared_nodata(metadata) is not None:
        metadata = tags.with_nodata(metadata, tags.declared_nodata(stored))
    nodata = None if picture.nodata is None else headers.header.declared_nodata
    return replace(picture, metadata=metadata, nodata=nodata)


def save_all(image: Image.Image, stream: IO[bytes], filename: str | bytes) -> None:
    if list(image.encoderinfo.get("append_images") or ()) or getattr(image, "is_animated", False):
        raise OSError(
            "a .frac file holds one picture; save each frame on its own, or store a stack in Zarr "
            "with fraccodec.zarr.FracCodec"
        )
    save(image, stream, filename)


def _options(given: dict[str, Any]) -> dict[str, Any]:
    """Those of `encode`, with a notice of each that is not honoured."""
    options = {name: given[name] for name in SAVE_OPTIONS if name in given}
    if options.get("lossless") and options.pop("quality", None) is not None:  # as WebP allows
        notice("quality does nothing with lossless; effort trades time for size")
    if given.get("exact"):  # WebP's word for it
        options.setdefault("clear_hidden", False)
    for name, value in given.items():
        is_moot = value is None or (name, value) in (("append_images", []), ("alpha_quality", 100))
        if name not in SAVE_OPTIONS + OTHER_OPTIONS and not is_moot:
            advice = f"; use {_INSTEAD[name]}" if name in _INSTEAD else ""
            notice(f"the option {name} does nothing in a .frac file{advice}")
    return options


def _metadata(own: Metadata, given: dict[str, Any]) -> Metadata:
    metadata = in_place_of(own, given.get("metadata") or None)
    if "pnginfo" in given:
        metadata = replace(metadata, **_png_items(given["pnginfo"]))
    items = {name: _item(given[name]) for name in METADATA_NAMES if name in given}
    metadata = replace(metadata, **items)
    if "comment" in given:
        text = [pair for pair in metadata.text or () if pair[0] != COMMENT]
        text += [(COMMENT, decoded(words))] if (words := _item(given["comment"])) else []
        metadata = replace(metadata, text=tuple(text))
    return metadata


def _png_items(chunks: PngImagePlugin.PngInfo | None) -> dict[str, Any]:
    items: dict[str, Any] = {}
    reader, left_out = PngImagePlugin.PngStream(io.BytesIO()), []
    for kind, content, *_ in chunks.chunks if chunks else ():
        if kind in (b"tEXt", b"zTXt", b"iTXt"):
            reader.fp = io.BytesIO(content)
            reader.call(kind, 0, len(content))
        elif kind == b"cICP":
            items["cicp"] = content
        else:
            left_out.append(f"the chunk {spelt(kind)}")
    mention(left_out)
    if xmp := reader.im_text.pop("XML:com.adobe.xmp", None):
        items["xmp"] = xmp.encode()
    return items | {"text": reader.im_text}


def _item(content: Any) -> Any:
    """Metadata in the other forms that Pillow's writers take; an empty one means none."""
    if isinstance(content, Image.Exif):
        return content.tobytes() if content else None
    return (content.encode() if isinstance(content, str) else content) or None
