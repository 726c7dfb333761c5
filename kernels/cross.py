"""Builds the kernels for other platforms, and tests what can be run of them on x86-64 Debian."""

import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from subprocess import PIPE, STDOUT, Popen

import foreign
import numpy as np
import toolchain
from foreign import FOLDER, ROOT, run
from toolchain import Compiler, Target

(HERE,) = toolchain.targets_here()
STABLE = f"-DPy_LIMITED_API={toolchain.LIMITED_API}"
TESTS = [
    "tests/kernels",
    "tests/format/test_conformance.py::test_every_back_end_gives_the_listed_pixels",
]
WINE = {"WINEPREFIX": f"{FOLDER}/wine", "WINEDEBUG": "-all", "WINEDLLOVERRIDES": "winedbg.exe="}
# In objdump's text, what only each instruction set and the later ones have.
SIGNS = {
    "avx2": r"\t(v\w+|andn|bextr|bls[ir]|blsmsk|bzhi|mulx|pdep|pext|rorx|sarx|sh[lr]x)\b",
    "avx512bw": r"%zmm|%k[0-7]|%[xy]mm(1[6-9]|[23]\d)",
    "avx512": r"vpdp",
}


def aarch64() -> None:
    need("aarch64-linux-gnu-gcc", "gcc-aarch64-linux-gnu", "libc6-dev-arm64-cross")
    need("qemu-aarch64", "qemu-user")
    root = foreign.arm64_python()
    python = f"python{foreign.VERSION}"
    flags = [f"-I{root}/usr/include/{python}", f"-idirafter{root}/usr/include", STABLE]
    package = stage("aarch64", ["aarch64-linux-gnu-gcc"], [Target("aarch64", "linux", flags)])
    # Its default processor has SVE and pointer authentication, which are slow to emulate.
    qemu = ["qemu-aarch64", "-cpu", "cortex-a72", "-L", str(root), f"{root}/usr/bin/{python}"]
    test(qemu, package, "neon", PYTHONPATH=f"{root}/site", PYTHONHOME=f"{root}/usr")


def windows() -> None:
    need("wine", "wine", "wine64")
    headers, root = foreign.windows_headers(), foreign.windows_python()
    for machine in ("aarch64", "x86_64"):
        flags, libraries = [f"-I{headers}/Include", STABLE], [f"{headers}/{machine}.lib"]
        package = stage(f"windows-{machine}", None, [Target(machine, "windows", flags, libraries)])
    test(["wine", f"{root}/python.exe"], package, "avx2", PYTHONPATH=f"Z:{root}/site", **WINE)


def library() -> None:
    """libfrac and dfrac through CMake, for arm64 Linux and Windows, on the conformance files."""
    need("cmake", "cmake")
    zig = FOLDER / "zig"
    zig.mkdir(parents=True, exist_ok=True)
    for tool, words in (
        ("cc", Target("x86_64", "windows").command(None)),
        ("ar", None),
        ("ranlib", None),
    ):
        command = shlex.join(words or [sys.executable, "-m", "ziglang", tool])
        (zig / tool).write_text(f'#!/bin/sh\nexec {command} "$@"\n')
        (zig / tool).chmod(0o755)
    builds = {
        "Linux": {"C_COMPILER": "aarch64-linux-gnu-gcc"},
        "Windows": {"C_COMPILER": zig / "cc", "AR": zig / "ar", "RANLIB": zig / "ranlib"},
    }
    for system, tools in builds.items():
        settings = [f"-DCMAKE_{name}={path}" for name, path in tools.items()]
        folder = FOLDER / f"library-{system}"
        run(
            "cmake",
            "-S",
            ROOT / "kernels",
            "-B",
            folder,
            f"-DCMAKE_SYSTEM_NAME={system}",
            *settings,
        )
        run("cmake", "--build", folder, "--parallel", str(os.cpu_count()))
    qemu = ["qemu-aarch64", "-cpu", "cortex-a72", "-L", "/usr/aarch64-linux-gnu"]
    check_dfrac([*qemu, FOLDER / "library-Linux/dfrac"], {"FRACCODEC_CPU": "neon"})
    check_dfrac(["wine", FOLDER / "library-Windows/dfrac.exe"], WINE | {"FRACCODEC_CPU": "avx2"})


