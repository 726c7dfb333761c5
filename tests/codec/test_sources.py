"""`decode` and `info` take paths, open files and mmaps, read little of them, and fill `out`."""

import gzip
import io
import mmap
import os
import pickle
import signal
import subprocess
import sys
import tarfile
import threading
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

import fraccodec
from fraccodec import CorruptFileError
from fraccodec.container.chunks import FracFile, write_file

pytestmark = pytest.mark.filterwarnings("error")
each_decoder = pytest.mark.parametrize("backend", ["native", "numpy"])


@pytest.fixture(scope="module")
def data(astronaut):
    return fraccodec.encode(astronaut[100:124, 200:232], effort=1)


@pytest.fixture
def path(data, tmp_path):
    (path := tmp_path / "picture.frac").write_bytes(data)
    return path


class Counting(io.BytesIO):
    """It gives at most `most` bytes at a time, as a raw file may."""

    def __init__(self, content, most=2**30):
        super().__init__(content)
        self.most, self.count, self.readers = most, 0, set()

    def read(self, size=-1):
        self.count += len(part := super().read(min(size, self.most)))
        self.readers.add(threading.get_ident())
        return part


class OnlyReading:
    def __init__(self, content):
        self.read = io.BytesIO(content).read


@each_decoder
def test_every_kind_of_source_gives_the_same(data, path, backend):
    expected = fraccodec.decode(data)
    with (
        path.open("rb") as file,
        mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as mapped,
        gzip.open(io.BytesIO(gzip.compress(data))) as unpacked,
    ):
        spaced = np.frombuffer(data, np.uint8).repeat(2)[::2]
        for source in (
            path,
            str(path),
            file,
            mapped,
            unpacked,
            bytearray(data),
            spaced,
            Counting(data, 3),
        ):
            found = fraccodec.info(source)
            assert (found, found.map_share) == (
                fraccodec.info(data),
                fraccodec.info(data).map_share,
            )
            assert np.array_equal(fraccodec.decode(source, backend=backend), expected)
    assert np.array_equal(fraccodec.decode(OnlyReading(data), backend=backend), expected)


def test_streams_that_only_seem_to_seek(data, path):
    class SeekingSimply(OnlyReading):
        def tell(self):
            return 0

        def seek(self, position):
            raise OSError

    class Pipe(io.BytesIO):
        def seek(self, *_):
            raise io.UnsupportedOperation

    with tarfile.open(fileobj=(archive := io.BytesIO()), mode="w") as tar:
        tar.add(path, "a")
    with (
        tarfile.open(fileobj=io.BytesIO(archive.getvalue()), mode="r|") as tar,
        gzip.open(Pipe(gzip.compress(data))) as unpacked,
    ):
        for stream in SeekingSimply(data), Pipe(data), unpacked, tar.extractfile(tar.next()):
            assert np.array_equal(fraccodec.decode(stream), fraccodec.decode(data))


@each_decoder
def test_a_buffer_can_grow_after_an_error(data, backend):
    received = bytearray(data[:-9])
    with pytest.raises(CorruptFileError) as caught:
        fraccodec.decode(received, backend=backend)
    received += data[-9:]
    assert caught.traceback
    assert fraccodec.decode(received, backend=backend).any()


