"""Compile as `cupy.RawModule` does, short of loading the result. This needs CuPy, but no device.

Reads an architecture and (source, options) pairs as JSON, and prints the compiler's logs likewise.
"""

import io
import json
import sys
from types import SimpleNamespace

NO_COMPILER = 77


def main():
    try:
        import cupy
        from cupy.cuda import compiler

        cupy.cuda.nvrtc.getVersion()
    except (ImportError, RuntimeError, OSError) as error:
        print(error, file=sys.stderr)
        sys.exit(NO_COMPILER)

    class Unloaded(cupy.cuda.function.Module):
        def load(self, cubin):
            self.cubin = cubin

    architecture, programs = json.load(sys.stdin)
    # The three places that would ask a device.
    compiler._get_arch = lambda: architecture
    compiler._get_arch_for_options_for_nvrtc = lambda _: (f"-arch=sm_{architecture}", "cubin")
    compiler.function = SimpleNamespace(Module=Unloaded)
    logs = []
    for source, options in programs:
        log = io.StringIO()
        module = cupy._core.core.compile_with_cache(
            source, (*options, "--ptxas-options=-v"), prepend_cupy_headers=False, log_stream=log
        )
        assert module.cubin.startswith(b"\x7fELF")
        logs.append(log.getvalue())
    json.dump(logs, sys.stdout)


if __name__ == "__main__":
    main()
