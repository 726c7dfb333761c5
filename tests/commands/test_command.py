"""The command line: results, names, refusals, pipes, folders and interruption."""

import contextlib
import errno
import functools
import io
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from skimage.metrics import peak_signal_noise_ratio

import fraccodec
from fraccodec.container.schema import SIGNATURE

PROGRAM = [sys.executable, "-m", "fraccodec"]
ENVIRONMENT = os.environ | {"PYTHONPATH": str(Path(__file__).parents[2]), "TERM": "xterm"}


@pytest.fixture
def photo(command, astronaut):
    """The pixels of in.png."""
    pixels = astronaut[80:128, 190:254]
    Image.fromarray(pixels).save("in.png")
    return pixels


def process(*args, **options):
    return subprocess.run([*PROGRAM, *args], env=ENVIRONMENT, capture_output=True, **options)


def names(folder="."):
    return sorted(str(p.relative_to(folder)) for p in Path(folder).rglob("*") if p.is_file())


def test_the_result_is_what_the_file_gives(command, photo, mode):
    facts = json.loads(command("compress", "in.png", "--mode", mode, "--json").stdout)
    data = Path("in.frac").read_bytes()
    psnr = peak_signal_noise_ratio(photo, fraccodec.decode(data))
    expected = {"bytes": len(data), "bpp": len(data) / 384, "ratio": 9216 / len(data), "psnr": psnr}
    assert {key: facts[key] for key in expected} == pytest.approx(expected)
    assert f"{psnr:.2f} dB" in command("compress", "in.png", "-f", "--mode", mode).stdout
    assert not command("compress", "in.png", "-f", "--mode", mode, "--quiet").output
    facts = json.loads(command("info", "in.frac", "--json", "--plot", "plot.png").stdout)
    assert (facts["width"], facts["height"], facts["mode"]) == (64, 48, mode)
    assert Path("plot.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    "options",
    [
        {"quality": 30, "effort": 2},
        {"size": "0.5k"},
        {"bpp": 1.5, "mode": "fractal"},
        {"psnr": 33},
        {"mode": "classic", "block": 4, "step": 2, "window": 0, "backend": "numpy", "threads": 1},
    ],
)
def test_options_reach_the_encoder(command, photo, options):
    command("compress", "in.png", *(f"--{name}={value}" for name, value in options.items()))
    assert Path("in.frac").read_bytes() == fraccodec.encode(photo, **options)


def test_options_reach_the_decoder(command, photo):
    Path("a.frac").write_bytes(data := fraccodec.encode(photo, mode="fractal"))
    command("decompress", "a.frac", "--scale", "1/2", "--region", "8,4,40,44", "--iterations", 2)
    with Image.open("a.png") as written:
        expected = fraccodec.decode(data, scale=0.5, region=(8, 4, 40, 44), iterations=2)
        assert np.array_equal(written, expected)


@pytest.mark.parametrize(
    "usage",
    [
        "compress in.png out -q 101",
        "compress in.png out -q 50 --size 2k",
        "compress in.png out --size big",
        "compress in.png out --block 8",
        "compress in.png out --mode classic -e 3",
        "compress in.png out --backend abacus",
        "compress . out --mode classic --step 3",
        "compress .",
        "decompress a.frac out --scale 3",
        "decompress a.frac out --region 1,2,3",
        "decompress a.frac out --region 0,0,999,9",
        "decompress a.frac out --iterations 2",
        "decompress a.frac out.pdf",
        "decompress a.frac out --format pdf",
        "decompress a.frac out.png --format jpg",
    ],
)
def test_bad_usage_is_one_line_and_status_2(command, photo, usage):
    Path("a.frac").write_bytes(fraccodec.encode(photo))
    assert command(*usage.split(), status=2).stderr.count("\n") == 1
    assert sorted(map(str, Path().iterdir())) == ["a.frac", "in.png"]


def test_a_target_out_of_reach_is_a_failure(command, photo):
    assert "nearest" in command("compress", "in.png", "--size", 5, status=1).stderr


@pytest.mark.parametrize("name", ["A.PNG", "a.jpg", "bare", "./[red] a (1).png", "naïve 写真.png"])
def test_any_name_works_and_prints_as_typed(command, photo, name):
    Path("in.png").rename(name)
    assert command("compress", name, f"{name}.X").stdout.startswith(f"{name}.X: ")
    assert name in command("info", f"{name}.X").stdout
    assert command("decompress", f"{name}.X", name, status=1).stderr.startswith(f"{name}: ")
    command("decompress", f"{name}.X", name, "--force")
    with Image.open(name) as written:
        assert (written.size, written.format) == ((64, 48), "JPEG" if "jpg" in name else "PNG")


