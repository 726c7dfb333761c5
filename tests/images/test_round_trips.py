"""Whenever an original is called safe to delete, GDAL finds it again in what comes back.

This is the proof behind `fraccodec.images.proved`. SEEDS in the environment tries more files.
"""

import json
import os
import sys
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import rasterio
import tifffile
from writers import every_kind

from fraccodec.images.proved import PROVED

pytestmark = pytest.mark.filterwarnings("ignore:::rasterio", "ignore:.*shadowing the alpha")

SEEDS = [int(seed) for seed in os.environ.get("SEEDS", "0").split()]
# Each original goes back to its own format, unless that would lose more.
SUFFIXES = {"TIFF": "tif", "PPM": "ppm", "GIF": "gif", "BMP": "bmp", "WEBP": "webp"}


def contents(name):
    """The samples, the mask, the no-data value, the place, and the colours of any palette."""
    if Path(name).read_bytes().startswith(b"\xff\xd8"):  # GDAL's own JPEG decoder rounds otherwise
        samples = np.atleast_3d(imagecodecs.jpeg8_decode(Path(name).read_bytes()))
        bands = np.moveaxis(samples, -1, 0)
        return {"samples": bands.tolist(), "mask": np.full_like(bands, 255).tolist()}
    with rasterio.open(name) as dataset:
        bands = dataset.read()
        found = {
            "samples": bands.tolist(),
            "mask": dataset.read_masks().tolist(),
            "nodata": dataset.nodata,
            "place": dataset.crs and (dataset.crs, dataset.transform),
        }
        if dataset.colorinterp[0].name == "palette":
            table = dataset.colormap(1)
            found["colours"] = {index: table[index][:3] for index in np.unique(bands).tolist()}
        return found


def suffix_for(kind):
    if "signed" in kind or kind == "16-bit RGB PPM":
        return "tif"
    return SUFFIXES.get(kind.split()[-1], "png")


def compress_all(command, files):
    Path("in").mkdir()
    for number, file in enumerate(files):
        Path("in", f"{number}.img").write_bytes(file)
    return json.loads(command("compress", "in", "out", "--lossless", "--json", status=1).stdout)


def check_safe_files(command, report):
    """The kinds that were checked."""
    kinds = {facts["input"]: facts["kind"] for facts in report["files"]}
    assert sorted(report["safe"] + report["keep"]) == sorted(map(str, Path("in").iterdir()))
    for name in report["safe"]:
        folder = Path(suffix_for(kinds[name]))
        folder.mkdir(exist_ok=True)
        Path("out", Path(name).stem + ".frac").rename(folder / (Path(name).stem + ".frac"))
    for suffix in {suffix_for(kinds[name]) for name in report["safe"]}:
        command("decompress", suffix, "back", "--format", suffix)
    wrong = []
    for name in report["safe"]:
        original = contents(name)
        copy = contents(f"back/{Path(name).stem}.{suffix_for(kinds[name])}")
        wrong += [(name, kinds[name], key) for key in original if original[key] != copy.get(key)]
    assert not wrong, "\n".join(map(str, wrong))
    return {kinds[name] for name in report["safe"]}


@pytest.mark.parametrize("seed", SEEDS)
def test_what_is_called_safe_comes_back_and_every_proved_kind_is_tried(command, seed):
    report = compress_all(command, every_kind(seed))
    assert check_safe_files(command, report) == PROVED
    assert [each for each in report["failures"] if "damaged" in each["error"]] == []


@pytest.mark.parametrize("seed", SEEDS)
def test_the_same_holds_without_the_formats_extra(command, monkeypatch, seed):
    """Pillow then reads much that tifffile and imagecodecs read otherwise."""
    files = [file for file in every_kind(seed + 1000) if file[:2] in (b"II", b"MM", b"\0\0")]

    def no_codec(*_, **__):
        raise ValueError("this requires the 'imagecodecs' package")

    built_in = {code: tifffile.TIFF.DECOMPRESSORS[code] for code in (1, 8, 32773, 32946)}
    with monkeypatch.context() as patch:
        patch.setattr(tifffile.TIFF, "DECOMPRESSORS", built_in)
        patch.setattr(imagecodecs, "packints_decode", no_codec)
        patch.setitem(sys.modules, "imagecodecs", None)
        report = compress_all(command, files)
    assert len(check_safe_files(command, report)) > 40
