"""The README's picture, and `fractal` mode's enlargement beside bicubic and Lanczos.

Usage: python bench/pictures.py IMAGES docs/pictures

The enlargement is scored on the PNG files in IMAGES. The pictures show scikit-image's astronaut.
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


def enlargements(image: Image.Image) -> dict[str, Image.Image]:
    data = fraccodec.encode(image.reduce(2), mode="fractal", quality=90)
    small = Image.fromarray(fraccodec.decode(data))
    return {
        "scale=2": Image.fromarray(fraccodec.decode(data, scale=2)),
        "bicubic": small.resize(image.size, Image.Resampling.BICUBIC),
        "Lanczos": small.resize(image.size, Image.Resampling.LANCZOS),
    }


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
    parser.add_argument("images", type=Path)
    parser.add_argument("out", type=Path)
    arguments = parser.parse_args()
    portrait = Image.fromarray(astronaut())
    sheet(portrait, equal_sizes(portrait)).save(arguments.out / "beside-jpeg.png", optimize=True)
    sheet(portrait, enlargements(portrait)).save(arguments.out / "enlargement.png", optimize=True)
    scores = []
    for path in sorted(arguments.images.glob("*.png")):
        image = Image.open(path).convert("RGB")
        image = image.crop((0, 0, image.width & ~1, image.height & ~1))
        scores.append({name: score(image, each) for name, each in enlargements(image).items()})
    for name in scores[0]:
        wins = sum(max(row, key=row.get) == name for row in scores)
        mean = np.mean([row[name] for row in scores])
        print(f"{name}: {mean:.2f} dB, best on {wins} of {len(scores)}")


if __name__ == "__main__":
    main()
