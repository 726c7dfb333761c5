"""Compiles kernels/c into the extension, with GCC, Clang, or the Clang in the ziglang package."""

import os
import platform
import re
import shlex
import struct
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import trained

SOURCES = Path(__file__).resolve().parent / "c"
LIMITED_API = 0x030B0000

_AVX2 = ["-mavx2", "-mfma", "-mbmi", "-mbmi2"]
_AVX512 = [*_AVX2, "-mavx512f", "-mavx512bw", "-mavx512dq", "-mavx512vl"]
# The instruction sets of each processor beside the portable one, as simd/cpu.c expects them.
PATHS: dict[str, dict[str, list[str]]] = {
    "x86_64": {"avx2": _AVX2, "avx512bw": _AVX512, "avx512": [*_AVX512, "-mavx512vnni"]},
    "aarch64": {"neon": []},
}
_ALIASES = {"amd64": "x86_64", "arm64": "aarch64"}
_ROW_KERNELS = "search.simd.c", "network.simd.c"  # avx512bw takes the others from avx2
# Sums wrap, so that no value in a forged file or a wrong argument is undefined behaviour.
FLAGS = ["-std=gnu11", "-O2", "-ftree-vectorize", "-g0", "-pipe", "-fwrapv", "-fno-math-errno"]
SCALAR_FLAGS = ["-ffp-contract=off"]  # a fused multiply-add would round float pixels differently
_PROBE = """#include <stdlib.h>
typedef int Ints __attribute__((vector_size(16)));
typedef float Floats __attribute__((vector_size(16)));
Floats probe(Ints a) { return __builtin_convertvector(a, Floats); } /* not before GCC 9 */
"""

Compiler = Sequence[str] | None  # the command of a GCC or Clang, or None for Zig's


class BuildError(Exception):
    pass


@dataclass(frozen=True)
class Target:
    machine: str  # "x86_64", "aarch64", or another, which gets the portable kernels alone
    system: str  # "linux", "macos", "windows", or another that links as Linux does
    python_flags: Sequence[str] = ()  # where Python's headers are, and which of its ABIs to use
    libraries: Sequence[str] = ()
    oldest: tuple[int, int] = (0, 0)  # the first macOS to run on

    def command(self, compiler: Compiler) -> list[str]:
        version = "{}.{}".format(*self.oldest)
        if compiler and self.system == "macos":
            return [*compiler, "-arch", _apple(self.machine), f"-mmacosx-version-min={version}"]
        if compiler:
            return list(compiler)
        triples = {
            "macos": f"{self.machine}-macos.{version}",
            "windows": f"{self.machine}-windows-gnu",
        }
        command = [
            sys.executable,
            "-m",
            "ziglang",
            "cc",
            "-target",
            triples.get(self.system, "native"),
        ]
        # Left alone, Zig would build for this very processor, and trap where C is undefined.
        return [*command, "-mcpu=baseline", "-fno-sanitize=undefined"]


def targets_here() -> list[Target]:
    """For the Python that is running. Only macOS may have more than one."""
    system = {"darwin": "macos", "win32": "windows"}.get(sys.platform, sys.platform)
    # On Windows, platform.machine names the processor even if Python is emulated on it.
    name = sysconfig.get_platform()[4:] if system == "windows" else platform.machine()
    machine = _ALIASES.get(name, name)
    if sys.maxsize < 2**32:
        machine = "x86" if "86" in machine or system == "windows" else "arm"
    flags = [f"-I{sysconfig.get_path(each)}" for each in ("include", "platinclude")]
    flags.append("-DPy_GIL_DISABLED=1" if is_free_threaded() else f"-DPy_LIMITED_API={LIMITED_API}")
    if system == "macos":
        setting = "MACOSX_DEPLOYMENT_TARGET"
        oldest = os.environ.get(setting) or sysconfig.get_config_var(setting) or "11"
        return macos_targets(os.environ.get("ARCHFLAGS", ""), machine, str(oldest), flags)
    library = f"python3{sys.version_info.minor}t" if is_free_threaded() else "python3"
    libraries = [str(Path(sys.base_prefix, "libs", f"{library}.lib"))]
    return [Target(machine, system, flags, libraries if system == "windows" else [])]


def macos_targets(archflags: str, running: str, oldest: str, flags: Sequence[str]) -> list[Target]:
    """Unasked, a universal2 Python gets only the half that is running, which is quicker."""
    machines = {_ALIASES.get(name, name) for name in re.findall(r"-arch\s+(\S+)", archflags)}
    major, minor = map(int, f"{oldest}.0".split(".")[:2])
    version = (major, minor if major == 10 else 0)  # from 11 on, a wheel's tag has no minor
    return [
        Target(each, "macos", flags, oldest=max(version, (11, 0)) if each == "aarch64" else version)
        for each in sorted(machines or [running])
    ]


