"""Points of rate-distortion curves, each from a real file that is decoded again."""

from collections.abc import Iterator
from dataclasses import dataclass
from time import perf_counter

import numpy as np
from PIL import Image

from fraccodec.bench.codecs import Codec
from fraccodec.bench.metrics import PEAK, SSIM_WINDOW, luma, psnr, ssim
from fraccodec.errors import UnsupportedImageError, notice
from fraccodec.format.arrays import Pixels, UInt8
from fraccodec.pixels.planes import layout_of


@dataclass(frozen=True)
class Point:
    setting: float  # the quality; for `classic` the block, and for JPEG 2000 the bpp asked for
    bytes: float
    bpp: float
    ratio: float  # raw size to file size
    psnr: float  # over RGB, or grey
    luma_psnr: float
    ssim: float  # of luma
    encode_seconds: float
    decode_seconds: float
    map_share: float | None  # of the area, in the modes that choose


def comparable(pixels: Pixels, grey: bool) -> UInt8:
    """The image as 8-bit grey or RGB, which is all that every rival can store."""
    layout = layout_of(pixels)
    if min(layout.width, layout.height) < SSIM_WINDOW:
        raise UnsupportedImageError(
            f"{layout.width}×{layout.height} is too small: SSIM needs {SSIM_WINDOW} pixels a side"
        )
    pixels = np.atleast_3d(pixels)
    colours = pixels[..., : layout.colours]
    if layout.span is not None:
        notice("measured at 8 bits, as not every rival stores more")
        colours = np.rint(colours * (PEAK / (2**layout.bit_depth - 1)))
    if layout.has_alpha and (opacity := pixels[..., -1:] / np.iinfo(pixels.dtype).max).min() < 1:
        notice("measured over white, as not every rival stores alpha")
        colours = np.rint(colours * opacity + PEAK * (1 - opacity))
    flat = np.ascontiguousarray(colours if layout.colours == 3 else colours[..., 0], np.uint8)
    return np.asarray(Image.fromarray(flat).convert("L")) if grey else flat


def measure(codec: Codec, pixels: UInt8) -> Iterator[Point]:
    """One point for each setting of the codec's ladder."""
    colour, original_luma = pixels.ndim == 3, luma(pixels)
    # Keep imports and other costs of first use out of the times.
    codec.decode(codec.encode(pixels[:16, :16], codec.ladder[0]), colour)
    for setting in codec.ladder:
        start = perf_counter()
        data = codec.encode(pixels, setting)
        middle = perf_counter()
        decoded = codec.decode(data, colour)
        end = perf_counter()
        decoded_luma = luma(decoded)
        yield Point(
            setting=setting,
            bytes=len(data),
            bpp=8 * len(data) / original_luma.size,
            ratio=pixels.size / len(data),
            psnr=psnr(pixels, decoded),
            luma_psnr=psnr(original_luma, decoded_luma),
            ssim=ssim(original_luma, decoded_luma),
            encode_seconds=middle - start,
            decode_seconds=end - middle,
            map_share=codec.map_share(data),
        )
