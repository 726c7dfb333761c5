"""Zarr, numcodecs, Dask, threads and processes, data loaders, and the examples."""

import multiprocessing
import os
import pickle
import re
import subprocess
import sys
import tomllib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from textwrap import dedent, indent

import numcodecs
import numpy as np
import pytest
import zarr
from skimage.metrics import peak_signal_noise_ratio as psnr

import fraccodec
from fraccodec.numcodecs import Frac
from fraccodec.zarr import FracCodec

ROOT = Path(__file__).parents[2]


@pytest.fixture
def python(tmp_path):
    """Runs a fresh interpreter that sees the declared entry points, installed or not."""
    record = tmp_path / "site" / "checkout-0.dist-info"
    record.mkdir(parents=True)
    groups = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["entry-points"]
    (record / "METADATA").write_text("Name: checkout\nVersion: 0\n")
    codecs = {group: names["fraccodec"] for group, names in groups.items() if "codecs" in group}
    (record / "entry_points.txt").write_text(
        "".join(f"[{group}]\nfraccodec = {target}\n" for group, target in codecs.items())
    )
    env = os.environ | {"PYTHONPATH": os.pathsep.join([str(ROOT), str(record.parent)])}
    env |= {"HF_HUB_OFFLINE": "1", "HF_DATASETS_OFFLINE": "1", "HF_HOME": str(tmp_path / "hf")}
    env |= {name: str(tmp_path / "hf" / name) for name in ("HF_DATASETS_CACHE", "HF_HUB_CACHE")}

    def run(*args):
        done = subprocess.run(
            [sys.executable, *args], cwd=tmp_path, env=env, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run


def create(store, zarr_format, options, **settings):
    if zarr_format == 2:
        return zarr.create_array(store, zarr_format=2, compressors=Frac(**options), **settings)
    return zarr.create_array(store, serializer=FracCodec(**options), compressors=None, **settings)


@pytest.mark.parametrize("zarr_format", [2, 3])
def test_a_process_that_never_imports_fraccodec_reads_the_store(
    python, tmp_path, camera, zarr_format
):
    stack = np.stack([camera[100:200, 200:290], camera[300:400, 200:290]])
    create(tmp_path / "a.zarr", zarr_format, {"quality": 95}, data=stack, chunks=(2, 64, 64))
    python("-c", "import numpy, zarr; numpy.save('read.npy', zarr.open_array('a.zarr')[:])")
    assert 40 < psnr(stack, np.load(tmp_path / "read.npy")) < 70


@pytest.mark.parametrize("zarr_format", [2, 3])
@pytest.mark.parametrize(
    ("dtype", "order"), [("u1", "C"), ("u1", "F"), ("<u2", "C"), (">u2", "C"), (">u2", "F")]
)
@pytest.mark.parametrize(
    ("arrange", "chunks", "axis"),
    [
        (lambda rgb: rgb[..., 0], (32, 24), None),
        (lambda rgb: rgb[0, :, 0], (32,), None),
        (lambda rgb: rgb, (32, 24, 3), -1),
        (lambda rgb: np.moveaxis(rgb, -1, 0), (2, 32, 24), None),
        (lambda rgb: np.moveaxis([rgb, rgb[::-1]], -1, 1), (2, 3, 32, 24), 1),
    ],
    ids=["picture", "vector", "channels last", "stack", "stack with channels first"],
)
@pytest.mark.filterwarnings("ignore:a flat buffer")
def test_chunks_come_back_in_place(astronaut, zarr_format, dtype, order, arrange, chunks, axis):
    gain = 1 if dtype == "u1" else 16
    data = (arrange(astronaut[100:140, 200:237]).astype(int) * gain).astype(dtype)
    settings = {"order": order} if zarr_format == 2 else {"config": {"order": order}}
    options = {"quality": 100, "effort": 1, "channel_axis": axis}
    array = create(
        {}, zarr_format, options, shape=data.shape, dtype=dtype, chunks=chunks, **settings
    )
    array[:] = data
    assert np.abs(array[:].astype(int) - data).max() <= 5 * gain


def test_shards_hold_chunks(camera):
    part = camera[100:164, 200:264]
    array = create({}, 3, {"psnr": 40}, data=part, chunks=(32, 32), shards=(64, 64))
    assert 40 <= psnr(part, array[:]) < 42


def test_unsuitable_arrays_and_options_are_refused():
    with pytest.raises(fraccodec.UnsupportedImageError, match="not float64"):
        create({}, 3, {}, data=np.ones((8, 8)))
    with pytest.raises(ValueError, match="channel_axis"):
        Frac(channel_axis=0).encode(np.zeros((5, 8, 8), np.uint8))
    for codec in (Frac, FracCodec):
        with pytest.raises(ValueError, match="quality"):
            codec(quality=101)


def test_numcodecs_fills_the_buffer_that_it_is_given(camera):
    part, out = camera[:40, :50], np.zeros((40, 50), np.uint8)
    Frac().decode(Frac(quality=50).encode(part), out)
    assert np.array_equal(out, fraccodec.decode(fraccodec.encode(part, quality=50)))


def test_every_cut_or_changed_byte_of_a_chunk_is_refused(camera):
    data = Frac(quality=10).encode(np.stack([camera[:8, :8]] * 2))
    for at in range(len(data)):
        for damaged in (data[:at], data[:at] + bytes([data[at] ^ 1]) + data[at + 1 :]):
            with pytest.raises(fraccodec.FracError):
                Frac().decode(damaged)


def test_codecs_keep_their_options_through_pickle_and_config():
    old, new = Frac(psnr=np.float32(40), channel_axis=0), FracCodec(mode="classic", block=4)
    assert old.get_config() == {"id": "fraccodec", "psnr": 40, "channel_axis": 0}
    numcodecs.register_codec(Frac)
    assert pickle.loads(pickle.dumps(old)) == numcodecs.get_codec(old.get_config()) == old != Frac()
    assert (
        pickle.loads(pickle.dumps(new)) == FracCodec.from_dict(new.to_dict()) == new != FracCodec()
    )


@pytest.mark.parametrize(
    ("load", "stored"),
    [
        (Frac.from_config, {"quality": 50, "grain": 2}),
        (FracCodec.from_dict, {"name": "fraccodec", "configuration": {"quality": 50, "grain": 2}}),
    ],
)
def test_a_stored_setting_of_a_later_release_asks_for_an_upgrade(load, stored):
    with pytest.raises(fraccodec.UnsupportedVersionError, match=r"'grain'.*upgrade"):
        load(stored)


def round_trip(job):
    image, mode = job
    data = fraccodec.encode(image, mode=mode, threads=2)
    return data, fraccodec.decode(data, threads=2).tobytes()


@pytest.fixture(scope="module")
def jobs(camera):
    strips = [np.tile(camera[top : top + 24], 2) for top in (100, 200, 300)]  # two tiles each
    return [(strip, mode) for strip in strips for mode in ("classic", "fractal", "hybrid")]


def test_many_threads_get_what_one_does(jobs):
    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(round_trip, jobs * 2)) == list(map(round_trip, jobs)) * 2


