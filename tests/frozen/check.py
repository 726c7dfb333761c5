"""Freezes application.py with PyInstaller's default options, and compares it with the unfrozen one.

`make frozen` runs this in an environment with fraccodec and its extras `formats`, `ifs` and `zarr`.
"""

import json
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import imagecodecs
import numpy as np
import pillow_heif
import tifffile
from PIL import Image

APPLICATION = Path(__file__).resolve().with_name("application.py")


def run(folder, *command):
    return subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE, text=True).stdout


def write_inputs(folder):
    """One for each reader that is loaded only when it is needed."""
    picture = np.random.default_rng(0).integers(0, 256, (32, 32, 3), np.uint8)
    folder.mkdir()
    Image.fromarray(picture).save(folder / "a.png")
    pillow_heif.from_pillow(Image.fromarray(picture)).save(folder / "b.heic")
    (folder / "c.jxl").write_bytes(imagecodecs.jpegxl_encode(picture * np.uint16(257)))
    tifffile.imwrite(folder / "d.tif", picture[..., 0].astype(np.int16), compression="lzw")
    return len(list(folder.iterdir()))


def outcome(folder, name, *program):
    results = json.loads(run(folder, *program))
    run(folder, *program, "compress", "inputs", name, "--lossless", "--backend", "native")
    run(folder, *program, "decompress", f"{name}/a.frac", f"{name}/a.png")
    results["ifs list"] = run(folder, *program, "ifs", "list")
    return results | {path.name: path.read_bytes() for path in (folder / name).iterdir()}


def main(folder):
    count = write_inputs(folder / "inputs")
    expected = outcome(folder, "unfrozen", sys.executable, APPLICATION)
    assert sum(name.endswith(".frac") for name in expected) == count
    run(folder, sys.executable, "-m", "PyInstaller", "--log-level=WARN", APPLICATION)
    found = outcome(folder, "frozen", folder / "dist" / APPLICATION.stem / APPLICATION.stem)
    if differing := [name for name in expected if found.get(name) != expected[name]]:
        sys.exit(f"the frozen application differs in {differing}")
    print(f"The frozen application runs the C kernels, and all {len(expected)} results agree.")


if __name__ == "__main__":
    with TemporaryDirectory() as temporary:
        main(Path(temporary))
