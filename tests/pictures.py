"""Pictures that the tests draw."""

import numpy as np
from PIL import Image, ImageDraw, ImageFont


def page():
    image = Image.new("L", (320, 160), 255)
    words = np.random.default_rng(0).choice(["range", "domain", "map", "sweep", "tile"], (8, 7))
    font = ImageFont.load_default(13)
    ImageDraw.Draw(image).text((4, 4), "\n".join(map(" ".join, words)), 0, font)
    return np.asarray(image)