@pytest.mark.skipif(not hasattr(os, "fork"), reason="no fork here")
def test_a_forked_child_gets_what_its_parent_did(jobs):
    expected = list(map(round_trip, jobs))
    with multiprocessing.get_context("fork").Pool(2) as pool:
        assert pool.map_async(round_trip, jobs).get(timeout=120) == expected


def test_dask_workers_write_a_store(python, tmp_path):
    printed = python(ROOT / "examples" / "dask_zarr.py", "ripples.zarr", "600")
    raw, stored, error = (float(n.replace(",", "")) for n in re.findall(r"\d[\d,.]*", printed))
    assert len(list((tmp_path / "ripples.zarr" / "c").glob("*/*"))) == 4
    assert stored < raw / 10
    assert error < 20  # of 4096


def test_the_demo_beats_jpeg_at_its_size(python, tmp_path):
    ours, jpeg = re.findall(r"([\d.]+) dB", python(ROOT / "examples" / "demo.py", "demo"))
    assert float(ours) > float(jpeg)
    sizes = [(tmp_path / "demo" / f"astronaut.{kind}").stat().st_size for kind in ("frac", "jpg")]
    assert 0.97 * sizes[1] <= sizes[0] <= sizes[1]


def examples(page, heading=""):
    """The Python of a page of the docs, from a heading on."""
    text = (ROOT / "docs" / page).read_text("utf-8")
    return re.findall(r"```python\n(.*?)```", text[text.index(heading) :], re.DOTALL)


@pytest.mark.parametrize("page", ["pipelines.md", "usage.md"])
def test_the_examples_in_the_docs_run(python, page):
    blocks = examples(page)
    assert blocks
    python("-c", "\n".join(blocks))


