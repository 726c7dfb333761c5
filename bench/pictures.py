"""The README's picture, from scikit-image's astronaut.

Usage: python bench/pictures.py docs/pictures
"""

import argparse
import io
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from skimage.data import astronaut

import fraccodec
from fraccodec.pixels.fidelity import psnr

CAPTION_HEIGHT, GAP = 26, 4


def score(original: Image.Image, decoded: Image.Image) -> float:
    return psnr(np.asarray(original), np.asarray(decoded), 8)


def equal_sizes(image: Image.Image) -> dict[str, Image.Image]:
    image.save(jpeg := io.BytesIO(), "JPEG", quality=8, optimize=True)
    data = fraccodec.encode(image, size=jpeg.tell())
    return {
        f"fraccodec, {len(data):,} bytes": Image.fromarray(fraccodec.decode(data)),
        f"JPEG, {jpeg.tell():,} bytes": Image.open(jpeg),
    }


def sheet(original: Image.Image, versions: dict[str, Image.Image]) -> Image.Image:
    box, side = (110, 20, 370, 280), 260
    panels = {"original": original} | {
        f"{name}, {score(original, each):.1f} dB": each for name, each in versions.items()
    }
    canvas = Image.new("RGB", (len(panels) * (side + GAP) - GAP, side + CAPTION_HEIGHT), "white")
    for index, (caption, panel) in enumerate(panels.items()):
        canvas.paste(panel.crop(box), (index * (side + GAP), CAPTION_HEIGHT))
        ImageDraw.Draw(canvas).text(
            (index * (side + GAP) + 2, 4), caption, "black", ImageFont.load_default(15)
        )
    return canvas


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path)
    arguments = parser.parse_args()
    portrait = Image.fromarray(astronaut())
    sheet(portrait, equal_sizes(portrait)).save(arguments.out / "beside-jpeg.png", optimize=True)


if __name__ == "__main__":
    main()
