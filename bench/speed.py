"""Time encoding and decoding beside AVIF, WebP and JPEG 2000, at equal PSNR and on one thread each.

Usage: python bench/speed.py IMAGES [--every N] [--large IMAGES]
"""

import argparse
import io
import subprocess
import sys
import tempfile
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain, product
from pathlib import Path
from typing import Any

import numpy as np
from PIL import AvifImagePlugin, Image
from recording import Row, record
from timing import fastest

import fraccodec
import fraccodec.pillow
from fraccodec.container.chunks import FracFile
from fraccodec.encoder.qualities import qstep_for
from fraccodec.format.arrays import Pixels
from fraccodec.format.geometry import Box
from fraccodec.pixels.fidelity import psnr

Pair = tuple[float, float]  # our figure, and the rival's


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


def avif_at(image: Image.Image, target: float) -> bytes:
    """At the lowest quality that reaches the PSNR, with the other settings at their defaults."""

    def reaches(quality: int) -> bool:
        return psnr(np.asarray(image), load(save(image, "AVIF", quality=quality)), 8) >= target

    return save(image, "AVIF", quality=bisect_left(range(100), True, key=reaches))


def encoder_like(image: Image.Image, model: bytes, **options: Any) -> Callable[[], bytes]:
    """Our encoder, set to the quality of a file that met a goal, so that no search is timed."""
    coding = FracFile(model).headers.header.coding
    thousandths = bisect_left(range(100_000), -coding.qstep, key=lambda q: -qstep_for(q / 1000))
    return partial(fraccodec.encode, image, quality=thousandths / 1000, threads=1, **options)


def decoder(data: bytes, **options: Any) -> Callable[[], object]:
    return partial(fraccodec.decode, data, threads=1, **options)


def race(own: Callable[[], object], rival: Callable[[], object], repeats: int) -> Pair:
    """In milliseconds. They take turns, so that both meet the same disturbances."""
    times = [(fastest(own, 1), fastest(rival, 1)) for _ in range(repeats)]
    return 1e3 * min(own for own, _ in times), 1e3 * min(rival for _, rival in times)


def thumbnail(data: bytes, is_drafted: bool) -> None:
    """The plugin takes no thread count, so both ways have every core."""
    image = Image.open(io.BytesIO(data))
    image.thumbnail((32, 32), reducing_gap=2 if is_drafted else None)


def encoding(image: Image.Image) -> Iterator[tuple[str, Pair]]:
    for kind, effort in ("AVIF", 5), ("WEBP", 1):
        rival = partial(save, image, kind)
        target = psnr(np.asarray(image), load(data := rival()), 8)
        encode = encoder_like(
            image, fraccodec.encode(image, psnr=target, effort=effort), effort=effort
        )
        yield (
            f"effort {effort} / {kind} defaults: encode ms",
            race(encode, rival, 2 if effort > 1 else 5),
        )
        yield f"effort {effort} / {kind} defaults: kB", (len(encode()) / 1e3, len(data) / 1e3)
        if kind == "AVIF":
            fast = fraccodec.encode(image, psnr=target, fast_decode=True)
            yield "fast_decode / AVIF defaults: kB", (len(fast) / 1e3, len(data) / 1e3)


def goals(image: Image.Image) -> Iterator[tuple[str, Pair]]:
    """Against the file that they ask for, made by its quality."""
    for quality in 40, 75:
        plain = partial(fraccodec.encode, image, quality=quality, threads=1)
        reached = psnr(np.asarray(image), fraccodec.decode(data := plain()), 8)
        for name, goal in ("size", len(data)), ("psnr", reached):
            own = partial(fraccodec.encode, image, threads=1, **{name: goal})
            yield f"{name} / quality: encode ms", race(own, plain, 2)


def large_pictures(image: Image.Image) -> Iterator[tuple[str, Pair]]:
    """Each codec at its defaults. Most photographs that people have come from a JPEG."""
    reread = Image.fromarray(load(save(image, "JPEG", quality=92)))
    for name, each in ("as it is", image), ("after JPEG 92", reread):
        own = partial(fraccodec.encode, each, threads=1)
        yield f"large, {name} / AVIF: encode ms", race(own, partial(save, each, "AVIF"), 2)


