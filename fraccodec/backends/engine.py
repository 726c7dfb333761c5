"""A back end together with the host kernels and the threads that go with it."""

from contextlib import suppress
from dataclasses import dataclass, replace

from fraccodec import backends
from fraccodec.backends.extension import Extension
from fraccodec.backends.host import Host
from fraccodec.backends.native_host import NativeHost
from fraccodec.backends.protocol import Backend
from fraccodec.errors import BackendError
from fraccodec.parallel import Workers


@dataclass(frozen=True)
class Engine:
    backend: Backend
    host: Host
    workers: Workers

    @classmethod
    def start(cls, name: str, workers: Workers) -> "Engine":
        backend = backends.select(name)
        if name != "numpy":
            with suppress(BackendError):
                return cls(backend, NativeHost(Extension()), workers)
        from fraccodec.backends.reference_host import ReferenceHost

        # Python holds the GIL, so threads would gain nothing and would keep Ctrl-C waiting.
        return cls(backend, ReferenceHost(), replace(workers, threads=1))

    @property
    def is_compiled(self) -> bool:
        return isinstance(self.host, NativeHost)
