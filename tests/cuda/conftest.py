import sys

import pytest
from stand_in import Cupy

from fraccodec import BackendError, backends
from fraccodec.backends import auto
from fraccodec.backends.cuda import device


@pytest.fixture(autouse=True)
def _no_gpu_started(monkeypatch):
    monkeypatch.setattr(device, "_GPUS", {})
    device._cupy.cache_clear()
    yield
    device._cupy.cache_clear()


@pytest.fixture
def thresholds(monkeypatch):
    """Lowers `auto`'s, to suit jobs that the emulator finishes soon."""

    def lower(use=0, start=0):
        monkeypatch.setattr(auto, "WORK_TO_USE", use)
        monkeypatch.setattr(auto, "WORK_TO_START", start)

    return lower


@pytest.fixture
def emulated(monkeypatch):
    monkeypatch.setitem(sys.modules, "cupy", Cupy())
    return sys.modules["cupy"]


@pytest.fixture(params=["emulated", pytest.param("real", marks=pytest.mark.gpu)])
def cupy(request):
    """CuPy on a working device: the emulated one, then a real one if there is any."""
    if request.param == "emulated":
        return request.getfixturevalue("emulated")
    try:
        backends.select("cuda")
    except BackendError as error:
        pytest.skip(str(error))
    return sys.modules["cupy"]