@pytest.fixture
def recipe(python, tmp_path):
    """Runs a recipe of the docs between other lines, as a file, which `spawn` imports again."""

    def run(heading, after, before=""):
        lines = before, examples("pipelines.md", heading)[0], 'if __name__ == "__main__":'
        script = "\n".join([*lines, indent(dedent(after), "    "), "    print(dumps(found).hex())"])
        (tmp_path / "recipe.py").write_text(f"from pickle import dumps\n{script}", "utf-8")
        return pickle.loads(bytes.fromhex(python("recipe.py")))

    return run


@pytest.fixture
def photos(tmp_path, astronaut):
    """The pictures of a folder of classes, in order."""
    pictures = np.stack([astronaut[top : top + 128, 150:310] for top in (0, 100, 200, 300)])
    for name, picture in zip(["cat/0", "cat/1", "coffee/0", "coffee/1"], pictures, strict=True):
        (file := tmp_path / "photos" / f"{name}.frac").parent.mkdir(parents=True, exist_ok=True)
        file.write_bytes(fraccodec.encode(picture, lossless=True, effort=1))
    return pictures


@pytest.mark.parametrize("method", ["fork", "spawn"] if hasattr(os, "fork") else ["spawn"])
def test_a_data_loaders_workers_get_the_pictures(recipe, photos, method):
    loader = f"""
        import multiprocessing
        folder = FracFolder("photos")
        folder[0]  # as a program does that looks at its data first
        with multiprocessing.get_context({method!r}).Pool(2) as pool:
            found = pool.map_async(folder.__getitem__, range(len(folder))).get(120)
    """
    pictures, labels = zip(*recipe("### PyTorch", loader), strict=True)
    assert np.array_equal(np.moveaxis(pictures, 1, -1), photos)
    assert labels == (0, 0, 1, 1)


def test_datasets_maps_a_folder_in_spawned_workers(recipe, photos):
    spawning = "import multiprocess; multiprocess.set_start_method('spawn', force=True)"
    reading = """
        paths = sorted(map(str, Path("photos").glob("*/*.frac")))
        listed = datasets.Dataset.from_dict({"image": paths}).cast_column("image", datasets.Image())
        found = [each.with_format("numpy")[:] for each in (mirrors, listed)]
    """
    mirrors, listed = recipe("### Hugging", reading, f"from pathlib import Path; {spawning}")
    assert np.array_equal(mirrors["image"], photos[:, :, ::-1])
    assert list(mirrors["label"]) == [0, 0, 1, 1]
    assert np.array_equal(listed["image"], photos)


def test_datasets_map_keeps_the_promises_of_the_files_that_it_saves_again(python, tmp_path, camera):
    heights = camera[100:164, 200:264].astype(np.uint16) * 16
    heights[:20, :20] = 7
    settings = {"lossless": True}, {"max_error": 5, "nodata": 7}, {"tune": "visual"}
    files = [fraccodec.encode(heights, **each) for each in settings[:2]]
    files.append(fraccodec.encode(camera[100:164, 200:264], **settings[2]))
    (tmp_path / "files").write_bytes(pickle.dumps(files))
    script = """
        import datasets, pickle, fraccodec.pillow
        rows = datasets.Dataset.from_dict({"image": pickle.load(open("files", "rb"))})
        rows = rows.cast_column("image", datasets.Image())
        rows = rows.map(lambda row: {"image": row["image"]})
        print(pickle.dumps([(row["image"].info, row["image"].tobytes()) for row in rows]).hex())
    """
    infos, pixels = zip(*pickle.loads(bytes.fromhex(python("-c", dedent(script)))), strict=True)
    assert all(each.items() <= info.items() for each, info in zip(settings, infos, strict=True))
    exact, bounded = (np.frombuffer(each, "<u2").reshape(heights.shape) for each in pixels[:2])
    assert np.array_equal(exact, heights)
    assert np.array_equal(bounded == 7, heights == 7)
    assert abs(bounded.astype(int) - heights).max() == 5


def test_webdataset_gives_the_pictures(recipe, photos):
    listing = "from pathlib import Path; paths = sorted(Path('photos').glob('*/*.frac'))"
    pictures, labels = zip(*recipe("### webdataset", "found = list(samples)", listing), strict=True)
    assert np.array_equal(pictures, photos)
    assert labels == ("cat", "cat", "coffee", "coffee")
