"""libfrac and dfrac as `make lib` builds them, used from C and the shell: see `make lib-check`."""

import io
import os
import re
import resource
import runpy
import signal
import subprocess
import sys
import tarfile
import zlib

import numpy as np
import pytest
from conformance import FORMATS, PIXELS, ROOT, fingerprint, read
from forgery import chunk, forge, samples

import fraccodec

BUILD = ROOT / "build" / "lib"
PHOTO = FORMATS / "conformance-2/visual_hybrid.frac"
TINY = b"\1\x20\x08\x08\x80\x08"  # the header of an 8×8 `hybrid` picture
BOMB = zlib.compress(bytes(2**27), 1)


def run(*command, status=0, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, **options)
    assert done.returncode == status, (done.stdout[-999:], done.stderr)
    return done


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    folder = tmp_path_factory.mktemp("prefix")
    run("cmake", "--install", BUILD, "--prefix", folder)
    return folder


@pytest.fixture
def dfrac(prefix, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda *arguments, **options: run(prefix / "bin/dfrac", *arguments, **options)


@pytest.fixture(scope="module")
def tiles(astronaut):
    """A file of 2 × 2 tiles."""
    return fraccodec.encode(np.tile(astronaut, (2, 2, 1))[:770, :790], effort=1, quality=20)


def from_npy(done):
    return np.load(io.BytesIO(done.stdout))


def test_dfrac_gives_the_conformance_hashes(dfrac, native):
    for name, expected in PIXELS.items():
        done = dfrac(FORMATS / f"{name}.frac", "-", "--format", "npy")
        assert fingerprint(from_npy(done)) == expected, name


def test_pam_holds_the_unsigned_pictures(dfrac):
    for name, expected in PIXELS.items():
        if not expected["dtype"].startswith("u"):
            assert b".npy" in dfrac("-", "-", input=read(name), status=1).stderr
            continue
        header, _, body = dfrac("-", "-", input=read(name)).stdout.partition(b"ENDHDR\n")
        height, width, channels = [*expected["shape"], 1][:3]
        dtype = np.dtype(expected["dtype"])
        kind = ("GRAYSCALE", "RGB")[channels > 2] + "_ALPHA" * (channels % 2 == 0)
        assert header.decode() == (
            f"P7\nWIDTH {width}\nHEIGHT {height}\nDEPTH {channels}\n"
            f"MAXVAL {np.iinfo(dtype).max}\nTUPLTYPE {kind}\n"
        )
        pixels = np.frombuffer(body, dtype.newbyteorder(">")).reshape(expected["shape"])
        assert fingerprint(pixels) == expected, name


def test_the_options_are_those_of_decode(dfrac, tiles):
    def npy(data, *options):
        return dfrac("-", "-", "--format=npy", *options, input=data)

    view = from_npy(npy(tiles, "--region", "301,7,555,700", "--reduce", 2, "--threads", 3))
    assert np.array_equal(view, fraccodec.decode(tiles, region=(301, 7, 555, 700), scale=1 / 2))
    swept = read("conformance-2/fractal_grey")
    once = fraccodec.decode(swept, iterations=1)
    assert np.array_equal(from_npy(npy(swept, "--iterations", 1)), once)
    with pytest.warns(UserWarning, match="1 of the 4 tiles") as notices:
        intact = fraccodec.decode(tiles[:-1], partial=True)
    assert np.array_equal(from_npy(done := npy(tiles[:-1], "--partial")), intact)
    assert str(notices[0].message).encode() in done.stderr


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        (["absent.frac", "a.pam"], 1, "absent.frac: No such file"),
        ([".", "a.pam"], 1, "directory"),
        ([__file__, "a.pam"], 1, "not a .frac file"),
        ([PHOTO, "absent/a.pam"], 1, "absent/a.pam: No such file"),
        ([PHOTO, "a.pam", "--max-pixels", 9], 1, "over the limit of 9"),
        ([PHOTO, "a.png"], 2, "only PAM and NPY"),
        ([PHOTO, "a.pam", "--reduce", 3], 2, "1, 2, 4 or 8"),
        ([PHOTO, "a.pam", "--threads", "-1"], 2, "--threads must be"),
        ([PHOTO, "a.pam", "--iterations", 2], 2, "does not apply"),
        ([PHOTO, "a.pam", "--region", "0,0,0,0"], 2, "--region must be"),
        ([PHOTO, "a.pam", "--region", "1,2,3"], 2, "--region must be"),
        ([PHOTO, "a.pam", "--region", "0,0,9999,1"], 2, "within the image"),
        ([PHOTO], 2, "Usage"),
    ],
)
def test_an_error_names_its_cause_and_leaves_no_file(dfrac, tmp_path, arguments, status, words):
    assert words.encode() in dfrac(*arguments, status=status).stderr
    assert not any(tmp_path.iterdir())


