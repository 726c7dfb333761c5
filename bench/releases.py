"""Set this tree beside another release, on one thread each: the files, and the time taken.

Usage: python bench/releases.py IMAGES OTHER_PYTHON [--options JSON ...] [--without NAME ...]
                                [--qualities Q ...] [--every N] [--crop SIDE] [--repeats N]

OTHER_PYTHON has the other release installed. Each JSON is a set of options for `encode`. With
four or more qualities it gives the BD-rate too: in PSNR, or in SSIMULACRA2 for `tune="visual"`.
"""

import argparse
import hashlib
import json
import os
import subprocess
import sys
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from PIL import Image
from timing import fastest

import fraccodec
from fraccodec.bench.metrics import bd_rate
from fraccodec.bench.perceptual import find_scorers
from fraccodec.format.arrays import Pixels
from fraccodec.pixels.fidelity import psnr


class Answer(NamedTuple):
    file: str  # in hexadecimal
    digest: str  # of the decoded pixels
    encoding: float  # seconds
    decoding: float


def load(path: str | Path, crop: int) -> Pixels:
    image = Image.open(path)
    pixels = np.asarray(image.convert("RGB") if image.mode in ("P", "RGBA") else image)
    return (
        pixels[len(pixels) // 2 :, pixels.shape[1] // 2 :][:crop, :crop].copy() if crop else pixels
    )


def serve() -> None:
    """Answer each line of [path, crop, options, repeats]."""
    for line in sys.stdin:
        path, crop, options, repeats = json.loads(line)
        encode, files = partial(fraccodec.encode, load(path, crop), threads=1, **options), []
        encoding = fastest(lambda encode=encode, files=files: files.append(encode()), repeats)
        decode = partial(fraccodec.decode, files[0], threads=1)
        digest = hashlib.sha256(decode().tobytes()).hexdigest()
        answer = Answer(files[0].hex(), digest, encoding, fastest(decode, 4 * repeats - 3))
        print(json.dumps(answer), flush=True)


def start(python: str) -> subprocess.Popen[str]:
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    return subprocess.Popen(
        [python, __file__, "--serve"], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True,
        env=os.environ if python == sys.executable else environment,
    )  # fmt: skip


def ask(
    server: subprocess.Popen[str], path: Path, crop: int, options: dict[str, Any], repeats: int = 1
) -> Answer:
    print(json.dumps([str(path), crop, options, repeats]), file=server.stdin, flush=True)
    return Answer(*json.loads(server.stdout.readline()))


def curve(pixels: Pixels, answers: list[Answer], is_visual: bool) -> list[tuple[float, float]]:
    score = partial(psnr, bit_depth=8)
    if is_visual:
        score = find_scorers(["ssimulacra2"])["ssimulacra2"].score
    files = [bytes.fromhex(answer.file) for answer in answers]
    return [(len(file), score(pixels, fraccodec.decode(file))) for file in files]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("images", type=Path, help="a folder of PNG files")
    parser.add_argument("python")
    parser.add_argument("--options", type=json.loads, nargs="+", default=[{}])
    parser.add_argument("--without", nargs="*", default=[], help="options that the other lacks")
    parser.add_argument("--qualities", type=float, nargs="+", default=[None])
    parser.add_argument("--every", type=int, default=1, help="take one file in so many")
    parser.add_argument("--crop", type=int, default=0, help="take a square from each middle")
    parser.add_argument("--repeats", type=int, default=1, help="the fastest counts")
    arguments = parser.parse_args()
    crop, repeats = arguments.crop, arguments.repeats
    paths = sorted(arguments.images.glob("*.png"))[:: arguments.every]
    with start(sys.executable) as own, start(arguments.python) as other:
        for options in arguments.options:
            theirs = {name: options[name] for name in options.keys() - arguments.without}
            sides, pairs, rates = [(own, options), (other, theirs)], [], []
            for server, given in sides:  # to warm up
                ask(server, paths[0], 64, given)
            for path in paths:
                latest = [
                    [
                        ask(server, path, crop, {"quality": q} | given, repeats)
                        for server, given in sides
                    ]
                    for q in arguments.qualities
                ]
                pairs += latest
                if len(latest) >= 4:
                    pixels, is_visual = load(path, crop), options.get("tune") == "visual"
                    now, before = (
                        curve(pixels, side, is_visual) for side in zip(*latest, strict=True)
                    )
                    rates += [rate.percent] if (rate := bd_rate(before, now)) else []
            same = sum(a[:2] == b[:2] for a, b in pairs)
            (encode, decode), (encode_before, decode_before) = 1e3 * np.mean(
                [[a[2:], b[2:]] for a, b in pairs], axis=0
            )
            sizes = (
                f"size {np.mean(rates):+.2f}% of {len(rates)}, at worst {max(rates):+.1f}%; "
                if rates
                else ""
            )
            print(
                f"{options}: {same} of {len(pairs)} the same; {sizes}"
                f"encode {encode:.0f} ms, {encode / encode_before:.2f}×; "
                f"decode {decode:.2f} ms, {decode / decode_before:.2f}×",
                flush=True,
            )


if __name__ == "__main__":
    serve() if sys.argv[1:] == ["--serve"] else main()
