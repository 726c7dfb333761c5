"""Frames as an animated PNG, WebP or GIF."""

import io
from typing import TYPE_CHECKING

from fraccodec.format.metadata import Metadata

if TYPE_CHECKING:
    from fraccodec.format.arrays import Pixels


def animation_file(
    frames: "list[Pixels]", metadata: tuple[Metadata, ...], duration: int, kind: str
) -> bytes:
    import numpy as np

    from fraccodec.errors import notice
    from fraccodec.images.writing import FORMATS, as_image, to_eight_bits
    from fraccodec.pixels.planes import layout_of

    if any(frame.dtype == np.uint16 for frame in frames):
        notice("an animation reduces 16-bit samples to 8 bits")
    images = [
        as_image(to_eight_bits(np.atleast_3d(f), layout_of(f).bit_depth) if f.itemsize > 1 else f)
        for f in frames
    ]
    mode = max((image.mode for image in images), key=len)  # with alpha, if any frame has it
    settings = FORMATS[kind].options | {"duration": duration, "loop": 0}
    if kind == "GIF" and mode != "L":
        notice("GIF output has at most 256 colours and no partial alpha; PNG keeps them")
        mode, settings["disposal"] = "RGBA" if "A" in mode else mode, 2
    profiles = {item.icc_profile for item in metadata}
    if kind != "GIF" and len(profiles) == 1:
        settings["icc_profile"] = profiles.pop()
    elif any(profiles):
        notice("ICC profiles were left out; PNG and WEBP keep one that all the images share")
    first, *rest = (image.convert(mode) for image in images)
    first.save(file := io.BytesIO(), kind, save_all=True, append_images=rest, **settings)
    return file.getvalue()
