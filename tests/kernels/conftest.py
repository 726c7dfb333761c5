import numpy as np
import pytest

from fraccodec.backends.extension import Extension
from fraccodec.backends.native import native_kernels


@pytest.fixture
def extension(native):
    return Extension()


@pytest.fixture
def kernels(extension):
    return native_kernels(extension)


@pytest.fixture
def rng():
    return np.random.default_rng(0)