def decoding(image: Image.Image) -> Iterator[tuple[str, Pair]]:
    for quality in 30, 80:
        webp, at = save(image, "WEBP", quality=quality), f"at WebP {quality}'s PSNR"
        target = psnr(np.asarray(image), load(webp), 8)
        rivals = {
            "JPEG 2000": jpeg2000_at(image, target),
            "WebP": webp,
            "AVIF": avif_at(image, target),
        }
        usual, fast = (fraccodec.encode(image, psnr=target, fast_decode=on) for on in (False, True))
        for (name, own), rival in product({"default": usual, "fast_decode": fast}.items(), rivals):
            yield (
                f"{name} / {rival}, {at}: decode ms",
                race(decoder(own), partial(load, rivals[rival]), 7),
            )
        yield (
            f"scale 1/8 / whole, {at}: decode ms",
            race(decoder(usual, scale=1 / 8), decoder(usual), 7),
        )
        ways = (partial(thumbnail, usual, is_drafted) for is_drafted in (True, False))
        yield f"thumbnail / the same with no draft, {at}: ms", race(next(ways), next(ways), 7)


def small_pictures(image: Image.Image) -> Iterator[tuple[str, Pair]]:
    """Each codec at its defaults."""
    tiny = image.crop((256, 256, 288, 288))
    rival = partial(load, save(tiny, "JPEG"))
    yield "32×32 / JPEG: decode ms", race(decoder(fraccodec.encode(tiny)), rival, 200)
    tile = fraccodec.encode(image.crop((0, 0, 512, 512)))
    both = partial(fraccodec.decode, tile, threads=2)
    yield "one tile, two threads / one: decode ms", race(both, decoder(tile), 15)
    files = fraccodec.encode_batch([image.crop(box) for box in Box(0, 0, 512, 512).parts(64)])
    batches = (partial(fraccodec.decode_batch, files, threads=count) for count in (2, 1))
    yield "64 of 64×64, two threads / one: decode_batch ms", race(next(batches), next(batches), 15)


def tunings(image: Image.Image) -> Iterator[tuple[str, Pair]]:
    """At about the same size."""
    for mode in "hybrid", "fractal":
        visual = partial(fraccodec.encode, image, mode=mode, tune="visual", threads=1)
        data = visual()
        plain = encoder_like(image, fraccodec.encode(image, mode=mode, size=len(data)), mode=mode)
        yield f"{mode}, visual / psnr: encode ms", race(visual, plain, 2)
        yield f"{mode}, visual / psnr: decode ms", race(decoder(data), decoder(plain()), 7)


def modes(image: Image.Image) -> Iterator[tuple[str, Pair]]:
    """Each at its defaults."""
    fractal, hybrid = (
        partial(fraccodec.encode, image, mode=mode, threads=1) for mode in ("fractal", "hybrid")
    )
    yield "fractal / hybrid: encode ms", race(fractal, hybrid, 1)
    yield "fractal / hybrid: decode ms", race(decoder(fractal()), decoder(hybrid()), 7)


def starting() -> Iterator[tuple[str, Pair]]:
    def start(*words: str) -> Callable[[], object]:
        return partial(subprocess.run, [sys.executable, *words], check=True, capture_output=True)

    with tempfile.TemporaryDirectory() as folder:
        (tiny := Path(folder, "tiny.frac")).write_bytes(
            fraccodec.encode(Image.new("RGB", (32, 32)))
        )
        own = start("-m", "fraccodec", "decompress", str(tiny), "--force")
        rival = start("-c", "import numpy, PIL.Image")
        yield "decompress of 32×32 / importing NumPy and Pillow: ms", race(own, rival, 15)


def summary(name: str, pairs: list[Pair]) -> Row:
    own, rival = np.mean(pairs, axis=0)
    worst = max(a / b for a, b in pairs)
    figures = {"ours": own, "rival": rival, "ratio": own / rival, "worst": worst}
    return {"comparison": name} | {key: round(figure, 2) for key, figure in figures.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("images", type=Path, help="a folder of PNG files")
    parser.add_argument("--every", type=int, default=1, help="take one file in so many")
    parser.add_argument("--large", type=Path, help="a folder of large photographs, as PNG files")
    arguments = parser.parse_args()
    AvifImagePlugin.DEFAULT_MAX_THREADS = 1  # the other codecs have only one
    races = defaultdict(list)
    for path in sorted(arguments.images.glob("*.png"))[:: arguments.every]:
        image = Image.open(path).convert("RGB")
        parts = encoding, goals, decoding, small_pictures, tunings, modes
        for name, pair in chain.from_iterable(part(image) for part in parts):
            races[name].append(pair)
    for path in sorted(arguments.large.glob("*.png")) if arguments.large else ():
        for name, pair in large_pictures(Image.open(path).convert("RGB")):
            races[name].append(pair)
    races |= {name: [pair] for name, pair in starting()}
    record("speed", (summary(name, pairs) for name, pairs in races.items()))


if __name__ == "__main__":
    main()
