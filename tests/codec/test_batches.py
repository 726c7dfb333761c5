"""A batch gives what single calls give, names the item that fails, and keeps its threads busy."""

import io
import resource
import threading
import warnings

import numpy as np
import pytest
from conformance import PIXELS, fingerprint, read
from PIL import Image, ImageSequence

import fraccodec
from fraccodec import CorruptFileError, UnsupportedImageError
from fraccodec.encoder import batch
from fraccodec.parallel import Workers


@pytest.fixture(scope="module")
def images(astronaut):
    return [astronaut[:20, :30], np.tile(astronaut[200:216, :, 1], 2), astronaut[99:140, 99:133]]


@pytest.fixture(scope="module")
def files(images):
    return [fraccodec.encode(image, effort=1) for image in images]


@pytest.mark.parametrize("threads", [1, 2, 7])
def test_all_conformance_files_at_once(threads):
    pictures = fraccodec.decode_batch(map(read, PIXELS), threads=threads)
    assert list(map(fingerprint, pictures)) == list(PIXELS.values())


@pytest.mark.parametrize("options", [{}, {"scale": 1 / 2}, {"scale": 2}, {"backend": "numpy"}])
def test_regions_into_one_array(files, options):
    chosen, regions = (
        [files[0], files[2], files[0]],
        [(0, 0, 8, 6), (20, 30, 28, 36), (2, 2, 10, 8)],
    )
    expected = np.stack(
        [fraccodec.decode(f, region=r, **options) for f, r in zip(chosen, regions, strict=True)]
    )
    out = np.zeros_like(expected)
    assert fraccodec.decode_batch(chosen, regions=regions, out=out, **options) is out
    assert np.array_equal(out, expected)
    assert np.array_equal(fraccodec.decode_batch(chosen, region=regions[0], **options)[0], out[0])


def test_more_paths_than_may_be_open(files, tmp_path):
    (path := tmp_path / "a.frac").write_bytes(files[0])
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (256, limits[1]))
    try:
        pictures = fraccodec.decode_batch([path] * 300)
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, limits)
    assert np.array_equal(pictures, [fraccodec.decode(path)] * 300)


def test_one_open_file_may_come_twice(files):
    stream, regions = io.BytesIO(files[1]), [(0, 0, 9, 9), None]
    corner, whole = fraccodec.decode_batch([stream, stream], regions=regions)
    assert np.array_equal(whole, fraccodec.decode(files[1]))
    assert np.array_equal(corner, whole[:9, :9])


@pytest.mark.parametrize("backend", ["native", "numpy"])
def test_a_fault_names_its_file(files, backend, tmp_path):
    good, damaged = files[0], files[0][:-1] + bytes([files[0][-1] ^ 1])
    for given, options, error, words in [
        ([good, damaged, damaged], {}, CorruptFileError, r"^files\[1\]: tile 1 of 1 is damaged"),
        ([good, good, b"GIF"], {}, CorruptFileError, r"^files\[2\]: this is not"),
        ([good, tmp_path / "absent"], {}, FileNotFoundError, r"files\[1\]: No such .*absent"),
        ([None], {}, TypeError, r"^files\[0\]: expected"),
        ([good] * 2, {"regions": [None, (0, 0, 99, 9)]}, ValueError, r"^files\[1\]: region"),
        (files[::2], {"out": np.zeros((2, 20, 30, 3), "u1")}, ValueError, r"^files\[1\]: out must"),
        (files, {"out": np.zeros((2, 20, 30, 3), "u1")}, ValueError, "each of 3 files"),
        (files, {"regions": [None]}, ValueError, "3 files, but 1 regions"),
        (files, {"quality": 3}, TypeError, "decode_batch.*quality"),
        (good, {}, TypeError, "list of files"),
    ]:
        with pytest.raises(error, match=words):
            fraccodec.decode_batch(given, backend=backend, **options)
    with pytest.warns(UserWarning, match=r"^files\[1\]: the file is cut"):
        fraccodec.decode_batch([good, damaged], partial=True, backend=backend)