def macos_tag(targets: Sequence[Target]) -> str:
    """The wheel's platform. Python's own would name what Python was built for."""
    major, minor = min(target.oldest for target in targets)
    return f"macosx_{major}_{minor}_{'universal2' if targets[1:] else _apple(targets[0].machine)}"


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


def build(
    compiler: Compiler, targets: Sequence[Target], out: Path, flags: Sequence[str] = ()
) -> None:
    """`flags` go to every compilation and to the link."""
    libraries = [_library(compiler, target, out.name, flags) for target in targets]
    out.parent.mkdir(parents=True, exist_ok=True)
    out.unlink(missing_ok=True)  # a running program keeps the old one
    out.write_bytes(_universal(libraries) if libraries[1:] else libraries[0])
    out.chmod(0o755)


def objects(
    compiler: Compiler, target: Target, folder: Path, flags: Sequence[str] = ()
) -> list[Path]:
    """Compiles every file into `folder`, as stage-name.path.o; scalar code's path is `scalar`."""
    common = [*target.command(compiler), *FLAGS, f"-I{SOURCES}", *target.python_flags]
    if target.system != "windows":
        common += ["-fPIC", "-fvisibility=hidden", "-pthread"]
    elif target.machine in PATHS:
        common.append("-DMS_WIN64=")  # or Python 3.11's headers take pointers to have 32 bits
    tables = folder / "format" / "trained.c"
    tables.parent.mkdir()
    jobs = {
        folder / f"{source.parent.name}-{source.stem}.{path}.o": [*own, *flags, "-c", str(source)]
        for source, path, own in [*_units(target.machine), (tables, "scalar", [])]
    }
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        *others, last = ([*common, *words, "-o", str(name)] for name, words in jobs.items())
        outcomes = pool.map(_run, others)
        trained.write(tables)  # meanwhile
        _run(last)
        list(outcomes)
    return list(jobs)


def _library(compiler: Compiler, target: Target, name: str, flags: Sequence[str]) -> bytes:
    with tempfile.TemporaryDirectory() as folder:  # a link may leave other files beside its own
        inputs = [*map(str, objects(compiler, target, Path(folder), flags)), *target.libraries]
        late = {"macos": ["-undefined", "dynamic_lookup"], "windows": []}.get(
            target.system, ["-pthread"]
        )
        linked = Path(folder, name)
        _run([*target.command(compiler), "-shared", *late, *flags, *inputs, "-o", str(linked)])
        return linked.read_bytes()


def _units(machine: str) -> Iterator[tuple[Path, str, list[str]]]:
    """Each compilation's last file, its instruction set and its own flags, the long ones first.

    An instruction set's files go through the compiler together, because reading the intrinsics'
    header for each would double the time.
    """
    paths = PATHS.get(machine, {}) | {"portable": ["-DPORTABLE"]}
    vector = sorted(SOURCES.rglob("*.simd.c"))
    for name, own in reversed(paths.items()):
        *others, last = (each for each in vector if name != "avx512bw" or each.name in _ROW_KERNELS)
        included = [word for source in others for word in ("-include", str(source))]
        yield last, name, [f"-DPATH={name}", *own, *included]
    yield from (
        (source, "scalar", SCALAR_FLAGS) for source in sorted({*SOURCES.rglob("*.c")} - {*vector})
    )


def _universal(libraries: Sequence[bytes]) -> bytes:
    """Mach-O files joined as by lipo, which a Mac without a compiler lacks."""
    page_bits = 14
    page = 1 << page_bits
    header, body = struct.pack(">2I", 0xCAFEBABE, len(libraries)), b""
    for library in libraries:
        body += bytes(-len(body) % page)
        processor = struct.unpack_from("<2I", library, 4)
        header += struct.pack(">5I", *processor, page + len(body), len(library), page_bits)
        body += library
    return header.ljust(page, b"\0") + body


def _apple(machine: str) -> str:
    return "arm64" if machine == "aarch64" else machine


def _run(command: Sequence[str]) -> None:
    try:
        done = subprocess.run(command, capture_output=True, text=True, errors="replace")
    except OSError as error:
        raise BuildError(f"{command[0]}: {error.strerror}") from error
    if done.returncode:
        raise BuildError(done.stderr.strip() or f"{command[0]} ended with {done.returncode}")
