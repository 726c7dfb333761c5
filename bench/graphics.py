"""Draw the charts, logos and text on which the gain of maps is reported. None was tuned on.

Usage: python bench/graphics.py FOLDER
"""

import argparse
import inspect
import json
import textwrap
from pathlib import Path

import numpy as np
from matplotlib import cbook, get_data_path
from matplotlib.figure import Figure
from PIL import Image, ImageDraw, ImageFont
from skimage import data


def text(content: str, font: str, size: int, ink: str, paper: str) -> Image.Image:
    page = Image.new("RGB", (768, 512), paper)
    face = ImageFont.truetype(Path(get_data_path(), "fonts", "ttf", font), size)
    ImageDraw.Draw(page).multiline_text((12, 10), content, ink, face, spacing=6)
    return page


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder, random = parser.parse_args().folder, np.random.default_rng(0)
    folder.mkdir(parents=True, exist_ok=True)

    figures = {
        name: Figure((7.68, 5.12), 100, layout="tight") for name in ("lines", "bars", "scatter")
    }
    lines, bars, scatter = (figure.subplots() for figure in figures.values())
    lines.plot(random.normal(size=(60, 4)).cumsum(axis=0), label=["north", "east", "south", "west"])
    lines.grid()
    lines.legend()
    bars.bar_label(bars.barh([f"Station {n}" for n in range(16)], random.integers(10, 99, 16)))
    scatter.scatter(*random.normal(size=(2, 200)), c=random.integers(4, size=200))
    for name, figure in figures.items():
        figure.suptitle(f"A chart of {name}")
        figure.savefig(folder / f"chart-{name}.png")

    prose = textwrap.fill(" ".join(inspect.getdoc(json.dumps).split()) * 2, 96)
    text(prose, "DejaVuSerif.ttf", 14, "black", "white").save(folder / "text-prose.png")
    text(inspect.getsource(json.loads), "DejaVuSansMono.ttf", 13, "#c8e0c0", "#202430").save(
        folder / "text-code.png"
    )

    with cbook.get_sample_data("logo2.png") as file:
        logos = {
            "matplotlib": Image.open(file).convert("RGBA"),
            "scikit-image": Image.fromarray(data.logo()),
        }
    for name, logo in logos.items():
        Image.alpha_composite(Image.new("RGBA", logo.size, "white"), logo).convert("RGB").save(
            folder / f"logo-{name}.png"
        )


if __name__ == "__main__":
    main()
