"""The C extension and the CUDA sources; everything else is in pyproject.toml."""

import os
import shlex
import sys
from contextlib import suppress
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.command.build_py import build_py

sys.path.insert(0, str(Path(__file__).resolve().parent / "kernels"))
import toolchain

COMPILER = toolchain.installed_compiler()
FAILURE = "build-failure.txt"  # in the package, which quotes it when the extension is wanted


class BuildKernels(build_ext):
    def build_extension(self, ext: Extension) -> None:
        out = Path(self.get_ext_fullpath(ext.name))
        flags = shlex.split(os.environ.get("CFLAGS", ""))
        out.with_name(FAILURE).unlink(missing_ok=True)
        try:
            toolchain.build(COMPILER or toolchain.zig(), toolchain.Target.here(), out, flags)
        except toolchain.BuildError as error:
            out.unlink(missing_ok=True)
            out.parent.mkdir(parents=True, exist_ok=True)
            self.report(str(error), out.with_name(FAILURE))

    def report(self, log: str, record: Path) -> None:
        cause = next((line for line in log.splitlines() if "error" in line), log.splitlines()[-1])
        if "Python.h" in cause:
            cause = "Python's headers are missing; install python3-dev or python3-devel"
        record.write_text(cause, encoding="utf-8")
        message = f"fraccodec was built WITHOUT its C kernels, and will be very slow: {cause}"
        print(log, message, sep="\n", file=sys.stderr)
        # pip hides what a successful build prints.
        with suppress(OSError), Path("CONOUT$" if os.name == "nt" else "/dev/tty").open("w") as tty:
            print(f"\nWARNING: {message}", file=tty)


class BuildWithCuda(build_py):
    """The CUDA sources are compiled at run time, so they ship beside their launch code."""

    def run(self) -> None:
        super().run()
        if not self.editable_mode:
            for source in Path("kernels/cuda").glob("*.cu"):
                self.copy_file(str(source), str(Path(self.build_lib, "fraccodec/backends/cuda")))


IS_STABLE = not toolchain.is_free_threaded()
setup(
    cmdclass={"build_ext": BuildKernels, "build_py": BuildWithCuda},
    setup_requires=[] if COMPILER else ["ziglang>=0.15,<0.18"],
    ext_modules=[Extension("fraccodec._kernels", [], py_limited_api=IS_STABLE, optional=True)],
    options={"bdist_wheel": {"py_limited_api": "cp311"}} if IS_STABLE else {},
)
