"""The README's pictures of `--iterations` and `info --plot`, from scikit-image's astronaut.

Usage: python bench/readme_pictures.py docs/pictures
"""

import argparse
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image, ImageDraw, ImageFont
from skimage.data import astronaut

ITERATIONS = 1, 2, 3, 10
FACE, SIDE = (110, 20, 350, 260), 240
CAPTION_HEIGHT, GAP = 26, 4
PLOT_HEIGHT = 520  # the upper half, which has the face and the whole legend


def run(command: str, folder: Path) -> None:
    subprocess.run([sys.executable, "-m", "fraccodec", *command.split()], cwd=folder, check=True)


def iterations(folder: Path) -> Image.Image:
    run("compress photo.png classic.frac --mode classic", folder)
    sheet = Image.new("RGB", (len(ITERATIONS) * (SIDE + GAP) - GAP, SIDE + CAPTION_HEIGHT), "white")
    pen, font = ImageDraw.Draw(sheet), ImageFont.load_default(15)
    for index, count in enumerate(ITERATIONS):
        run(f"decompress classic.frac {count}.png --iterations {count}", folder)
        left = index * (SIDE + GAP)
        with Image.open(folder / f"{count}.png") as decoded:
            sheet.paste(decoded.crop(FACE), (left, CAPTION_HEIGHT))
        pen.text((left + 2, 4), f"--iterations {count}", "black", font)
    return sheet


def plot(folder: Path) -> Image.Image:
    run("compress photo.png", folder)
    run("info photo.frac --plot blocks.png", folder)
    with Image.open(folder / "blocks.png") as drawn:
        return drawn.crop((0, 0, drawn.width, PLOT_HEIGHT))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path)
    out = parser.parse_args().out
    with TemporaryDirectory() as name:
        folder = Path(name)
        Image.fromarray(astronaut()).save(folder / "photo.png")
        iterations(folder).save(out / "iterations.jpg", quality=92, subsampling=0, optimize=True)
        plot(folder).save(out / "info-plot.jpg", quality=80, subsampling=0, optimize=True)


if __name__ == "__main__":
    main()
