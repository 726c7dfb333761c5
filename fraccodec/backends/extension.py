"""The C extension, loaded with one instruction set."""

import os
from functools import cache, partial
from importlib import import_module
from pathlib import Path
from typing import Any

from fraccodec.errors import BackendError

PATH_VARIABLE = "FRACCODEC_CPU"
PICTURE_SLACK = 64  # samples that a vector may read beyond the last plane


class Extension:
    """Its other attributes are the functions in kernels/c/binding, less their first argument."""

    def __init__(self) -> None:
        """Runs the instruction set that $FRACCODEC_CPU names, or else the fastest."""
        try:
            self._module = import_module("fraccodec._kernels")
        except ImportError as error:
            raise BackendError(_absence(error)) from error
        loaded = _load(self._module)
        self.paths = tuple(loaded)
        self.path = os.environ.get(PATH_VARIABLE) or self.paths[-1]
        if self.path not in loaded:
            raise ValueError(
                f"{PATH_VARIABLE} is {self.path!r}, but this processor runs {', '.join(self.paths)}"
            )
        self._loaded = loaded[self.path]

    def __getattr__(self, name: str) -> Any:
        return partial(getattr(self._module, name), self._loaded)


@cache
def _load(module: Any) -> dict[str, object]:
    """Asking the processor what it runs is slow in a virtual machine."""
    return dict(module.paths())


def _absence(error: ImportError) -> str:
    record = Path(__file__).parents[1] / "build-failure.txt"  # setup.py leaves it
    cause = record.read_text(encoding="utf-8") if record.exists() else error
    return f"the C extension is missing ({cause}); install fraccodec again to build it"
