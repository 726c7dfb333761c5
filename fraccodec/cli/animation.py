"""Frames as an animated PNG, WebP or GIF."""

import io
from collections.abc import Sequence
from typing import Any

import numpy as np

from fraccodec.errors import notice
from fraccodec.format.arrays import Pixels
from fraccodec.format.metadata import METADATA_NAMES, Metadata
from fraccodec.images.embedded import mention
from fraccodec.images.writing import FORMATS, as_image, to_eight_bits
from fraccodec.pixels.planes import layout_of


def animation_file(
    frames: Sequence[Pixels], metadata: Sequence[Metadata], duration: int, kind: str
) -> bytes:
    """`metadata` has an entry for each frame, and `duration` is in milliseconds."""
    if any(frame.dtype == np.uint16 for frame in frames):
        notice("an animation reduces 16-bit samples to 8 bits")
    images = [as_image(_eight_bits(frame)) for frame in frames]
    mode = max((image.mode for image in images), key=len)  # with alpha, if any frame has it
    settings = FORMATS[kind].options | {"duration": duration, "loop": 0}
    if kind == "GIF" and mode != "L":
        notice("GIF output has at most 256 colours and no partial alpha; PNG keeps them")
        settings["disposal"] = 2  # or the last frame would show through the clear parts
        mode = "RGBA" if "A" in mode else mode
    settings |= _metadata_options(metadata, kind)
    first, *rest = (image.convert(mode) for image in images)
    file = io.BytesIO()
    first.save(file, kind, save_all=True, append_images=rest, **settings)
    return file.getvalue()


def _eight_bits(frame: Pixels) -> Pixels:
    if frame.dtype == np.uint8:
        return frame
    return to_eight_bits(np.atleast_3d(frame), 2 ** layout_of(frame).bit_depth - 1)


def _metadata_options(metadata: Sequence[Metadata], kind: str) -> dict[str, Any]:
    """Only a profile that all frames share is kept; the rest describes single pictures."""
    mention(
        [
            f"the {label}"
            for item, label in METADATA_NAMES.items()
            if item != "icc_profile" and any(getattr(each, item) for each in metadata)
        ]
    )
    profiles = {each.icc_profile for each in metadata}
    if kind != "GIF" and len(profiles) == 1:
        return {"icc_profile": profiles.pop()}
    if any(profiles):
        notice("ICC profiles were left out; PNG and WEBP keep one that all the images share")
    return {}
