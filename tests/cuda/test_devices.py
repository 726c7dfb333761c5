"""Which GPU and stream the work goes to, and how arrays come from other libraries."""

import threading

import numpy as np
import pytest
import stand_in

import fraccodec
from fraccodec import BackendError, UnsupportedImageError, backends, similarity
from fraccodec.backends.check import cases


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
def test_workers_use_the_callers_device_and_stream(emulated, thresholds, name):
    thresholds()
    emulated.cuda.runtime.setDevice(1)
    (stream := emulated.cuda.Stream()).use()
    backend = backends.select(name)
    on_another_thread(lambda: dict(cases())["side 2, whole pool"](backend))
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
        lambda image: fraccodec.encode_batch([image, image[:8]], mode="fractal", effort=1),
        lambda image: fraccodec.encode_batch([image], mode="classic", backend="cuda"),
        # A goal of PSNR decodes, with a back end of its own.
        lambda image: fraccodec.encode(
            image, mode="fractal", residual=False, effort=1, psnr=25, backend="cuda"
        ),
    ],
    ids=["match", "auto", "similarity", "cycle", "offload", "batch", "one by one", "psnr"],
)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_work_goes_to_the_device_of_the_image(emulated, thresholds, image, job):
    thresholds(start=2**60)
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


class TensorWithGradients(OldTorchTensor):
    """As PyTorch's, which raises even for `hasattr`."""

    requires_grad = True

    @property
    def __cuda_array_interface__(self):
        raise RuntimeError("Can't get __cuda_array_interface__ on Variable that requires grad")

    def detach(self):
        return OldTorchTensor(self.array)


def test_a_tensor_that_requires_gradients_is_taken(emulated, image):
    tensor = TensorWithGradients(emulated.asarray(image))
    assert fraccodec.encode(tensor) == fraccodec.encode(image)


@pytest.mark.parametrize("backend", ["auto", "cuda"])
def test_out_may_be_any_tensor_on_a_gpu_and_chooses_that_gpu(emulated, image, backend):
    files = [fraccodec.encode(image, mode=mode) for mode in ("fractal", "classic")]
    with emulated.cuda.Device(1):
        (stream := emulated.cuda.Stream()).use()
        out = OldDeviceTensor(emulated.empty((2, *image.shape), "u1"))
    assert fraccodec.decode_batch(files, device="cuda", out=out, backend=backend) is out
    assert places(emulated) == {(1, stream)}
    np.testing.assert_array_equal(out.array.memory, fraccodec.decode_batch(files))


def test_an_out_that_cannot_be_written_is_explained(emulated, image):
    data, array = fraccodec.encode(image), emulated.asarray(image)
    shared = stand_in.DeviceArray(array.device, np.broadcast_to(array.memory[0], image.shape))
    for out, cause in [
        (image, "on a GPU, not ndarray"),
        (TensorWithGradients(array), "through DLPack: unsupported device"),
        (shared, "broadcast"),
        (array[1:], "shape and dtype"),
    ]:
        with pytest.raises(ValueError, match=cause):
            fraccodec.decode(data, device="cuda", out=out)


def test_a_tensor_that_cannot_be_read_is_explained():
    with pytest.raises(UnsupportedImageError, match=r"cannot be read \(DLPack.*convert it"):
        fraccodec.encode(HostTensor(np.zeros((8, 8), "M8[s]")))
