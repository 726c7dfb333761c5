import numpy as np
import pytest

from fraccodec.backends.extension import Extension
from fraccodec.backends.native_host import NativeHost


@pytest.fixture
def kernels(native):
    return Extension()


@pytest.fixture
def host(kernels):
    return NativeHost(kernels)


@pytest.fixture
def rng():
    return np.random.default_rng(0)
