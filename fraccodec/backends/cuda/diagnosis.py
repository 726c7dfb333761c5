"""Why CuPy failed, and what to do about it."""

from contextlib import suppress
from typing import Any

from fraccodec.errors import BackendError

_OLDEST_GPU_OF_CUDA_13 = 75
# The codes that the runtime and the driver share.
_OUT_OF_MEMORY, _NOT_INITIALISED, _NO_DEVICE, _NO_BINARY_FOR_GPU = 2, 3, 100, 209
_USE_CUDA_12 = "pip uninstall cupy-cuda13x, then pip install 'fraccodec[cuda12]'"


def import_failure(error: Exception) -> BackendError:
    install = (
        "pip install 'fraccodec[cuda13]' (or 'fraccodec[cuda12]', for a CUDA 12 driver "
        f"or a GPU older than sm_{_OLDEST_GPU_OF_CUDA_13})"
    )
    if isinstance(error, ModuleNotFoundError) and error.name == "cupy":
        return BackendError(f"CuPy is not installed; {install}")
    return BackendError(
        f"CuPy does not load ({_one_line(error)}); uninstall every cupy package, then {install}"
    )


def is_out_of_memory(error: BaseException | None) -> bool:
    """CuPy's pool has an error for it. The driver, as when it loads a module, has only a status."""
    return isinstance(error, MemoryError) or getattr(error, "status", None) == _OUT_OF_MEMORY


def failure(cupy: Any, error: Exception) -> BackendError:
    with suppress(Exception):  # the questions may fail too, and must not hide the first error
        if explanation := _explanation(cupy, error):
            return BackendError(explanation)
    return BackendError(f"the GPU failed ({_one_line(error)}); use the back end 'native'")


def _explanation(cupy: Any, error: Exception) -> str | None:
    """CUDA gives one error for no driver and for an old one, so the versions must tell."""
    runtime, status = cupy.cuda.runtime, getattr(error, "status", None)
    if is_out_of_memory(error):
        remedy = "free some"
        if limit := cupy.get_default_memory_pool().get_limit():
            remedy += f", raise the limit of CuPy's pool from {limit:,} bytes"
        return f"the GPU ran out of memory ({error}); {remedy}, or use the back end 'native'"

    driver, package = runtime.driverGetVersion() // 1000, runtime.runtimeGetVersion() // 1000
    if not driver:
        return "there is no NVIDIA driver; install one, or start the container with --gpus all"
    if driver < package:
        other = f", or {_USE_CUDA_12}" if driver == 12 else ""
        return f"the driver is for CUDA {driver} and CuPy needs {package}; update the driver{other}"
    if status == _NO_DEVICE:
        return "the driver shows no GPU; check nvidia-smi and CUDA_VISIBLE_DEVICES"
    if status == _NOT_INITIALISED:
        return "CUDA cannot start, as happens after a fork; start processes with 'spawn'"

    facts = runtime.getDeviceProperties(runtime.getDevice())
    gpu = 10 * facts["major"] + facts["minor"]
    if package >= 13 and gpu < _OLDEST_GPU_OF_CUDA_13:
        return f"the GPU (sm_{gpu}) is too old for CUDA {package}; {_USE_CUDA_12}"
    if status == _NO_BINARY_FOR_GPU:
        return (
            f"the GPU (sm_{gpu}) is too new for CUDA's compiler; "
            "uninstall CuPy, then pip install --upgrade 'fraccodec[cuda13]'"
        )
    if "CUDA headers" in str(error) or not _has_compiler(cupy):
        return (
            f"CUDA's compiler or headers are missing ({_one_line(error)}); "
            f"pip install 'fraccodec[cuda{package}]'"
        )
    return None


def _has_compiler(cupy: Any) -> bool:
    try:
        cupy.cuda.nvrtc.getVersion()
    except (ImportError, OSError, RuntimeError):
        return False
    return True


def _one_line(error: Exception) -> str:
    return " ".join(str(error).split()) or type(error).__name__