def test_no_file_is_harmed(dfrac, tmp_path):
    def full_disk():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (99, 99))

    source, old = tmp_path / "private.pam", tmp_path / "old.pam"
    source.write_bytes(PHOTO.read_bytes())
    source.chmod(0o600)
    old.write_bytes(b"old")
    assert b"--force" in dfrac(source, old, status=1).stderr
    assert b"never overwritten" in dfrac(source, "./private.pam", "-f", status=1).stderr
    assert b"too large" in dfrac(source, old, "-f", status=1, preexec_fn=full_disk).stderr
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == {
        source: PHOTO.read_bytes(),
        old: b"old",
    }
    dfrac(source, old, "--force")
    assert (old.read_bytes()[:2], old.stat().st_mode & 0o777) == (b"P7", 0o600)

    (link := tmp_path / "link.npy").symlink_to(old)
    dfrac(PHOTO, link, "--force")
    assert (old.read_bytes()[1:6], old.stat().st_mode & 0o777) == (b"NUMPY", 0o600)
    assert link.is_symlink()


def test_a_link_to_stdout_is_stdout(prefix, tmp_path):
    (link := tmp_path / "link.pam").symlink_to("/proc/self/fd/1")
    with (tmp_path / "out").open("wb") as out:
        subprocess.run([prefix / "bin/dfrac", PHOTO, link], stdout=out, check=True)
    assert (tmp_path / "out").read_bytes().startswith(b"P7")


def test_metadata_is_not_dropped_in_silence(dfrac):
    plain = np.zeros((2, 2), np.uint8)
    assert not dfrac("-", "-", input=fraccodec.encode(plain)).stderr
    described = fraccodec.encode(plain, metadata=fraccodec.Metadata(xmp=b"<x/>"))
    assert b"metadata was left out" in dfrac("-", "-", input=described).stderr


def compiled(prefix, source, out, *flags, static=False):
    (folder,) = prefix.glob("**/pkgconfig")
    query = ["pkg-config", "--cflags", "--libs", *["--static"] * static, "libfrac"]
    found = run(*query, env=os.environ | {"PKG_CONFIG_PATH": str(folder)}).stdout.decode().split()
    if static:
        found = ["-l:libfrac.a" if flag == "-lfrac" else flag for flag in found]
    run("cc", "-Wall", "-Wextra", "-Werror", source, *found, *flags, "-o", out)
    return {"LD_LIBRARY_PATH": "" if static else str(folder.parent)}


@pytest.mark.parametrize("static", [False, True])
def test_the_example_builds_with_pkg_config_alone(prefix, tmp_path, static):
    source = ROOT / "examples" / "decode.c"
    assert len(source.read_text().splitlines()) < 40
    environment = compiled(prefix, source, tmp_path / "decode", "-std=c99", static=static)
    pixels = run(tmp_path / "decode", PHOTO, env=environment).stdout
    assert pixels == fraccodec.decode(PHOTO).tobytes()
    assert b"not a .frac" in run(tmp_path / "decode", source, env=environment, status=1).stderr


