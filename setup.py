"""The optional C extension and the CUDA sources; everything else is in pyproject.toml."""

from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_py import build_py

SOURCES = Path("kernels/c")


class BuildWithCuda(build_py):
    """The CUDA sources are compiled at run time, so they ship beside their launch code."""

    def run(self) -> None:
        super().run()
        if not self.editable_mode:
            for source in Path("kernels/cuda").glob("*.cu"):
                self.copy_file(str(source), str(Path(self.build_lib, "fraccodec/backends/cuda")))


setup(
    cmdclass={"build_py": BuildWithCuda},
    ext_modules=[
        Extension(
            "fraccodec._kernels",
            sources=sorted(path.as_posix() for path in SOURCES.glob("*.c")),
            depends=sorted(path.as_posix() for path in SOURCES.glob("*.h")),
            extra_compile_args=["-O3", "-std=gnu11", "-fvisibility=hidden", "-fno-math-errno"],
            py_limited_api=True,
            optional=True,
        )
    ],
    options={"bdist_wheel": {"py_limited_api": "cp311"}},
)
