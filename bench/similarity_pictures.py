"""The pictures in docs/similarity.md, from photographs that come with scikit-image.

Usage: python bench/similarity_pictures.py docs/pictures
"""

import argparse
from pathlib import Path

import numpy as np
from PIL import Image
from similarity import as_bytes, non_local_means, with_noise
from skimage import data, filters

from fraccodec import similarity
from fraccodec.format.arrays import UInt8

GAP = 4


def panels() -> dict[str, list[UInt8]]:
    camera, face = data.camera(), np.s_[70:262, 150:342]
    noisy = with_noise(camera, 25)
    marked = similarity.embed(camera, b"thirty-two bytes of hidden text.", "key")
    change = as_bytes(128 + 8 * (marked.astype(float) - camera))
    strengths = similarity.edges(noisy[face]), filters.sobel(noisy[face])
    brick = data.brick()[:192, :192]
    images = [
        np.asarray(Image.fromarray(image[:, : len(image)]).resize((192, 192)))
        for image in (data.astronaut(), data.chelsea()[:, 90:], data.coffee()[:, 90:])
    ]
    return {
        "denoise": [
            i[face] for i in (noisy, similarity.denoise(noisy), non_local_means(noisy, 25))
        ],
        "edges": [noisy[face], *(as_bytes(255 * s / s.max()) for s in strengths)],
        "watermark": [camera[face], marked[face], change[face]],
        "texture": [similarity.texture(brick, amount, 1) for amount in (0, 0.3, 0.8)],
        "cycle": similarity.cycle(images, start=with_noise(np.zeros_like(images[0]), 100)),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    folder.mkdir(parents=True, exist_ok=True)
    similarity.profile(data.chelsea()).plot().savefig(folder / "similarity-profile.png", dpi=90)
    for name, row in panels().items():
        gap = np.full_like(row[0][:, :GAP], 255)
        strip = Image.fromarray(np.hstack([part for panel in row for part in (gap, panel)][1:]))
        strip.save(folder / f"similarity-{name}.{'jpg' if strip.mode == 'RGB' else 'png'}",
                   optimize=True, quality=92)  # fmt: skip
