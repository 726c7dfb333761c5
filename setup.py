"""The C extension and the CUDA sources; everything else is in pyproject.toml."""

import os
import shlex
import sys
from contextlib import suppress
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.command.build_py import build_py
from setuptools.command.sdist import sdist

sys.path.insert(0, str(Path(__file__).resolve().parent / "kernels"))
import toolchain
import trained

COMPILER = toolchain.installed_compiler()
TARGETS = toolchain.targets_here()
ZIG = "ziglang>=0.16,<0.18"  # 0.15 leaves 512-bit registers off
FAILURE = "build-failure.txt"  # in the package, which quotes it when the extension is wanted


class BuildKernels(build_ext):
    def build_extension(self, ext: Extension) -> None:
        out = Path(self.get_ext_fullpath(ext.name))
        flags = shlex.split(os.environ.get("CFLAGS", ""))
        out.with_name(FAILURE).unlink(missing_ok=True)
        # Not in the home folder, which may be read-only and should not keep it.
        os.environ.setdefault("ZIG_GLOBAL_CACHE_DIR", str(Path(self.build_temp, "zig").resolve()))
        try:
            toolchain.build(COMPILER, TARGETS, out, flags)
        except toolchain.BuildError as error:
            out.unlink(missing_ok=True)
            out.parent.mkdir(parents=True, exist_ok=True)
            self.report(str(error), out.with_name(FAILURE))

    def copy_extensions_to_source(self) -> None:
        """An editable install gets the extension or the failure, and keeps no earlier one."""
        placed = Path(self.get_ext_fullpath(self.extensions[0].name))
        for name in (placed.name, FAILURE):
            placed.with_name(name).unlink(missing_ok=True)
            if (built := Path(self.build_lib, "fraccodec", name)).exists():
                self.copy_file(str(built), str(placed.with_name(name)))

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
            beside = Path(self.build_lib, "fraccodec/backends/cuda/kernels")
            for folder in "c", "cuda":  # the kernels include some of the C
                self.copy_tree(f"kernels/{folder}", str(beside / folder))


class SourceWithTables(sdist):
    """With them, libfrac builds from the archive without Python."""

    def make_release_tree(self, base_dir: str, files: list[str]) -> None:
        super().make_release_tree(base_dir, files)
        if not (tables := Path(base_dir, "kernels", "trained.c")).exists():
            trained.write(tables)


IS_STABLE = not toolchain.is_free_threaded()
WHEEL = {"py_limited_api": "cp311"} if IS_STABLE else {}
if TARGETS[0].system == "macos":
    WHEEL["plat_name"] = toolchain.macos_tag(TARGETS)
setup(
    cmdclass={"build_ext": BuildKernels, "build_py": BuildWithCuda, "sdist": SourceWithTables},
    setup_requires=[] if COMPILER else [ZIG],
    ext_modules=[Extension("fraccodec._kernels", [], py_limited_api=IS_STABLE, optional=True)],
    options={"bdist_wheel": WHEEL},
)
