"""Enlargement beside Lanczos: images are halved in two ways, doubled again and scored in RGB PSNR.

Usage: python bench/enlargement.py IMAGES [docs/pictures] [--no-codec]

IMAGES is a folder of PNG files. The picture shows scikit-image's astronaut.
"""

import argparse
import time
from pathlib import Path

import numpy as np
from pictures import sheet
from PIL import Image
from skimage.data import astronaut
from threadpoolctl import threadpool_limits

import fraccodec
from fraccodec import similarity
from fraccodec.enlargement.back_projection import back_project, interpolate
from fraccodec.enlargement.cross_scale import CROSS_SCALE_MARGIN
from fraccodec.format.arrays import FRACTION_BITS, PEAK
from fraccodec.pixels.fidelity import psnr

Versions = dict[str, Image.Image]  # Lanczos first

HALVINGS = {
    "2×2 means": lambda image: image.reduce(2),
    "Lanczos": lambda image: lanczos(image, 1 / 2),
}


def lanczos(image: Image.Image, scale: float) -> Image.Image:
    size = int(image.width * scale), int(image.height * scale)
    return image.resize(size, Image.Resampling.LANCZOS)


def without_maps(small: Image.Image) -> Image.Image:
    """The interpolation and back-projection of `enlarge`, alone."""
    margin = CROSS_SCALE_MARGIN
    channels = np.asarray(small, np.int32).transpose(2, 0, 1) << FRACTION_BITS
    padded = np.pad(channels, [(0, 0), (margin, margin), (margin, margin)], "edge")
    fine = back_project(interpolate(padded, 2, margin), channels, 0, PEAK)
    pixels = fine + (1 << FRACTION_BITS - 1) >> FRACTION_BITS
    return Image.fromarray(pixels.transpose(1, 2, 0).astype(np.uint8))


def of_pixels(small: Image.Image) -> Versions:
    return {
        "Lanczos": lanczos(small, 2),
        "back-projection alone": without_maps(small),
        "enlarge": Image.fromarray(similarity.enlarge(small, threads=1)),
    }


def of_file(small: Image.Image) -> Versions:
    data = fraccodec.encode(small, mode="fractal", quality=90, threads=1)
    decoded = Image.fromarray(fraccodec.decode(data, threads=1))
    return {
        "decode, Lanczos": lanczos(decoded, 2),
        "decode(scale=2)": Image.fromarray(fraccodec.decode(data, scale=2, threads=1)),
    }


def score(original: Image.Image, enlarged: Image.Image) -> float:
    return psnr(np.asarray(original), np.asarray(enlarged), 8)


def report(scores: list[dict[str, float]]) -> None:
    rival, *others = scores[0]
    theirs = np.array([row[rival] for row in scores])
    print(f"  {rival}: {theirs.mean():.2f} dB")
    for name in others:
        leads = [row[name] for row in scores] - theirs
        print(
            f"  {name}: {(theirs + leads).mean():.2f} dB, lead {leads.mean():+.3f} "
            f"({leads.min():+.2f} to {leads.max():+.2f}), ahead on {sum(leads > 0)} of {len(leads)}"
        )


def report_speed(images: list[Image.Image]) -> None:
    megapixels = sum(image.width * image.height for image in images) / 1e6
    for scale in 2, 4, 8:
        start = time.process_time()
        for image in images:
            similarity.enlarge(image, scale, threads=1)
        seconds = time.process_time() - start
        print(f"Scale {scale}: {seconds / megapixels:.1f} s of CPU for a megapixel of input")


def draw(path: Path) -> None:
    portrait = Image.fromarray(astronaut())
    versions = of_pixels(portrait.reduce(2)) | of_file(portrait.reduce(2))
    del versions["back-projection alone"]
    sheet(portrait, versions).save(path, optimize=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("images", type=Path)
    parser.add_argument("out", type=Path, nargs="?", help="where to draw enlargement.png")
    parser.add_argument("--no-codec", action="store_true", help="leave out `decode(scale=2)`")
    arguments = parser.parse_args()
    images = [Image.open(path).convert("RGB") for path in sorted(arguments.images.glob("*.png"))]
    if not images:
        parser.error(f"{arguments.images} holds no PNG files")
    images = [image.crop((0, 0, image.width & ~1, image.height & ~1)) for image in images]
    if arguments.out:
        draw(arguments.out / "enlargement.png")
    for halving, halve in HALVINGS.items():
        print(f"Halved by {halving}")
        for versions in [of_pixels] if arguments.no_codec else [of_pixels, of_file]:
            report(
                [
                    {name: score(image, each) for name, each in versions(halve(image)).items()}
                    for image in images
                ]
            )
    report_speed([image.reduce(2) for image in images[::4]])


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
