import contextlib
import os
import platform

import pytest
from PIL import Image
from typer.testing import CliRunner

from fraccodec import BackendError
from fraccodec.backends.extension import PATH_VARIABLE, Extension
from fraccodec.cli import app

PATHS = (
    ["portable", "neon"]
    if platform.machine().lower() in ("aarch64", "arm64")
    else ["portable", "avx2", "avx512bw", "avx512"]
)
NATIVE_PATHS = ()
with contextlib.suppress(BackendError):
    NATIVE_PATHS = Extension().paths


def pytest_configure():
    """A run that is meant for some instruction sets must not pass by skipping them."""
    if missing := set(os.environ.get("REQUIRE_PATHS", "").split()) - set(NATIVE_PATHS):
        names = ", ".join(sorted(missing))
        raise pytest.UsageError(f"REQUIRE_PATHS names kernels that do not run here: {names}")


def use_path(path, monkeypatch):
    if path not in NATIVE_PATHS:
        pytest.skip(f"the {path} kernels do not run here")
    monkeypatch.setenv(PATH_VARIABLE, path)
    return "native"


@pytest.fixture(params=PATHS)
def native(request, monkeypatch):
    """The name of the C back end, set to each instruction set in turn."""
    return use_path(request.param, monkeypatch)


@pytest.fixture(params=["numpy", *PATHS])
def backend(request, monkeypatch):
    """The same, and the reference too."""
    return "numpy" if request.param == "numpy" else use_path(request.param, monkeypatch)


@pytest.fixture(scope="session")
def camera():
    from skimage import data  # late, so that a wheel can be tested without it

    image = data.camera()
    image.flags.writeable = False
    return image


@pytest.fixture(scope="session")
def astronaut():
    from skimage import data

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