def test_a_named_pipe(data, tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    (writer := threading.Thread(target=pipe.write_bytes, args=(data,))).start()
    assert fraccodec.info(pipe).map_share == fraccodec.info(data).map_share
    writer.join()


@each_decoder
def test_an_open_file_is_read_from_where_it_stands(data, backend):
    (stream := io.BytesIO(b"before" + data)).seek(6)
    assert np.array_equal(fraccodec.decode(stream, backend=backend), fraccodec.decode(data))
    assert stream.tell() == 6


@each_decoder
def test_faults_of_the_source(data, path, backend):
    class Failing(io.BytesIO):
        def read(self, size):
            if size > 99:
                raise OSError("the disk has gone")
            return super().read(size)

    class Shrinking(io.BytesIO):
        def read(self, size):
            self.truncate(99)
            return super().read(size)

    with path.open() as text:
        for source, error, words in [
            (path.with_name("absent"), FileNotFoundError, "absent"),
            (path.parent, OSError, "directory|denied"),
            (text, TypeError, "binary mode"),
            (7, TypeError, "not int"),
            (Failing(data), OSError, "has gone"),
            (Shrinking(data), CorruptFileError, "became shorter"),
        ]:
            with pytest.raises(error, match=words):
                fraccodec.decode(source, backend=backend)


@each_decoder
def test_an_error_does_not_keep_an_mmap_open(data, path, backend):
    path.write_bytes(data[:-1] + bytes([data[-1] ^ 1]))
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as mapped:
        with pytest.raises(CorruptFileError, match="tile 1 of 1") as caught:
            fraccodec.decode(mapped, backend=backend)
        assert caught.traceback


def test_info_checks_the_tiles_of_bytes_or_when_asked(data, path, monkeypatch):
    monkeypatch.chdir(path.parent)
    found = fraccodec.info(path.name)
    monkeypatch.chdir("/")
    assert pickle.loads(pickle.dumps(found)).map_share == fraccodec.info(data).map_share
    path.write_bytes(damaged := data[:-1] + bytes([data[-1] ^ 1]))
    assert fraccodec.info(path) == fraccodec.info(damaged, verify=False) == found
    for call in lambda: fraccodec.info(damaged), lambda: fraccodec.info(path, verify=True):
        with pytest.raises(CorruptFileError, match="tile 1 of 1"):
            call()
    path.write_bytes(data[:-1])
    with pytest.raises(CorruptFileError, match="ends inside"):
        fraccodec.info(path)


@pytest.fixture(scope="module")
def huge(camera):
    """105 megapixels: 400 copies of a tile."""
    (file := FracFile(fraccodec.encode(camera, effort=1))).check_outline()
    header = file.headers.header
    header = replace(header, layout=replace(header.layout, width=10240, height=10240))
    return write_file(header, fraccodec.Metadata(), [file.tile(0)] * 400)


@pytest.mark.parametrize("scale", [1, 2])
def test_a_region_reads_and_holds_only_its_tile(huge, scale):
    options = {"region": (5200, 5200, 5264, 5264), "scale": scale, "threads": 2}
    expected, stream = fraccodec.decode(huge, **options), Counting(huge)
    assert fraccodec.info(stream).width == 10240
    assert stream.count < len(huge) / 1000
    assert np.array_equal(fraccodec.decode(stream, **options), expected)
    assert stream.count < len(huge) / 200


def test_bytes_in_memory_are_not_copied(huge):
    changeable = bytearray(huge)
    tracemalloc.start()
    try:
        fraccodec.decode(changeable, region=(99, 99, 163, 163))
        assert tracemalloc.get_traced_memory()[1] < len(huge) / 20
    finally:
        tracemalloc.stop()


def test_only_the_callers_thread_reads(huge):
    fraccodec.decode(stream := Counting(huge), region=(0, 0, 9000, 9), scale=1 / 8, threads=4)
    assert stream.readers == {threading.get_ident()}


def test_the_commands_and_pillow_read_no_more(huge, command, monkeypatch):
    from PIL import Image

    import fraccodec.pillow  # noqa: F401
    from fraccodec.cli import files

    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", None)
    stream = Counting(huge)
    assert Image.open(stream).size == (10240, 10240)
    stream.seek(0)
    monkeypatch.setattr(files, "opened", lambda _: stream)
    command("decompress", "-", "out.png", "--region", "99,99,163,163")
    assert 0 < stream.count < len(huge) / 200


@pytest.mark.parametrize("threads", [1, 3])
def test_a_signal_stops_a_long_decode(huge, threads):
    def interrupt(*_):
        raise KeyboardInterrupt

    out, before = np.zeros((5120, 5120), np.uint8), signal.signal(signal.SIGVTALRM, interrupt)
    fraccodec.decode(huge, region=(0, 0, 1, 1))
    try:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0.05)
        with pytest.raises(KeyboardInterrupt):
            fraccodec.decode(huge, scale=1 / 2, out=out, threads=threads)
    finally:
        signal.signal(signal.SIGVTALRM, before)
    assert not out[-256:].any()


EXITING = """
import sys, threading, time, fraccodec

def decode(depth):  # so deep that the end of the thread gives its stack back
    if depth:
        list(map(decode, [depth - 1]))
    started.set()
    fraccodec.decode(sys.argv[1], scale=1 / 2, threads=3)

class Lingering:
    def __del__(self, sleep=time.sleep):
        sleep(0.5)

fraccodec.decode(sys.argv[1], region=(0, 0, 1, 1))
started = threading.Event()
threading.Thread(target=decode, args=(60,), daemon=True).start()
started.wait()
time.sleep(0.05)
sys.modules["lingering"] = Lingering()
"""


def test_python_can_exit_while_a_daemon_thread_decodes(huge, path):
    path.write_bytes(huge)
    subprocess.run([sys.executable, "-c", EXITING, path], check=True, timeout=60)


@each_decoder
@pytest.mark.parametrize("scale", [1 / 2, 1, 2])
def test_out_is_filled_whatever_its_strides(data, backend, scale):
    expected = fraccodec.decode(data, scale=scale)
    height, width, _ = expected.shape
    for shape, view in [
        (expected.shape, lambda array: array),
        ((height + 2, width + 5, 3), lambda array: array[1:-1, 2:-3]),
        (expected.shape, lambda array: array[::-1, :, ::-1]),
        ((3, height, width), lambda array: array.transpose(1, 2, 0)),
    ]:
        whole, wanted = np.full((2, *shape), 7, np.uint8)
        view(wanted)[...], out = expected, view(whole)
        assert fraccodec.decode(data, scale=scale, out=out, backend=backend) is out
        assert np.array_equal(whole, wanted)


def test_out_may_be_misaligned():
    data = fraccodec.encode(image := np.arange(12, dtype=np.uint16).reshape(3, 4), lossless=True)
    out = np.zeros(25, np.uint8)[1:].view(np.uint16).reshape(3, 4)
    assert np.array_equal(fraccodec.decode(data, out=out), image)


@each_decoder
def test_an_out_that_does_not_fit_is_refused_untouched(data, backend):
    for out, words in [
        (np.zeros((24, 32, 4), np.uint8), r"\(24, 32, 3\) and uint8, not \(24, 32, 4\)"),
        (np.zeros((1, 24, 32, 3), np.uint8), "shape"),
        (np.zeros((24, 32, 3), np.int8), "not .* int8"),
        (np.broadcast_to(np.uint8(0), (24, 32, 3)), "read-only"),
        ([0], "NumPy array, not list"),
    ]:
        with pytest.raises(ValueError, match=words):
            fraccodec.decode(data, out=out, backend=backend)
        assert not np.any(out)