def test_bad_input_is_one_line_with_file_and_cause(command, photo):
    image, data, start = Path("in.png").read_bytes(), fraccodec.encode(photo), len(SIGNATURE)
    shared = [(None, "No such file"), (b"", "empty"), (b"plain text", "not a")]
    later = data[:start] + b"\x09" + data[start + 1 :]
    damaged = [*shared, (data[:-9], "ends inside"), (image, "not a .frac"), (later, "upgrade")]
    cases = {
        "compress": [
            *shared,
            (image[:999], "truncated"),
            (image[:20], "damaged"),
            (data, "already"),
        ],
        "decompress": damaged,
        "info": damaged,
    }
    for name, files in cases.items():
        for content, cause in files:
            if content is not None:
                Path("bad").write_bytes(content)
            (line,) = command(name, "bad", status=1).stderr.splitlines()
            assert line.startswith("bad: ")
            assert cause in line
            Path("bad").unlink(missing_ok=True)
    assert names() == ["in.png"]


def test_nothing_is_replaced_without_force_and_the_input_never(command, photo):
    original = Path("in.png").read_bytes()
    Path("in.frac").write_bytes(b"old")
    assert "--force" in command("compress", "in.png", status=1).stderr
    assert Path("in.frac").read_bytes() == b"old"
    Path("link").hardlink_to("in.png")
    for alias in ("in.png", "./in.png", "link"):
        assert "the input" in command("compress", "in.png", alias, "-f", status=1).stderr
    assert Path("in.png").read_bytes() == original


def test_output_that_appears_during_the_work_is_not_replaced(command, photo, monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda _: Path("in.frac").write_bytes(b"theirs"))
    command("compress", "in.png", status=1)
    assert Path("in.frac").read_bytes() == b"theirs"


@pytest.mark.parametrize("code", [errno.ENOSPC, errno.EACCES, None])
def test_a_failed_or_interrupted_write_leaves_the_old_file(command, photo, monkeypatch, code):
    def fail(_):
        raise OSError(code, os.strerror(code)) if code else KeyboardInterrupt

    monkeypatch.setattr(os, "fsync", fail)
    Path("in.frac").write_bytes(b"old")
    result = command("compress", "in.png", "-f", status=1 if code else 130)
    assert result.stderr == (f"in.frac: {os.strerror(code)}\n" if code else "")
    assert (names(), Path("in.frac").read_bytes()) == (["in.frac", "in.png"], b"old")


def test_pipes_carry_only_the_file(photo):
    packed = process("compress", "-", input=Path("in.png").read_bytes())
    assert packed.stdout == fraccodec.encode(photo)
    assert b"bpp" in packed.stderr
    unpacked = process("decompress", "-", "-", "--json", input=packed.stdout)
    assert np.array_equal(Image.open(io.BytesIO(unpacked.stdout)), fraccodec.decode(packed.stdout))
    assert json.loads(unpacked.stderr)["bytes"] == len(unpacked.stdout)


