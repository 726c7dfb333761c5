import contextlib

import pytest
from skimage import data

from fraccodec import BackendError
from fraccodec.backends.native import PATH_VARIABLE, NativeBackend

NATIVE_PATHS = ()
with contextlib.suppress(BackendError):
    NATIVE_PATHS = NativeBackend().paths


@pytest.fixture(params=["numpy", "portable", "avx2", "avx512"])
def backend(request, monkeypatch):
    """The name of each CPU back end in turn, with `native` once for every instruction set."""
    if request.param == "numpy":
        return "numpy"
    if request.param not in NATIVE_PATHS:
        pytest.skip(f"the {request.param} kernels do not run here")
    monkeypatch.setenv(PATH_VARIABLE, request.param)
    return "native"


@pytest.fixture(scope="session")
def camera():
    image = data.camera()
    image.flags.writeable = False
    return image


@pytest.fixture(scope="session")
def astronaut():
    image = data.astronaut()
    image.flags.writeable = False
    return image