def test_empty_batches():
    assert fraccodec.decode_batch([]) == fraccodec.encode_batch([]) == []


@pytest.mark.parametrize(
    "options",
    [{"effort": 2}, {"mode": "fractal", "effort": 1}, {"mode": "classic"}, {"lossless": True},
     {"psnr": 33, "effort": 1}],
    ids=str,
)  # fmt: skip
@pytest.mark.filterwarnings("ignore:.*room to spare")
def test_encode_batch_gives_the_bytes_of_encode(images, options):
    expected, reports = [fraccodec.encode(image, **options) for image in images], []
    given = fraccodec.encode_batch(images, threads=3, progress=reports.append, **options)
    assert given == expected
    assert reports == sorted(reports)
    assert reports[-1] == 1


def test_stacks_and_repeated_images(images):
    stack = np.stack([images[0], images[0][::-1]])
    expected = [fraccodec.encode(image, effort=1) for image in stack]
    assert fraccodec.encode_batch(stack, effort=1) == expected
    frames = list(map(Image.fromarray, stack))
    assert fraccodec.encode_batch(frames * 2, effort=1) == expected * 2
    frames[0].save(file := io.BytesIO(), "TIFF", append_images=frames[1:], save_all=True)
    with warnings.catch_warnings(action="ignore"):  # that the file has other frames
        files = fraccodec.encode_batch(ImageSequence.Iterator(Image.open(file)), lossless=True)
    assert np.array_equal(fraccodec.decode_batch(files), stack)
    with pytest.raises(ValueError, match="is one image"):
        fraccodec.encode_batch(images[0])


@pytest.mark.parametrize("group_bytes", [1, 2**28])
def test_a_generator_may_refill_or_close_what_it_gave(monkeypatch, group_bytes):
    monkeypatch.setattr(batch, "_GROUP_BYTES", group_bytes)
    picture, content = np.empty((4, 5, 3), np.uint8), bytearray()

    def pictures():
        for value in range(5):
            picture[:] = value
            yield picture[..., ::-1]

    def sources(files):
        for content[:] in files:
            yield content
            with io.BytesIO(content) as stream:
                yield stream

    files = fraccodec.encode_batch(pictures(), lossless=True, threads=2)
    values = [each.max() for each in fraccodec.decode_batch(sources(files))]
    assert values == [0, 0, 1, 1, 2, 2, 3, 3, 4, 4]


def test_lazy_images_are_read_on_the_callers_thread(images):
    class Watched(io.BytesIO):
        def read(self, *size):
            readers.add(threading.get_ident())
            return super().read(*size)

    readers = set()
    Image.fromarray(images[0]).save(file := io.BytesIO(), "BMP")
    lazy = [Image.open(Watched(file.getvalue())) for _ in range(12)]
    fraccodec.encode_batch(lazy, effort=1, threads=4)
    assert readers == {threading.get_ident()}


def test_a_fault_names_its_image(images):
    with pytest.raises(UnsupportedImageError, match=r"^images\[1\]: "):
        fraccodec.encode_batch([images[0], np.zeros((4, 4, 9), np.uint8)], effort=1, threads=2)
    with pytest.warns(UserWarning, match=r"^images\[1\]: "):
        fraccodec.encode_batch([images[0], Image.new("CMYK", (4, 4))], effort=1, threads=2)


def test_a_thread_that_has_no_picture_left_helps_with_the_tiles_of_another():
    workers, together, lock = Workers(2).pooled(), threading.Event(), threading.Lock()
    running = []

    def tile(_):
        with lock:
            running.append(None)
            assert len(running) <= 2
            if len(running) == 2:
                together.set()
        together.wait(0.01)
        running.pop()

    workers.map(lambda tiles: workers.map(tile, range(tiles)), [3000, 0])
    assert together.is_set()