def test_a_tree_converts_resumes_and_lists_its_failures(command, photo, mode):
    Path("tree/deep").mkdir(parents=True)
    for name in ("a.bmp", "a.png", "deep/b.PNG", "deep/bare"):
        Image.fromarray(photo).save(f"tree/{name}", "PNG")
    Path("tree/cut.png").write_bytes(Path("in.png").read_bytes()[:99])
    Path("tree/notes.txt").write_text("not an image")

    first = command("compress", "tree", "tree/out", "--mode", mode, status=1)
    assert "3 converted, 0 skipped, 2 failed, 1 ignored" in first.stdout
    assert sorted(line.split(":")[0] for line in first.stderr.splitlines()[:2]) == [
        "tree/a.png",
        "tree/cut.png",
    ]
    assert names("tree/out") == ["a.frac", "deep/b.frac", "deep/bare.frac"]
    assert Path("tree/out/deep/b.frac").read_bytes() == fraccodec.encode(photo, mode=mode)

    Path("tree/out/a.frac").unlink()
    second = json.loads(command("compress", "tree", "tree/out", "--json", status=1).stdout)
    assert [second[key] for key in ("converted", "skipped", "failed")] == [1, 2, 2]
    command("decompress", "tree/out", "back")
    assert names("back") == ["a.png", "deep/b.png", "deep/bare.png"]


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_long_work_shows_a_bar_and_stops_on_ctrl_c(command, camera):
    Image.fromarray(np.tile(camera, (8, 8))).save("big.pgm")
    screen, terminal = os.openpty()
    args = [*PROGRAM, "compress", "big.pgm", "--threads", "2"]
    # A background job inherits an ignored SIGINT, and Python then leaves it ignored.
    heed = functools.partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    with subprocess.Popen(args, env=ENVIRONMENT, stderr=terminal, preexec_fn=heed) as running:
        os.close(terminal)
        shown = b""
        while b"%" not in shown:
            shown += os.read(screen, 4096)
        running.send_signal(signal.SIGINT)
        with contextlib.suppress(OSError):  # how Linux says that the other end has closed
            while more := os.read(screen, 4096):
                shown += more
    os.close(screen)
    assert (running.returncode, names()) == (130, ["big.pgm"])
    assert b"Traceback" not in shown


def test_help_and_version_load_nothing_heavy(command):
    assert command("--version").stdout == f"fraccodec {fraccodec.__version__}\n"
    args = [sys.executable, "-X", "importtime", *PROGRAM[1:], "--help"]
    done = subprocess.run(args, env=ENVIRONMENT, capture_output=True, text=True, check=True)
    loaded = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"numpy", "PIL", "rich", "construct"}


def test_a_second_input_is_not_taken_for_the_output(command, photo):
    Image.fromarray(photo[::-1]).save("other.png")
    for name in ("in.png", "other.png"):
        command("compress", name)
    for verb, suffix in (("compress", ".png"), ("decompress", ".frac")):
        before = Path(f"other{suffix}").read_bytes()
        result = process(verb, f"in{suffix}", f"other{suffix}", "--force", text=True)
        assert (result.returncode, "second input" in result.stderr) == (1, True)
        assert Path(f"other{suffix}").read_bytes() == before


def test_an_extension_that_names_no_format_gets_a_notice(command, photo):
    command("compress", "in.png")
    assert "is a PNG file" in command("decompress", "in.frac", "out.xyz").stderr


def test_a_frac_file_named_as_another_format_gets_a_notice(command, photo):
    assert "out.JPG is a .frac file" in command("compress", "in.png", "out.JPG").stderr
    assert not command("compress", "in.png", "out.bin").stderr


def test_format_may_repeat_or_complete_the_name(command, photo):
    command("compress", "in.png")
    Path("folder.png").mkdir()
    for output in ("a.jpeg", "bare", "folder.png"):
        command("decompress", "in.frac", output, "--format", "jpg")
    for name in ("a.jpeg", "bare", "folder.png/in.jpg"):
        with Image.open(name) as written:
            assert written.format == "JPEG"


def test_the_wrong_command_says_what_the_file_is(command, photo):
    command("compress", "in.png")
    assert "a .frac file already" in command("compress", "in.frac", status=1).stderr
    assert "a .png file already" in command("decompress", "in.png", status=1).stderr


def test_the_sidecars_of_macos_are_not_taken_for_inputs(command, photo):
    sidecar = b"\0\5\x16\7\0\2\0\0Mac OS X"
    Path("card").mkdir()
    Path("card/._a.png").write_bytes(sidecar)
    Path("in.png").rename("card/._real.png")
    counts = "1 converted, 0 skipped, 0 failed, 1 ignored"
    assert counts in command("compress", "card", "out").stdout
    Path("out/._a.frac").write_bytes(sidecar)
    assert counts in command("decompress", "out", "back").stdout


@pytest.mark.parametrize("group", ["", "similarity", "ifs"])
def test_no_summary_of_a_command_is_cut_short(command, group):
    summaries = command(*group.split(), "--help").stdout.partition("Commands:")[2]
    assert summaries
    assert "..." not in summaries


def test_deep_grey_is_laid_on_the_white_of_its_format(command):
    Path("in.frac").write_bytes(fraccodec.encode(np.full((4, 4, 2), (3000, 0), np.uint16)))
    command("decompress", "in.frac", "out.pgm")
    assert (np.asarray(Image.open("out.pgm")) == 65535).all()
