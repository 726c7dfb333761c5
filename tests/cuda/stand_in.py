"""A stand-in for CuPy, with two emulated GPUs. It refuses what a device would garble.

A misuse calls `pytest.fail`, which the back end cannot take for a device's error and recover from.
"""

import functools
import threading
import weakref
from collections import namedtuple
from types import SimpleNamespace

import numpy as np
from emulator import launch, require

Step = namedtuple("Step", "name device stream thread size")  # a kernel's blocks, or bytes
MOVES = "upload", "download", "clear", "wait"  # the steps that are not kernels


class OutOfMemoryError(MemoryError):
    pass


class CudaError(RuntimeError):
    def __init__(self, status):
        super().__init__(f"CUDA error {status}")
        self.status = status


class Gpu:
    """It serves as its own `cupy.cuda.Device` and memory pool."""

    def __init__(self, cupy, number):
        self.cupy, self.id, self.architecture = cupy, number, 75
        self.capacity, self.limit, self.used, self.peak = 2**30, 0, 0, 0
        self.has_context = self.has_watchdog = False
        self.arrays = {}  # the dtype of each, by its addresses

    def __enter__(self):
        self.cupy.thread.outer.append(self.cupy.thread.device)
        self.cupy.cuda.runtime.setDevice(self.id)

    def __exit__(self, *_):
        self.cupy.cuda.runtime.setDevice(self.cupy.thread.outer.pop())

    def get_limit(self):
        return self.limit

    def used_bytes(self):
        return self.used

    def free_bytes(self):
        return 0

    def free_all_blocks(self):
        pass

    def allocate(self, memory):
        size, start = memory.nbytes, memory.ctypes.data
        if self.used + size > min(self.capacity, self.limit or self.capacity):
            raise OutOfMemoryError(f"Out of memory allocating {size} bytes")
        self.used += size
        self.peak = max(self.peak, self.used)
        self.arrays[addresses := range(start, start + size)] = memory.dtype
        return addresses

    def release(self, addresses):
        self.used -= len(addresses)
        self.arrays.pop(addresses, None)

    def dtype_at(self, address):
        return next((dtype for own, dtype in self.arrays.copy().items() if address in own), None)


class Stream:
    ptr = 0

    def __init__(self, cupy, device):
        self.cupy, self.device = cupy, device  # the default stream has none

    def use(self):
        thread = self.cupy.thread
        require(self.device in (None, thread.device), "a stream of another device")
        thread.streams[thread.device] = self

    def synchronize(self):
        self.cupy.record("wait")


class ThreadState(threading.local):
    """Every thread starts on device 0 with the default streams, whatever its parent uses."""

    def __init__(self):
        self.device, self.has_context, self.streams, self.outer = 0, False, {}, []


class DeviceArray:
    def __init__(self, gpu, memory, base=None):
        self.device, self.memory, self.shape, self.dtype = gpu, memory, memory.shape, memory.dtype
        self.size, self.strides, self.base = memory.size, memory.strides, base
        self.data = SimpleNamespace(ptr=memory.ctypes.data)

    def __getitem__(self, index):
        return DeviceArray(self.device, self.memory[index], self)

    def transpose(self, *axes):
        return DeviceArray(self.device, self.memory.transpose(*axes), self)

    @property
    def __cuda_array_interface__(self):
        return {**self.memory.__array_interface__, "version": 3}

    def __dlpack_device__(self):
        return 2, self.device.id

    def __array__(self, *_, **__):
        raise TypeError("a device array does not convert implicitly; use .get()")

    def __len__(self):
        return len(self.memory)

    def get(self):
        self.device.cupy.record("download", self, size=self.memory.nbytes)
        return self.memory.copy()