def check_dfrac(dfrac: Sequence[str | Path], variables: dict[str, str]) -> None:
    conformance, out = runpy.run_path(str(ROOT / "tests/conformance.py")), FOLDER / "out.npy"
    log = FOLDER / "dfrac.log"
    for name, expected in conformance["PIXELS"].items():
        command = [*dfrac, "--force", f"formats/{name}.frac", out.relative_to(ROOT)]
        # Not into a pipe, which Wine's server would keep open for seconds.
        with log.open("w") as file:
            done = subprocess.run(command, cwd=ROOT, env=os.environ | variables, stderr=file)
        if done.returncode or conformance["fingerprint"](np.load(out)) != expected:
            sys.exit(f"{dfrac[-1]} is wrong on {name}: {log.read_text()}")
    print(f"{Path(dfrac[-1]).name} gives {len(conformance['PIXELS'])} hashes", flush=True)


def macos() -> None:
    """With this Python's headers: the stable ABI is the same on 64-bit Linux and macOS."""
    targets = toolchain.macos_targets("-arch x86_64 -arch arm64", "", "10.13", HERE.python_flags)
    stage("macos", None, targets)


def wide() -> None:
    """AVX-512's 16 lanes, in plain vectors."""
    package = stage("wide", ["gcc"], [HERE], ["-DLANES=16", "-DCOMPACT"])
    test([sys.executable], package, "portable")


def instructions() -> None:
    """Every path has its own instructions, and none of a later one."""
    for name, compiler in {"GCC": ["gcc"], "Zig": None}.items():
        with tempfile.TemporaryDirectory() as folder:
            files = toolchain.objects(compiler, HERE, Path(folder))
            for rank, path in [(0, "scalar"), *enumerate(["portable", *SIGNS])]:
                own = [file for file in files if file.name.endswith(f".{path}.o")]
                text = run("objdump", "--disassemble", "--no-show-raw-insn", *own)
                found = [each for each, sign in SIGNS.items() if re.search(sign, text)]
                if found != list(SIGNS)[:rank]:
                    sys.exit(f"{name}'s {path} objects have the instructions of {found}")
        print(f"{name}: {len(files)} objects keep to their instruction sets")


def need(program: str, *packages: str) -> None:
    if not shutil.which(program):
        sys.exit(f"{program} is missing: apt-get install {' '.join(packages)}")


def stage(
    name: str, compiler: Compiler, targets: Sequence[Target], flags: Sequence[str] = ()
) -> Path:
    """A folder with the package, built for `targets`."""
    package = FOLDER / name / "fraccodec"
    shutil.rmtree(package, ignore_errors=True)
    shutil.copytree(ROOT / "fraccodec", package, ignore=shutil.ignore_patterns("_kernels.*"))
    out = package / ("_kernels.pyd" if targets[0].system == "windows" else "_kernels.abi3.so")
    toolchain.build(compiler, targets, out, flags)
    print(f"built {out.relative_to(ROOT)}", flush=True)
    return package.parent


def test(python: Sequence[str], folder: Path, path: str, **variables: str) -> None:
    """The kernels' parity and the conformance files, on one instruction set."""
    others = {"numpy", "portable"}.union(*toolchain.PATHS.values()) - {path}
    options = [
        "-q",
        "--durations=3",
        "-p",
        "no:cacheprovider",
        "-k",
        f"not ({' or '.join(others)})",
    ]
    # `-m` puts the folder first on the path, before any installed fraccodec.
    command = [*python, "-m", "pytest", *options, *(f"../../../{each}" for each in TESTS)]
    environment = os.environ | variables | {"REQUIRE_PATHS": path, "OPENBLAS_NUM_THREADS": "1"}
    for name in ("OPENBLAS_CORETYPE", "FRACCODEC_CPU"):  # they describe this processor
        environment.pop(name, None)
    # Through pipes, because under Wine Python cannot start on a redirected file.
    with Popen(
        command, cwd=folder, env=environment, stdin=PIPE, stdout=PIPE, stderr=STDOUT
    ) as tests:
        assert tests.stdout
        while text := os.read(tests.stdout.fileno(), 4096):
            sys.stdout.buffer.write(text)
            sys.stdout.flush()
    if tests.returncode:
        sys.exit(f"the tests failed in {folder.relative_to(ROOT)}")


PARTS = {part.__name__: part for part in (aarch64, windows, library, macos, wide, instructions)}

if __name__ == "__main__":
    if not set(sys.argv[1:]) <= set(PARTS):
        sys.exit(f"the parts are {', '.join(PARTS)}")
    for part in sys.argv[1:] or PARTS:
        start = time.monotonic()
        PARTS[part]()
        print(f"{part}: done in {time.monotonic() - start:.0f} s", flush=True)
