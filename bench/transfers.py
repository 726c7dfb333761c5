"""Count what a job asks of a GPU, for more and more tiles and pictures. It needs no GPU.

Usage: python bench/transfers.py IMAGE [--mode fractal] [--effort 5]

The kernels run on the tests' emulator, behind their stand-in for CuPy. That is slow, so the
pictures are small crops of the image, and strips that are eight pixels high. Each result is
compared with the CPU's. A GPU's one-off trials are not counted.
"""

import argparse
import sys
from collections.abc import Callable, Iterator
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

import fraccodec
from fraccodec.decoder.gpu import LANE_SLOWNESS
from fraccodec.format.arrays import Pixels
from fraccodec.format.header import TILE_SIDE


def batches(pixels: Pixels) -> Iterator[tuple[str, list[Pixels]]]:
    corners = np.random.default_rng(0).integers(0, np.subtract(pixels.shape[:2], 32), (64, 2))
    for count in 1, 4, 16, 64:
        yield f"{count} of 32×32", [pixels[y : y + 32, x : x + 32] for y, x in corners[:count]]
    strip = np.hstack([pixels[y : y + 8] for y, _ in corners])
    for tiles in 2, 6:
        yield f"1 of {tiles} tiles", [strip[:, : tiles * TILE_SIDE]]


def counted(cupy: Any, name: str, job: Callable[[], Any]) -> Any:
    cupy.steps.clear()
    result, line = job(), f"{name:<22}{len(cupy.launches):>4} launches{cupy.waits:>4} waits"
    for kind in "upload", "download", "clear":
        sizes = [step.size for step in cupy.steps if step.name == kind]
        line += f"{len(sizes):>5} {kind}s of {sum(sizes) / 1e6:6.2f} MB"
    print(line, ", read on the GPU" * ("read_tile" in cupy.launches), sep="", flush=True)
    return result


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("image")
    parser.add_argument("--mode", default="fractal")
    parser.add_argument("--effort", type=int)
    args = parser.parse_args()
    sys.path.append(str(Path(__file__).parents[1] / "tests" / "cuda"))
    cupy = sys.modules["cupy"] = import_module("stand_in").Cupy()

    pixels = np.asarray(Image.open(args.image))
    encode = partial(fraccodec.encode_batch, mode=args.mode, effort=args.effort)
    decode = partial(fraccodec.decode_batch, device="cuda", threads=1)
    decode(encode([pixels[:16, :16]], backend="cuda") * LANE_SLOWNESS)  # the trials
    for name, images in batches(pixels):
        files = counted(cupy, f"encode {name}", partial(encode, images, backend="cuda"))
        pictures = counted(cupy, f"decode {name}", partial(decode, files))
        pairs = zip(pictures, fraccodec.decode_batch(files), strict=True)
        if files != encode(images, backend="native") or not all(
            np.array_equal(own.get(), expected) for own, expected in pairs
        ):
            sys.exit("the GPU's results differ from the CPU's")


if __name__ == "__main__":
    main()