class Cupy:
    """The part of the `cupy` module that fraccodec uses."""

    ndarray = DeviceArray

    def __init__(self):
        self.gpus, self.thread, self.steps = [Gpu(self, 0), Gpu(self, 1)], ThreadState(), []
        self.driver_version, self.runtime_version = 13000, 13020
        self.status = 0  # of the runtime's start
        self.rejected_option, self.has_compiler, self.has_headers = None, True, True
        self.default_stream = Stream(self, None)
        runtime = SimpleNamespace(
            driverGetVersion=lambda: self.driver_version,
            runtimeGetVersion=lambda: self.runtime_version,
            getDevice=lambda: self.current.id,
            setDevice=self._set_device,
            deviceGetAttribute=lambda which, gpu: {16: 2, 17: self.gpus[gpu].has_watchdog}[which],
            getDeviceProperties=self._properties,
            memGetInfo=lambda: (self.current.capacity - self.current.used, self.current.capacity),
        )
        self.cuda = SimpleNamespace(
            runtime=runtime,
            driver=SimpleNamespace(ctxGetCurrent=lambda: int(self.thread.has_context)),
            nvrtc=SimpleNamespace(getVersion=self._compiler_version),
            memory=SimpleNamespace(OutOfMemoryError=OutOfMemoryError),
            Device=self.gpus.__getitem__,
            Stream=lambda: Stream(self, self.current.id),
            get_current_stream=lambda device=None: self.thread.streams.get(
                self.current.id if device is None else device, self.default_stream
            ),
        )

    @property
    def current(self):
        if self.driver_version // 1000 < self.runtime_version // 1000:
            raise CudaError(35)  # the same with no driver at all
        if self.status:
            raise CudaError(self.status)
        return self.gpus[self.thread.device]

    @property
    def launches(self):
        return [step.name for step in self.steps if step.name not in MOVES]

    @property
    def waits(self):
        return sum(step.name in ("download", "wait") for step in self.steps)

    def record(self, name, *arrays, size=0):
        gpu, stream = self.current, self.cuda.get_current_stream()
        require(all(array.device is gpu for array in arrays), f"{name} on the wrong device")
        self._set_device(gpu.id)
        self.steps.append(Step(name, gpu.id, stream, threading.get_ident(), size))

    def get_default_memory_pool(self):
        return self.current

    def asarray(self, host):
        require(not host.dtype.names, "records on the device")
        self.record("upload", size=host.nbytes)
        return self._allocated(host.copy(order="K"))

    def empty(self, size, dtype):
        memory = np.empty(size, dtype)
        memory.view(np.uint8)[:] = 0x5A  # never zeros by chance
        return self._allocated(memory)

    def zeros(self, size, dtype):
        self.record("clear", size=(memory := np.zeros(size, dtype)).nbytes)
        return self._allocated(memory)

    def from_dlpack(self, tensor):
        return tensor.__dlpack__(stream=1)  # a test's tensor gives its array for a capsule

    def RawModule(self, *, code, options):  # noqa: N802
        return SimpleNamespace(get_function=lambda name: self._function(code, options, name))

    def _set_device(self, number):
        self.thread.device = number
        self.thread.has_context = self.gpus[number].has_context = True

    def _properties(self, number):
        major, minor = divmod(self.gpus[number].architecture, 10)
        return {"name": b"Emulator", "major": major, "minor": minor}

    def _compiler_version(self):
        if not self.has_compiler:
            raise RuntimeError("libnvrtc.so: cannot open shared object file")
        return self.runtime_version // 1000, 0

    def _allocated(self, memory):
        array = DeviceArray(self.current, memory)
        weakref.finalize(array, array.device.release, array.device.allocate(memory))
        return array

    def _function(self, code, options, name):
        gpu = self.current
        if self._compiler_version() >= (13,) and gpu.architecture < 75:
            raise RuntimeError("nvrtc: error: invalid value for --gpu-architecture (-arch)")
        if not self.has_headers:
            raise RuntimeError("Failed to find CUDA headers")
        if self.rejected_option in options:
            raise RuntimeError("1 error detected in the compilation")
        if gpu.architecture > 121:
            raise CudaError(209)
        return functools.partial(self._launch, code, options, name)

    def _launch(self, code, options, name, grid, block, arguments):
        table, *numbers = arguments
        self.record(name, table, size=grid[0])
        launch(code, options, name, grid, block, (table.memory, *numbers), self.current.dtype_at)
