"""Which GPU and stream the work goes to, and how arrays come from other libraries."""

import threading

import numpy as np
import pytest

import fraccodec
from fraccodec import BackendError, UnsupportedImageError, backends, similarity


@pytest.fixture
def image(camera):
    return camera[100:124, 200:232].copy()


def places(emulated):
    return {(step.device, step.stream) for step in emulated.steps}


def on_another_thread(work):
    thread = threading.Thread(target=work)
    thread.start()
    thread.join()


@pytest.mark.parametrize("name", ["cuda", "auto"])
def test_workers_use_the_callers_device_and_stream(emulated, overheads, name):
    overheads(start=0, call=0)
    emulated.cuda.runtime.setDevice(1)
    (stream := emulated.cuda.Stream()).use()
    backend = backends.select(name)
    on_another_thread(lambda: backend.sweep(np.zeros((4, 4), "i2"), np.zeros((0, 8), "i4"), 1))
    assert emulated.steps[-1].thread != threading.get_ident()
    assert places(emulated) == {(1, stream)}
    assert not emulated.gpus[0].has_context


def test_the_tiles_of_a_denoising_stay_on_the_callers_device(emulated, camera):
    emulated.cuda.runtime.setDevice(1)
    similarity.denoise(camera[:8, :200], 5, backend="cuda", threads=3)
    assert len({step.thread for step in emulated.steps}) > 1
    assert places(emulated) == {(1, emulated.default_stream)}


@pytest.mark.parametrize(
    "job",
    [
        lambda image: fraccodec.match(image=image, backend="cuda"),
        lambda image: fraccodec.encode(image, mode="classic"),
        lambda image: similarity.denoise(image, 5, backend="cuda"),
        lambda image: similarity.cycle([image], backend="cuda"),
        lambda image: fraccodec.encode(image, mode="fractal", backend="cuda"),
        # A goal of PSNR decodes, with a back end of its own.
        lambda image: fraccodec.encode(
            image, mode="fractal", residual=False, effort=1, psnr=25, backend="cuda"
        ),
    ],
    ids=["match", "auto", "similarity", "cycle", "offload", "psnr"],
)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_work_goes_to_the_device_of_the_image(emulated, overheads, image, job):
    overheads(call=0)
    with emulated.cuda.Device(1):
        (stream := emulated.cuda.Stream()).use()
        array = emulated.asarray(image[:16, :16])
    (own := emulated.cuda.Stream()).use()
    job(array)
    assert "search" in emulated.launches
    assert places(emulated) == {(1, stream)}
    assert (emulated.current.id, emulated.cuda.get_current_stream()) == (0, own)

    emulated.steps.clear()
    backends.select("cuda")
    assert places(emulated) == {(0, own)}


def test_each_device_is_probed_once(emulated):
    emulated.gpus[0].architecture = 61
    with pytest.raises(BackendError):
        backends.select("cuda")
    with emulated.cuda.Device(1):
        backends.select("cuda")
        emulated.steps.clear()
        backends.select("cuda")
    with pytest.raises(BackendError):
        backends.select("cuda")
    assert not emulated.steps


class HostTensor:
    """It speaks DLPack and nothing else."""

    def __init__(self, array):
        self.array = array

    def __dlpack_device__(self):
        return 1, 0

    def __dlpack__(self, **options):
        return self.array.__dlpack__(**options)


class DeviceTensor(HostTensor):
    """With DLPack 1, which copies to the host on request."""

    def __dlpack_device__(self):
        return self.array.__dlpack_device__()

    def __dlpack__(self, *, dl_device, **_):
        assert dl_device == (1, 0)
        return self.array.memory.copy().__dlpack__()


class OldDeviceTensor(DeviceTensor):
    def __dlpack__(self, *, stream=None):
        if stream is None:
            raise RuntimeError("unsupported device")
        return self.array


class OldTorchTensor(OldDeviceTensor):
    def __dlpack__(self, *, stream=None):
        raise RuntimeError("unsupported device")

    def cpu(self):
        return self.array.memory.copy()


def test_a_host_tensor_is_taken(image):
    assert fraccodec.encode(HostTensor(image.T)) == fraccodec.encode(image.T)
    with pytest.raises(UnsupportedImageError, match="float64, not one of"):
        fraccodec.encode(HostTensor(image.astype("f8")))


@pytest.mark.parametrize("kind", [DeviceTensor, OldDeviceTensor, OldTorchTensor])
def test_a_device_tensor_is_taken(emulated, image, kind):
    with emulated.cuda.Device(1):
        tensor = kind(emulated.asarray(image))
    matches = fraccodec.match(tensor, backend="cuda")
    np.testing.assert_equal(vars(matches), vars(fraccodec.match(image, backend="numpy")))
    assert places(emulated) == {(1, emulated.default_stream)}


def test_a_tensor_that_cannot_be_read_is_explained():
    with pytest.raises(UnsupportedImageError, match=r"cannot be read \(DLPack.*convert it"):
        fraccodec.encode(HostTensor(np.zeros((8, 8), "M8[s]")))
