"""The figures in docs/similarity.md.

Usage: python bench/similarity.py denoise|noise|watermark|cycle IMAGES... [--colour]
       python bench/similarity.py edges
"""

import argparse
import io
import time
from collections.abc import Callable
from functools import partial

import numpy as np
from PIL import Image
from scipy import ndimage
from skimage import draw, filters, restoration, segmentation
from threadpoolctl import threadpool_limits

from fraccodec import similarity
from fraccodec.bench.metrics import psnr
from fraccodec.format.arrays import Float64, UInt8

SIGMAS = (10, 25)


def as_bytes(samples: Float64) -> UInt8:
    return samples.round().clip(0, 255).astype(np.uint8)


def with_noise(image: UInt8, sigma: float, seed: int = 0) -> UInt8:
    return as_bytes(np.random.default_rng(seed).normal(image, sigma))


def non_local_means(noisy: UInt8, sigma: float) -> UInt8:
    axis = -1 if noisy.ndim == 3 else None
    return as_bytes(
        restoration.denoise_nl_means(
            noisy.astype(float), 5, 6, h=0.6 * sigma, sigma=sigma, channel_axis=axis
        )
    )


def denoise(images: list[UInt8]) -> None:
    def scored(method: Callable[..., UInt8], image: UInt8, sigma: float) -> tuple[float, float]:
        noisy, start = with_noise(image, sigma), time.process_time()
        result = method(noisy, sigma)
        return time.process_time() - start, psnr(image, result)

    methods = partial(similarity.denoise, threads=1), non_local_means
    for sigma in SIGMAS:
        with threadpool_limits(1):
            rows = [[scored(method, image, sigma) for method in methods] for image in images]
        seconds, (ours, theirs) = np.transpose(rows)
        print(
            f"noise {sigma}: {ours.mean():.2f} dB, non-local means {theirs.mean():.2f} dB, "
            f"least lead {min(ours - theirs):+.2f} dB, "
            f"{seconds[0].sum() / seconds[1].sum():.1f} times as long"
        )


def noise(images: list[UInt8]) -> None:
    for sigma in SIGMAS:
        estimates = [similarity.estimate_noise(with_noise(image, sigma)) for image in images]
        print(f"noise {sigma}: estimates from {min(estimates):.1f} to {max(estimates):.1f}")


def watermark(images: list[UInt8]) -> None:
    def saved(image: UInt8, **options: object) -> Image.Image:
        Image.fromarray(image).save(file := io.BytesIO(), **options)
        return Image.open(file)

    random, scores, errors = np.random.default_rng(0), [], {}
    for index, image in enumerate(images):
        top, left = (max(length - 512, 0) // 2 for length in image.shape[:2])
        centre, message, key = image[top:, left:][:512, :512], random.bytes(32), f"key {index}"
        marked = similarity.embed(centre, message, key)
        scores.append(psnr(centre, marked))
        trials = {"PNG": (saved(marked, format="PNG"), key), "wrong key": (marked, "another")}
        for quality in 90, 75, 50:
            trials[f"JPEG {quality}"] = saved(marked, format="JPEG", quality=quality), key
        for name, (copy, guess) in trials.items():
            wrong = int.from_bytes(message) ^ int.from_bytes(similarity.extract(copy, 32, guess))
            errors.setdefault(name, []).append(wrong.bit_count() / 256)
    print(f"PSNR {np.mean(scores):.1f} dB, least {min(scores):.1f} dB")
    for name, rates in errors.items():
        print(f"{name}: {np.mean(rates):.2%} of bits wrong, {rates.count(0)} messages whole")


def cycle(images: list[UInt8]) -> None:
    height, width = np.min([image.shape[:2] for image in images], axis=0)
    crops = [image[:height, :width] for image in images]
    scores = list(map(psnr, crops, similarity.cycle(crops)))
    print(f"PSNR {np.mean(scores):.1f} dB, least {min(scores):.1f} dB")


def edges() -> None:
    detectors = {
        "edges": similarity.edges,
        "Sobel": filters.sobel,
        "Sobel after a Gaussian": lambda image: filters.sobel(filters.gaussian(image, 1)),
    }
    drawings = [
        draw.random_shapes(
            (256, 256), 10, min_shapes=8, min_size=40, max_size=120, channel_axis=None,
            intensity_range=(50, 200), allow_overlap=True, rng=seed,
        )[0]
        for seed in range(8)
    ]  # fmt: skip
    drawings = [np.where(drawing == 255, 20, drawing) for drawing in drawings]
    for name, detect in detectors.items():
        for sigma in 0, *SIGMAS:
            scores = [
                f_score(detect(with_noise(drawing, sigma)), segmentation.find_boundaries(drawing))
                for drawing in drawings
            ]
            print(f"{name}, noise {sigma}: {np.mean(scores):.3f}")


def f_score(strength: Float64, outline: np.ndarray) -> float:
    """At the best threshold. A mark counts if it is within one pixel of the outline."""
    near, best = ndimage.maximum_filter(outline, 3), 0.0
    strongest = ndimage.maximum_filter(strength, 3)[outline]
    for threshold in np.quantile(strength, np.linspace(0.6, 0.99, 100)):
        precision, recall = near[strength > threshold].mean(), (strongest > threshold).mean()
        best = max(best, 2 * precision * recall / (precision + recall))
    return best


if __name__ == "__main__":
    tools = {tool.__name__: tool for tool in (denoise, noise, watermark, cycle)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tool", choices=[*tools, "edges"])
    parser.add_argument("images", nargs="*")
    parser.add_argument("--colour", action="store_true", help="do not make the images grey")
    arguments = parser.parse_intermixed_args()
    mode = "RGB" if arguments.colour else "L"
    if arguments.tool == "edges":
        edges()
    elif arguments.images:
        tools[arguments.tool]([np.asarray(Image.open(i).convert(mode)) for i in arguments.images])
    else:
        parser.error(f"{arguments.tool} needs images")
