"""The choice of compiler and target, and what a build that fails leaves behind."""

import os
import platform
import shutil
import struct
import subprocess
import sys
import zipfile
from importlib import import_module
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
with pytest.MonkeyPatch.context() as patch:
    patch.syspath_prepend(ROOT / "kernels")
    toolchain = import_module("toolchain")

pytestmark = pytest.mark.skipif(os.name == "nt", reason="the compilers are shell scripts")

WORKS = 'for last; do :; done; echo library > "$last"'
BROKEN = "exit 1"
# It passes the probe, and then meets what most users' failed builds meet.
NO_HEADERS = """case "$*" in *probe.c*) exit 0;; esac
echo "arguments.h:3:10: fatal error: Python.h: No such file or directory" >&2; exit 1"""


@pytest.fixture
def compilers(tmp_path, monkeypatch):
    """Puts these scripts on the PATH, and nothing else."""
    folder = tmp_path / "bin"
    folder.mkdir()
    monkeypatch.setenv("PATH", str(folder))
    for name in ("CC", "CFLAGS", "ARCHFLAGS", "PYTHONPATH"):
        monkeypatch.delenv(name, raising=False)

    def install(**scripts):
        for name, script in scripts.items():
            (folder / name).write_text(f"#!/bin/sh\n{script}\n")
            (folder / name).chmod(0o755)

    return install


@pytest.fixture
def project(tmp_path):
    folder = tmp_path / "project"
    built = shutil.ignore_patterns("_kernels.*", "build-failure.txt", "__pycache__")
    for name in ("fraccodec", "kernels"):
        shutil.copytree(ROOT / name, folder / name, ignore=built)
    for name in ("setup.py", "pyproject.toml", "MANIFEST.in", "README.md"):
        shutil.copy(ROOT / name, folder)
    return folder


def python(folder, *arguments):
    """In a session of its own, so that no warning reaches the terminal of the tests."""
    command = [sys.executable, *arguments]
    done = subprocess.run(
        command, cwd=folder, capture_output=True, text=True, start_new_session=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout + done.stderr


def hook(project, call):
    return python(project, "-c", f"from setuptools.build_meta import *; print({call})")


@pytest.mark.parametrize(
    ("scripts", "variable", "chosen"),
    [
        ({"cc": WORKS, "gcc": WORKS}, "", ["cc"]),
        ({"cc": BROKEN, "clang": WORKS}, "", ["clang"]),
        ({"cc": WORKS, "mine": WORKS}, "mine -m64", ["mine", "-m64"]),
        ({"gcc": WORKS}, "absent", ["gcc"]),
        ({"cc": BROKEN}, "", None),
    ],
)
def test_the_first_compiler_that_works_is_chosen(compilers, monkeypatch, scripts, variable, chosen):
    compilers(**scripts)
    monkeypatch.setenv("CC", variable)
    assert toolchain.installed_compiler() == chosen


def test_zig_is_required_only_without_a_compiler(compilers, project):
    assert "ziglang" in hook(project, "get_requires_for_build_wheel()")
    compilers(cc=WORKS)
    assert "ziglang" not in hook(project, "get_requires_for_build_wheel()")


def test_a_wheel_without_the_extension_says_why(compilers, project):
    compilers(cc=NO_HEADERS)
    assert "WITHOUT its C kernels" in hook(project, "build_wheel('dist')")
    with zipfile.ZipFile(next(project.glob("dist/*.whl"))) as wheel:
        assert "python3-dev" in wheel.read("fraccodec/build-failure.txt").decode()
        names = set(wheel.namelist())
    assert not any("_kernels" in name for name in names)
    data = [
        "backends/cuda/kernels/cuda/search.cu",
        "backends/cuda/kernels/c/rdo/fractal_trial.c",
        "format/tables/hybrid_model.npz",
        "former/metadata.py",
    ]
    assert {f"fraccodec/{name}" for name in data} <= names


def test_an_editable_install_keeps_only_its_last_outcome(compilers, project):
    def outcome(script):
        compilers(cc=script)
        hook(project, "build_editable('dist')")
        found = (path.name.partition(".")[0] for path in (project / "fraccodec").iterdir())
        return {"_kernels", "build-failure"}.intersection(found)

    assert outcome(WORKS) == {"_kernels"}
    assert outcome(NO_HEADERS) == {"build-failure"}
    # Without site's hooks, through which another editable install would lend its extension.
    start = f"import sys; sys.path += {sys.path}; from fraccodec.cli import main; main()"
    assert "python3-dev" in python(project, "-S", "-c", start, "backends")
    assert outcome(WORKS) == {"_kernels"}


@pytest.mark.parametrize(
    ("archflags", "oldest", "tag", "built"),
    [
        ("", "10.9", "11_0_arm64", ["arm64 11.0"]),
        ("", "14", "14_0_arm64", ["arm64 14.0"]),
        ("-arch x86_64", "10.13", "10_13_x86_64", ["x86_64 10.13"]),
        ("-arch x86_64", "13.3", "13_0_x86_64", ["x86_64 13.0"]),
        ("-arch arm64 -arch x86_64", "10.9", "10_9_universal2", ["arm64 11.0", "x86_64 10.9"]),
    ],
)
def test_a_macos_wheel_is_what_its_tag_says(monkeypatch, archflags, oldest, tag, built):
    with monkeypatch.context() as mac:
        toolchain.is_free_threaded()  # sysconfig loads its data by the platform's name
        mac.setattr(sys, "platform", "darwin")
        mac.setattr(platform, "machine", lambda: "arm64")
        mac.setenv("ARCHFLAGS", archflags)
        mac.setenv("MACOSX_DEPLOYMENT_TARGET", oldest)
        targets = toolchain.targets_here()
    assert toolchain.macos_tag(targets) == f"macosx_{tag}"
    assert [" ".join(target.command(["cc"])) for target in targets] == [
        "cc -arch {} -mmacosx-version-min={}".format(*each.split()) for each in built
    ]


def test_a_universal_library_points_at_its_halves():
    halves = [struct.pack("<3I", 0xFEEDFACF, kind, 3) + bytes(kind) for kind in (20000, 7)]
    joined = toolchain._universal(halves)
    assert joined[:8] == bytes.fromhex("cafebabe 00000002")
    for half, entry in zip(halves, struct.iter_unpack(">5I", joined[8:48]), strict=True):
        kind, subtype, start, size, bits = entry
        assert struct.pack("<2I", kind, subtype) == half[4:12]
        assert (joined[start : start + size], start % 2**bits) == (half, 0)