def test_the_header_is_cpp_too(prefix):
    run("c++", "-Wall", "-pedantic", "-Werror", "-fsyntax-only", "-xc++", prefix / "include/frac.h")


def test_the_libraries_have_only_the_headers_names_and_no_state(prefix):
    def symbols(*arguments):
        lines = run("nm", "--defined-only", "--format=sysv", *arguments).stdout.decode()
        rows = [[cell.strip() for cell in line.split("|")] for line in lines.splitlines()]
        return {row[0]: row[-1] for row in rows if len(row) > 1}

    declared = set(re.findall(r"FRAC_API .*?(\w+)\(", (prefix / "include/frac.h").read_text()))
    declared = {name for name in declared if name.startswith("frac_")}
    (static,), (shared,) = prefix.glob("**/libfrac.a"), prefix.glob("**/libfrac.so")
    assert set(symbols("--extern-only", static)) == set(symbols("--dynamic", shared)) == declared
    sections = symbols(static)
    assert not {".data", ".bss", ".data.rel", ".data.rel.local"}.intersection(sections.values())
    assert not [name for name in sections if re.match("search|quantise|choose", name)]


def test_every_allocation_thread_and_read_may_fail(prefix, tmp_path, tiles):
    wrapped = "malloc", "calloc", "realloc", "posix_memalign", "free", "pthread_create"
    flags = [f"-Wl,--wrap={name}" for name in wrapped]
    compiled(prefix, ROOT / "tests/library/failures.c", tmp_path / "fail", *flags, static=True)
    for number, data in enumerate([*samples(), tiles]):
        (tmp_path / f"{number}.frac").write_bytes(data)
    counts = run(tmp_path / "fail", *tmp_path.glob("*.frac"), timeout=600).stdout.split()
    assert [count != b"0" for count in counts] == [True, *[False] * 4, True, True, True]


def test_a_source_archive_needs_no_python(tmp_path):
    run(sys.executable, "setup.py", "--quiet", "sdist", "--dist-dir", tmp_path, cwd=ROOT)
    with tarfile.open(next(tmp_path.glob("*.tar.gz"))) as archive:
        archive.extractall(tmp_path / "source", filter="data")
    (kernels,) = tmp_path.glob("source/*/kernels")
    assert (kernels / "trained.c").read_text() == (BUILD / "trained.c").read_text()
    run("cmake", "-S", kernels, "-B", tmp_path / "build", "-DCMAKE_DISABLE_FIND_PACKAGE_Python3=ON")


def test_both_builds_use_the_same_flags(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "kernels")
    toolchain = runpy.run_path(str(ROOT / "kernels" / "toolchain.py"))
    flags = {*toolchain["FLAGS"], *toolchain["SCALAR_FLAGS"]} - {"-g0", "-pipe"}
    flags = flags.union(*toolchain["PATHS"]["x86_64"].values())
    assert flags <= set(re.split(r"[\s()]+", (ROOT / "kernels" / "CMakeLists.txt").read_text()))


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (forge(b"\1\x20" + b"\xff\xff\xff\xff\7" * 2 + TINY[4:], [(b"\0",)]), "tile index"),
        (forge(b"\1\0\x80\x80\1\x80\x80\1\2\2\0", [(b"\0",)]), "cut short"),
        (forge(TINY, [(b"\0",)], b"z\x80\x80\x80\x10"), "ends inside its header"),
        (forge(TINY, [(b"\0",)], chunk(b"c", BOMB)), "icc_profile is over"),
        (forge(b"\0\x26" + TINY[2:], [(b"\0", b"\0" + BOMB)]), "alpha"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_small_file_cannot_claim_much_memory(dfrac, data, words):
    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (2**25, 2**25))

    done = dfrac("-", "-", "--region=0,0,8,8", "--threads=1", input=data, status=1, preexec_fn=cap)
    assert words.encode() in done.stderr
