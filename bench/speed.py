"""Time encoding and decoding beside AVIF, WebP and JPEG 2000, at equal PSNR and on one thread each.

Usage: python bench/speed.py IMAGES
"""

import argparse
import io
import subprocess
import sys
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from PIL import Image
from timing import fastest

import fraccodec
from fraccodec.container.chunks import FracFile
from fraccodec.encoder.efforts import qstep_for
from fraccodec.format.arrays import Pixels
from fraccodec.pixels.fidelity import psnr


def save(image: Image.Image, kind: str, **options: object) -> bytes:
    buffer = io.BytesIO()
    image.save(buffer, kind, **options)
    return buffer.getvalue()


def load(data: bytes) -> Pixels:
    return np.asarray(Image.open(io.BytesIO(data)))


def jpeg2000_at(image: Image.Image, target: float) -> bytes:
    """OpenJPEG's own PSNR target is an estimate, so correct it by what is measured."""
    asked = target
    for _ in range(4):
        data = save(
            image, "JPEG2000", irreversible=True, mct=1, quality_mode="dB", quality_layers=[asked]
        )
        asked += target - psnr(np.asarray(image), load(data), 8)
    return data


def encoder_at(image: Image.Image, target: float, effort: int) -> Callable[[], bytes]:
    """Our encoder, set to the quality that reaches the PSNR, so that no search for it is timed."""
    coding = FracFile(fraccodec.encode(image, psnr=target, effort=effort)).front.header.coding
    thousandths = bisect_left(range(100_000), -coding.qstep, key=lambda q: -qstep_for(q / 1000))
    return partial(fraccodec.encode, image, quality=thousandths / 1000, effort=effort, threads=1)


def compare(image: Image.Image) -> dict[str, tuple[float, float]]:
    """For each comparison, our figure and the rival's."""
    pixels, figures = np.asarray(image), {}

    for kind, effort in ("AVIF", 5), ("WEBP", 1):
        rival = partial(save, image, kind, max_threads=1)  # AVIF's; the others have only one
        data = rival()
        encode = encoder_at(image, psnr(pixels, load(data), 8), effort)
        figures[f"effort {effort} / {kind} defaults: encode ms"] = (
            1e3 * fastest(encode, 2),
            1e3 * fastest(rival, 2),
        )
        figures[f"effort {effort} / {kind} defaults: kB"] = len(encode()) / 1e3, len(data) / 1e3

    for quality in 30, 80:
        webp = save(image, "WEBP", quality=quality)
        target = psnr(pixels, load(webp), 8)
        wavelet = jpeg2000_at(image, target)
        own = 1e3 * fastest(partial(fraccodec.decode, encoder_at(image, target, 5)(), threads=1), 7)
        for name, data in ("JPEG 2000", wavelet), ("WebP", webp):
            figures[f"decode ms / {name}, at WebP {quality}'s PSNR"] = (
                own,
                1e3 * fastest(partial(load, data), 7),
            )
    return figures


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("images", type=Path, help="a folder of PNG files")
    parser.add_argument("--every", type=int, default=1, help="take one file in so many")
    arguments = parser.parse_args()
    rows = defaultdict(list)
    for path in sorted(arguments.images.glob("*.png"))[:: arguments.every]:
        for name, pair in compare(Image.open(path).convert("RGB")).items():
            rows[name].append(pair)
    starts = (["-m", "fraccodec", "--help"], ["-c", "import numpy"])
    run = partial(subprocess.run, check=True, capture_output=True)
    rows["--help / import numpy: ms"] = [
        [1e3 * fastest(partial(run, [sys.executable, *words]), 15) for words in starts]
    ]
    print(f"{'':46}    ours   rival  ratio  worst")
    for name, pairs in rows.items():
        (own, rival), worst = np.mean(pairs, axis=0), max(a / b for a, b in pairs)
        print(f"{name:46} {own:7.1f} {rival:7.1f} {own / rival:6.2f} {worst:6.2f}")


if __name__ == "__main__":
    main()
