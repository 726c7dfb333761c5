import sys

import pytest
from emulator import Cupy

from fraccodec import BackendError, backends
from fraccodec.backends.cuda import probe


@pytest.fixture(autouse=True)
def _fresh_probe():
    probe.cache_clear()
    yield
    probe.cache_clear()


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
