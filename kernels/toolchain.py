"""Compiles kernels/c into the extension, with GCC, Clang, or the Clang in the ziglang package."""

import os
import platform
import shlex
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

SOURCES = Path(__file__).resolve().parent / "c"
LIMITED_API = 0x030B0000

_AVX2 = ["-mavx2", "-mfma", "-mbmi", "-mbmi2"]
_AVX512 = [*_AVX2, "-mavx512f", "-mavx512bw", "-mavx512dq", "-mavx512vl"]
# The instruction sets of each processor beside the portable one, as simd/cpu.c expects them.
PATHS = {
    "x86_64": {"avx2": _AVX2, "avx512bw": _AVX512, "avx512": [*_AVX512, "-mavx512vnni"]},
    "aarch64": {"neon": []},
}
# Sums wrap, so that no value in a forged file or a wrong argument is undefined behaviour.
FLAGS = ["-std=gnu11", "-O2", "-ftree-vectorize", "-g0", "-fwrapv", "-fno-math-errno"]
_PROBE = "#include <stdlib.h>\ntypedef int V __attribute__((vector_size(16)));\nV v;\n"


class BuildError(Exception):
    pass


@dataclass(frozen=True)
class Target:
    machine: str  # "x86_64", "aarch64", or another, which gets the portable kernels alone
    system: str  # "linux", "macos", "windows", or another that links as Linux does
    python_flags: Sequence[str] = ()  # where Python's headers are, and which of its ABIs to use
    libraries: Sequence[str] = ()

    @classmethod
    def here(cls) -> "Target":
        """The Python that is running."""
        system = {"darwin": "macos", "win32": "windows"}.get(sys.platform, sys.platform)
        # On Windows, platform.machine names the processor even if Python is emulated on it.
        name = sysconfig.get_platform()[4:] if system == "windows" else platform.machine()
        machine = {"amd64": "x86_64", "arm64": "aarch64"}.get(name, name)
        if sys.maxsize < 2**32:
            machine = "x86" if "86" in machine or system == "windows" else "arm"
        flags = [f"-I{sysconfig.get_path(each)}" for each in ("include", "platinclude")]
        flags.append(
            "-DPy_GIL_DISABLED=1" if is_free_threaded() else f"-DPy_LIMITED_API={LIMITED_API}"
        )
        library = f"python3{sys.version_info.minor}t" if is_free_threaded() else "python3"
        libraries = [str(Path(sys.base_prefix, "libs", f"{library}.lib"))]
        return cls(machine, system, flags, libraries if system == "windows" else [])


def is_free_threaded() -> bool:
    """Such a Python has no stable ABI."""
    return bool(sysconfig.get_config_var("Py_GIL_DISABLED"))


def installed_compiler() -> list[str] | None:
    """The command of the first GCC or Clang that can make a library."""
    # On Windows, GCC misaligns AVX registers on the stack, and Clang needs Microsoft's headers.
    usual = [] if sys.platform == "win32" else ["cc", "gcc", "clang"]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "probe.c").write_text(_PROBE)
        for name in filter(None, [os.environ.get("CC"), *usual]):
            command = shlex.split(name, posix=sys.platform != "win32")
            try:
                _run([*command, "-shared", "-fPIC", f"{folder}/probe.c", "-o", f"{folder}/probe"])
            except BuildError:
                continue
            return command
    return None


def zig(triple: str = "native") -> list[str]:
    """Left alone, Zig would build for this very processor, and trap where C is undefined."""
    command = [sys.executable, "-m", "ziglang", "cc", "-target", triple]
    return [*command, "-mcpu=baseline", "-fno-sanitize=undefined"]


def build(compiler: Sequence[str], target: Target, out: Path, flags: Sequence[str] = ()) -> None:
    """`flags` go to every compilation and to the link."""
    with tempfile.TemporaryDirectory() as folder:
        common = [*compiler, *FLAGS, f"-I{SOURCES}", *target.python_flags]
        if target.system != "windows":
            common += ["-fPIC", "-fvisibility=hidden"]
        jobs = {
            f"{folder}/{number}.o": [*common, *own, *flags, "-c", str(source)]
            for number, (source, own) in enumerate(_units(target.machine))
        }
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            list(pool.map(lambda name: _run([*jobs[name], "-o", name]), jobs))
        late = ["-undefined", "dynamic_lookup"] if target.system == "macos" else []
        linked = Path(folder, out.name)  # apart, because a link may leave other files beside it
        _run([*compiler, "-shared", *late, *flags, *jobs, *target.libraries, "-o", str(linked)])
        out.parent.mkdir(parents=True, exist_ok=True)
        out.unlink(missing_ok=True)  # a running program keeps the old one
        out.write_bytes(linked.read_bytes())
        out.chmod(0o755)


def _units(machine: str) -> Iterator[tuple[Path, list[str]]]:
    """Each file and its own flags, the long ones first."""
    paths = PATHS.get(machine, {}) | {"portable": ["-DPORTABLE"]}
    for source in sorted(SOURCES.rglob("*.c"), key=lambda path: (-path.stat().st_size, path)):
        if source.name.endswith(".simd.c"):
            yield from ((source, [f"-DPATH={name}", *flags]) for name, flags in paths.items())
        else:
            yield source, []


def _run(command: Sequence[str]) -> None:
    try:
        done = subprocess.run(command, capture_output=True, text=True, errors="replace")
    except OSError as error:
        raise BuildError(f"{command[0]}: {error.strerror}") from error
    if done.returncode:
        raise BuildError(done.stderr.strip() or f"{command[0]} ended with {done.returncode}")
