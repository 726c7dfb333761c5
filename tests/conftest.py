import contextlib

import pytest
from PIL import Image
from skimage import data
from typer.testing import CliRunner

from fraccodec import BackendError
from fraccodec.backends.native import PATH_VARIABLE, NativeBackend
from fraccodec.cli import app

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


@pytest.fixture(params=["classic", "fractal", "hybrid"])
def mode(request):
    return request.param


@pytest.fixture(autouse=True)
def _pillow_limit(monkeypatch):
    """Commands set it for their whole process, which here is that of the other tests too."""
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", Image.MAX_IMAGE_PIXELS)


@pytest.fixture
def command(tmp_path, monkeypatch):
    """Runs the command in this process, in an empty folder. Exceptions are not hidden."""
    monkeypatch.chdir(tmp_path)

    def run(*args, status=0):
        result = CliRunner().invoke(app, list(map(str, args)), catch_exceptions=False)
        assert result.exit_code == status, result.stderr
        return result

    return run
