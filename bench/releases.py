"""Set this tree beside another release, on one thread each: the same bytes, and the time taken.

Usage: python bench/releases.py IMAGES OTHER_PYTHON [--options JSON ...] [--without NAME ...]
                                [--crop SIDE] [--repeats N]

OTHER_PYTHON has the other release installed. Each JSON is a set of options for `encode`.
"""

import argparse
import hashlib
import json
import os
import subprocess
import sys
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image
from timing import fastest

import fraccodec


def serve() -> None:
    """Answer each [path, crop, options, repeats] with [hash, seconds to encode, and to decode]."""
    for line in sys.stdin:
        path, crop, options, repeats = json.loads(line)
        pixels, files = np.asarray(Image.open(path)), []
        if crop:
            pixels = pixels[len(pixels) // 2 :, pixels.shape[1] // 2 :][:crop, :crop].copy()
        encode = partial(fraccodec.encode, pixels, threads=1, **options)
        encoding = fastest(lambda encode=encode, files=files: files.append(encode()), repeats)
        decode = partial(fraccodec.decode, files[0], threads=1)
        digest = hashlib.sha256(files[0] + decode().tobytes()).hexdigest()
        print(json.dumps([digest, encoding, fastest(decode, 4 * repeats)]), flush=True)


def start(python: str) -> subprocess.Popen[str]:
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    return subprocess.Popen(
        [python, __file__, "--serve"], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True,
        env=os.environ if python == sys.executable else environment,
    )  # fmt: skip


def ask(
    server: subprocess.Popen[str], path: Path, crop: int, options: dict[str, Any], repeats: int = 1
) -> list[Any]:
    print(json.dumps([str(path), crop, options, repeats]), file=server.stdin, flush=True)
    return json.loads(server.stdout.readline())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("images", type=Path, help="a folder of PNG files")
    parser.add_argument("python")
    parser.add_argument("--options", type=json.loads, nargs="+", default=[{}])
    parser.add_argument("--without", nargs="*", default=[], help="options that the other lacks")
    parser.add_argument("--crop", type=int, default=0, help="take a square from each middle")
    parser.add_argument("--repeats", type=int, default=1, help="the fastest counts")
    arguments = parser.parse_args()
    crop, repeats = arguments.crop, arguments.repeats
    paths = sorted(arguments.images.glob("*.png"))
    with start(sys.executable) as own, start(arguments.python) as other:
        for options in arguments.options:
            theirs = {name: options[name] for name in options.keys() - arguments.without}
            ask(own, paths[0], crop, options), ask(other, paths[0], crop, theirs)  # to warm up
            pairs = [
                (ask(own, path, crop, options, repeats), ask(other, path, crop, theirs, repeats))
                for path in paths
            ]
            same = sum(a[0] == b[0] for a, b in pairs)
            (encode, decode), (encode_before, decode_before) = 1e3 * np.mean(
                [[a[1:], b[1:]] for a, b in pairs], axis=0
            )
            print(
                f"{options}: {same} of {len(pairs)} the same; "
                f"encode {encode:.0f} ms, {encode / encode_before:.2f}×; "
                f"decode {decode:.2f} ms, {decode / decode_before:.2f}×",
                flush=True,
            )


if __name__ == "__main__":
    serve() if sys.argv[1:] == ["--serve"] else main()
