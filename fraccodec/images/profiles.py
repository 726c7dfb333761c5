"""ICC profiles: making them from a PNG's gamma or for grey, and converting through them."""

import io
import struct
from collections.abc import Callable, Iterable, Sequence

import numpy as np
from PIL import Image

from fraccodec.errors import notice
from fraccodec.format.arrays import Float64
from fraccodec.format.metadata import Metadata

_SRGB_GAMMA = 1 / 2.2
_SRGB_POINTS = (0.3127, 0.329, 0.64, 0.33, 0.3, 0.6, 0.15, 0.06)  # x and y of white, R, G and B
_D50 = np.array([0.9642, 1.0, 0.8249])  # the white that profiles are adapted to
_BRADFORD = np.array(
    [[0.8951, 0.2664, -0.1614], [-0.7502, 1.7135, 0.0367], [0.0389, -0.0685, 1.0296]]
)
_LINEAR_TRANSFER = 8  # the code point of ITU-T H.273
# A stored 128 is shown as sRGB's 188 if it is linear light, and as 146 under a gamma of 1.8.
_NEARLY_LINEAR = 165


def to_srgb(mode: str, profile: bytes | None) -> Callable[[Image.Image], Image.Image]:
    """The conversion of a CMYK or Lab image, with a notice."""
    from PIL import ImageCms

    srgb = ImageCms.createProfile("sRGB")
    if mode == "LAB":
        notice("Lab colour was converted to RGB")
        return ImageCms.buildTransform(ImageCms.createProfile("LAB"), srgb, mode, "RGB").apply
    try:
        inks = ImageCms.ImageCmsProfile(io.BytesIO(profile or b""))
        transform = ImageCms.buildTransform(inks, srgb, mode, "RGB")
    except (OSError, ImageCms.PyCMSError):
        notice("CMYK was converted to RGB by a plain formula, as it has no usable profile")
        return lambda image: image.convert("RGB")
    notice("CMYK was converted to RGB through its profile")
    return transform.apply


def is_linear_light(metadata: Metadata) -> bool:
    """Whether its colour space says that values are about proportional to light."""
    if metadata.cicp:  # which overrides a profile
        return metadata.cicp[1] == _LINEAR_TRANSFER
    if not (profile := metadata.icc_profile):
        return False
    from PIL import ImageCms

    grey = Image.new("L", (1, 1), 128).convert("L" if is_for_grey(profile) else "RGB")
    try:
        srgb = ImageCms.createProfile("sRGB")
        transform = ImageCms.buildTransform(
            ImageCms.ImageCmsProfile(io.BytesIO(profile)), srgb, grey.mode, "RGB"
        )
    except (OSError, ImageCms.PyCMSError):
        return False
    return transform.apply(grey).tobytes()[1] >= _NEARLY_LINEAR


def profile_for(gamma: float | None, points: Sequence[float] | None, is_grey: bool) -> bytes | None:
    """None where they describe sRGB, which is what no profile means."""
    gamma = gamma or _SRGB_GAMMA
    if is_grey or not points:
        points = _SRGB_POINTS
    try:
        if np.allclose([gamma, *points], [_SRGB_GAMMA, *_SRGB_POINTS], rtol=0, atol=0.006):
            return None
        curve = struct.pack(">4s4xIH2x", b"curv", 1, round(256 / gamma))
        tags = {b"kTRC": curve} if is_grey else _rgb_tags(points, curve)
    except (ArithmeticError, TypeError, ValueError, struct.error):
        notice("the gamma or chromaticities are impossible and were left out")
        return None
    return _profile(b"GRAY" if is_grey else b"RGB ", tags, b"PNG colours")


def is_for_grey(profile: bytes) -> bool:
    return profile[16:20] == b"GRAY"


def grey_as_rgb(profile: bytes) -> bytes:
    """A profile under which equal red, green and blue look as that grey did."""
    (count,) = struct.unpack_from(">I", profile, 128)
    for name, start, size in struct.iter_unpack(">4sII", profile[132 : 132 + 12 * count]):
        if name == b"kTRC" and profile[20:24] == b"XYZ ":
            curve = profile[start : start + size] + bytes(-size % 4)
            return _profile(b"RGB ", _rgb_tags(_SRGB_POINTS, curve), b"Grey as RGB")
    raise ValueError("it is for grey, and this format's pixels are RGB")


def _rgb_tags(points: Sequence[float], curve: bytes) -> dict[bytes, bytes]:
    tags: dict[bytes, bytes] = {}
    for name, primary in zip((b"r", b"g", b"b"), _primaries(points).T, strict=True):
        tags |= {name + b"XYZ": _xyz(primary), name + b"TRC": curve}
    return tags


def _primaries(points: Sequence[float]) -> Float64:
    """The XYZ of red, green and blue, as columns that add up to D50."""
    x, y = np.reshape(points, (4, 2)).T
    with np.errstate(all="raise"):
        xyz = np.array([x, y, 1 - x - y])
        white, primaries = xyz[:, 0] / y[0], xyz[:, 1:]
        cones = _BRADFORD @ (primaries * np.linalg.solve(primaries, white))
        gains = (_BRADFORD @ _D50) / (_BRADFORD @ white)
    return np.linalg.solve(_BRADFORD, gains[:, None] * cones).astype(np.float64)


def _xyz(values: Iterable[float]) -> bytes:
    return struct.pack(">4s4x3i", b"XYZ ", *(round(value * 65536) for value in values))


def _profile(space: bytes, tags: dict[bytes, bytes], title: bytes) -> bytes:
    """A version 2 display profile: 128 bytes of header, a table of tags, and their contents."""
    description = struct.pack(">4s4xI12s80x", b"desc", 12, title)
    tags = {b"desc": description, b"cprt": b"text" + bytes(8), b"wtpt": _xyz(_D50)} | tags
    table = struct.pack(">I", len(tags))
    end = 132 + 12 * len(tags)
    for name, content in tags.items():
        table += struct.pack(">4sII", name, end, len(content))
        end += len(content)
    header = struct.pack(
        ">I4xI4s4s4s12x4s28x12s48x",
        end, 0x02100000, b"mntr", space, b"XYZ ", b"acsp", _xyz(_D50)[8:],
    )  # fmt: skip
    return header + table + b"".join(tags.values())
