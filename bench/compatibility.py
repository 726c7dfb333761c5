"""Exchange files and arrays with release 1.0, and compare what each release reads from them.

Usage: python bench/compatibility.py OTHER_PYTHON

OTHER_PYTHON has release 1.0 with its `bench` and `zarr` extras. It runs this script too, so only
the names that 1.0 has may be imported at the top. The exit status is 1 if a promise is broken.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import numcodecs
import numpy as np
import zarr
from numpy.typing import NDArray
from skimage import data

import fraccodec
from fraccodec.numcodecs import Frac
from fraccodec.zarr import FracCodec

Options: TypeAlias = dict[str, Any]
Cases: TypeAlias = dict[str, tuple[NDArray[Any], Options]]

MODES = ("classic", "fractal", "hybrid")
VIEWS: dict[str, Options] = {
    "whole": {},
    "region": {"region": (5, 3, 37, 20)},
    "scale 2": {"scale": 2},
    "scale 4 of a region": {"scale": 4, "region": (5, 3, 37, 20)},
    "scale 1/2": {"scale": 1 / 2},
    "scale 1/4": {"scale": 1 / 4},
    "scale 1/8": {"scale": 1 / 8},
}
UNFILTERED_VIEWS = ("scale 1/4", "scale 1/8")  # 1.0 runs the post-filter for these too
METADATA = {"icc_profile": b"profile", "exif": b"II*\0", "xmp": b"<x/>", "dpi": (72.0, 96.0)}
SETTINGS = {"quality", "size", "bpp", "psnr", "mode", "effort", "block", "step", "window"}
SIGNATURE = b"\x89FRC"

FACE = data.astronaut()[80:144, 190:270]
GREY = FACE[..., 1]
ALPHA = np.tri(*GREY.shape, dtype=np.uint8) * 255
DEEP = FACE.astype(np.uint16) * 16
SIGNED = GREY.astype(np.int16) * 9 - 1000
FLOATS = GREY / np.float32(7)


def files(is_newer: bool) -> Cases:
    pictures = {
        "grey": GREY,
        "grey with an axis": GREY[..., None],
        "grey and alpha": np.dstack([GREY, ALPHA]),
        "RGB": FACE,
        "RGBA": np.dstack([FACE, ALPHA]),
        "16-bit grey": DEEP[..., 1],
        "16-bit RGBA": np.dstack([DEEP, ALPHA * np.uint16(257)]),
        "tiles across": np.tile(FACE[:24], (1, 10, 1)),
        "tiles down": np.tile(GREY[:, :40], (13, 1)),
    }
    cases: Cases = {
        f"{mode}, {name}": (picture, {"mode": mode})
        for mode in MODES
        for name, picture in pictures.items()
    }
    metadata = fraccodec.Metadata(**METADATA)
    cases |= {f"{mode}, metadata": (FACE, {"mode": mode, "metadata": metadata}) for mode in MODES}
    cases |= {
        "classic, window": (FACE, {"mode": "classic", "block": 4, "step": 2, "window": 8}),
        "hybrid, no maps": (FACE, {"maps": False}),
        "hybrid, effort 1": (FACE, {"effort": 1, "quality": 20}),
        "hybrid, effort 9": (FACE, {"effort": 9, "quality": 95}),
    }
    if not is_newer:
        return cases
    cases |= {
        f"maps alone, {name}": (picture, {"mode": "fractal", "residual": False})
        for name, picture in pictures.items()
    }
    metadata = fraccodec.Metadata(
        **METADATA, cicp=(9, 16, 0, 1), text={"Title": "Portrait"}, tiff_tags=b"II*\0"
    )
    return cases | {
        "new metadata": (FACE, {"metadata": metadata}),
        "fast decode": (FACE, {"fast_decode": True}),
        "visual hybrid": (FACE, {"tune": "visual"}),
        "visual fractal": (FACE, {"tune": "visual", "mode": "fractal"}),
        "fractal, no maps": (FACE, {"mode": "fractal", "maps": False}),
        "lossless": (FACE, {"lossless": True}),
        "bounded": (DEEP, {"max_error": 9}),
        "no-data": (GREY, {"nodata": 9}),
        "classic, no-data": (GREY, {"mode": "classic", "nodata": 9}),
        "int8": (GREY.view(np.int8), {}),
        "int16": (SIGNED, {}),
        "float32": (FLOATS, {}),
    }


def arrays(is_newer: bool) -> Cases:
    stack = np.stack([GREY, GREY[::-1]])
    cases: Cases = {mode: (stack, {"mode": mode}) for mode in MODES}
    cases |= {
        "colour": (FACE, {"channel_axis": -1, "quality": 80}),
        "colour, no axis given": (FACE[:16], {}),
        "channels first": (np.dstack([FACE, ALPHA]).transpose(2, 0, 1), {"channel_axis": 0}),
        "uint16": (DEEP[..., 1], {"psnr": 40}),
        "uint16, padded": (DEEP[:50, :, 1], {}),
        "big-endian": (DEEP[..., 1].astype(">u2"), {}),
        "Fortran order": (np.asfortranarray(stack), {}),
        "vector": (GREY[0], {}),
        "vector of channels": (FACE[0, 0], {"channel_axis": 0}),
    }
    if not is_newer:
        return cases
    return cases | {
        "maps alone": (stack, {"mode": "fractal", "residual": False}),
        "fast decode": (stack, {"fast_decode": True}),
        "visual": (stack, {"tune": "visual"}),
        "lossless": (stack, {"lossless": True}),
        "int16": (SIGNED, {}),
        "float32": (FLOATS, {}),
    }


def write(folder: Path, is_newer: bool) -> None:
    for name, (picture, options) in files(is_newer).items():
        (folder / f"{name}.frac").write_bytes(fraccodec.encode(picture, threads=1, **options))
    for name, (array, options) in arrays(is_newer).items():
        codec = Frac(**options)
        (folder / f"{name}.numcodecs").write_bytes(codec.encode(array))
        (folder / f"{name}.json").write_text(json.dumps(codec.get_config()))
        chunks = tuple(min(length, 40) for length in array.shape)
        create = partial(zarr.create_array, data=array, chunks=chunks)
        order = "F" if np.isfortran(array) else "C"
        create(folder / f"{name}.zarr2", zarr_format=2, compressors=codec, order=order)
        create(folder / f"{name}.zarr3", serializer=FracCodec(**options), compressors=None)


def described(file: bytes) -> NDArray[Any]:
    info = fraccodec.info(file)
    fields = info.width, info.height, info.channels, info.bit_depth, info.dtype, info.mode
    items = [getattr(info.metadata, name) for name in METADATA]
    return np.array(repr((fields, items, info.map_share)))


def read_chunk(path: Path) -> NDArray[Any]:
    codec = numcodecs.get_codec(json.loads(path.with_suffix(".json").read_text()))
    return codec.decode(path.read_bytes())


def read_store(path: Path) -> NDArray[Any]:
    return zarr.open_array(path, mode="r")[...]


def readers(folder: Path) -> Iterator[tuple[str, Callable[[], NDArray[Any]]]]:
    for path in sorted(folder.iterdir()):
        if path.suffix == ".frac":
            file = path.read_bytes()
            yield f"{path.name}: info", partial(described, file)
            for view, options in VIEWS.items():
                yield f"{path.name}: {view}", partial(fraccodec.decode, file, threads=1, **options)
        elif path.suffix != ".json":
            reader = read_chunk if path.suffix == ".numcodecs" else read_store
            yield f"{path.name}: whole", partial(reader, path)


def read(folder: Path) -> dict[str, NDArray[Any]]:
    """An array for each reading. That of a failed one holds the error, as text."""
    readings = {}
    for name, reader in readers(folder):
        try:
            readings[name] = reader()
        except Exception as error:  # what kind it is, is for `judge` to weigh
            readings[name] = np.array(f"error {type(error).__name__}: {error}")
    return readings


def has_new_tool(path: Path) -> bool:
    """Whether a file, chunk or store holds a .frac file of version 2."""
    parts = [part for part in (path, *path.rglob("*")) if part.is_file()]
    return any(SIGNATURE + b"\2" in part.read_bytes() for part in parts)


def unknown_to_release_1(path: Path) -> str | None:
    """What stops 1.0 before it reaches the pictures of an array."""
    if path.suffix == ".frac":
        return None
    array, options = arrays(is_newer=True)[path.stem]
    if options.keys() - SETTINGS - {"channel_axis"}:
        return "setting"
    return "dtype" if path.suffix == ".zarr3" and array.dtype.kind != "u" else None


def judge(path: Path, view: str, here: NDArray[Any], there: NDArray[Any]) -> tuple[bool, str]:
    """Whether the promise is kept, and what came about."""
    errors = [str(each) if str(each).startswith("error") else "" for each in (here, there)]
    if errors[0]:
        return False, f"this tree fails: {errors[0]}"
    if unknown := unknown_to_release_1(path):
        kind = errors[1].partition(":")[0].removeprefix("error ")
        return bool(kind), f"1.0 does not know the {unknown}, and raises {kind or 'nothing'}"
    if has_new_tool(path):
        is_told = "UnsupportedVersionError" in errors[1] and "upgrade" in errors[1]
        return is_told, "1.0 says to upgrade" if is_told else f"no word of an upgrade: {errors[1]}"
    if errors[1]:
        return False, f"1.0 fails: {errors[1]}"
    if (here.shape, here.dtype) != (there.shape, there.dtype):
        return False, "the shape, dtype or description differs"
    if np.array_equal(here, there):
        return True, "the same"
    if view not in UNFILTERED_VIEWS:
        return False, "different"
    level = 2 ** (fraccodec.info(path.read_bytes()).bit_depth - 8)
    is_close = abs(here.astype(int) - there).mean() < level
    return is_close, f"{view} moves by {'under' if is_close else 'over'} an 8-bit level on average"


def compare(folder: Path, there: dict[str, NDArray[Any]]) -> bool:
    """Print a count of each outcome, and every broken promise. True if there is none."""
    outcomes: Counter[tuple[str, str]] = Counter()
    is_valid = True
    for name, here in read(folder).items():
        stored, view = name.split(": ")
        is_kept, outcome = judge(folder / stored, view, here, there[name])
        if is_kept:
            outcomes[Path(stored).suffix, outcome] += 1
        else:
            print(f"  BROKEN {name}: {outcome}")
            is_valid = False
    for (kind, outcome), count in sorted(outcomes.items()):
        print(f"  {kind[1:]:<10}{count:>4}  {outcome}")
    return is_valid


def serve(older: Path, newer: Path) -> None:
    """The other release's part: write one folder, and leave its readings beside both."""
    write(older, is_newer=False)
    for folder in older, newer:
        np.savez(folder.with_suffix(".npz"), **read(folder))


def exchange(other_python: str, root: Path) -> bool:
    older, newer = root / "older", root / "newer"
    older.mkdir()
    newer.mkdir()
    write(newer, is_newer=True)
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    subprocess.run([other_python, __file__, "--serve", older, newer], env=environment, check=True)
    is_valid = True
    for folder, writer in (older, "release 1.0"), (newer, "this tree"):
        print(f"Readings of what {writer} wrote:")
        with np.load(folder.with_suffix(".npz")) as readings:
            is_valid &= compare(folder, dict(readings))
    return is_valid


def main() -> None:
    warnings.simplefilter("ignore", UserWarning)  # notices of what the odd arrays cost
    if sys.argv[1:2] == ["--serve"]:
        serve(*map(Path, sys.argv[2:]))
        return
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("other_python")
    other_python = parser.parse_args().other_python
    with tempfile.TemporaryDirectory() as root:
        sys.exit(0 if exchange(other_python, Path(root)) else 1)


if __name__ == "__main__":
    main()
