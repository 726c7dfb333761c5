"""Compiles the kernels for each of this machine's instruction sets, with warnings as errors.

An install never does so, because a newer compiler's new warning must not stop it.
"""

import sys
import tempfile
from pathlib import Path

import toolchain

WARNINGS = ["-Wall", "-Wextra", "-Werror"]

if __name__ == "__main__":
    compiler = toolchain.installed_compiler()
    for target in toolchain.targets_here():
        with tempfile.TemporaryDirectory() as folder:
            try:  # in full, because only the optimiser finds some faults, such as an index too high
                files = toolchain.objects(compiler, target, Path(folder), WARNINGS)
            except toolchain.BuildError as error:
                sys.exit(str(error))
        print(f"{len(files)} objects for {target.machine} compile without a warning")
