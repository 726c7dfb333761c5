"""`fraccodec similarity`, as a user runs it."""

import json

import numpy as np
import pytest
from PIL import Image, ImageOps, ImageSequence
from typer.testing import CliRunner

from fraccodec import similarity
from fraccodec.cli import app


@pytest.fixture(autouse=True)
def photo(tmp_path, monkeypatch, astronaut):
    monkeypatch.chdir(tmp_path)
    image = astronaut[40:200, 140:332]
    Image.fromarray(image).save("a.png")
    Image.fromarray(astronaut[300:460, :192]).save("b.png")
    return image


def run(line, status=0):
    result = CliRunner().invoke(app, ["similarity", *line.split()], catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        ("denoise --sigma 8", lambda image: similarity.denoise(image, 8)),
        ("enlarge --scale 4", lambda image: similarity.enlarge(image, 4)),
        ("edges", lambda image: (255 * similarity.edges(image)).round()),
        ("texture --amount 0.5 --seed 3", lambda image: similarity.texture(image, 0.5, 3)),
    ],
)
def test_a_command_writes_its_function_of_the_upright_picture(command, expected, photo):
    (exif := Image.Exif())[0x0112] = 6
    Image.fromarray(photo).save("turned.png", exif=exif)
    run(f"{command} turned.png out.png")
    shown = [ImageOps.exif_transpose(Image.open(name)) for name in ("turned.png", "out.png")]
    assert np.array_equal(shown[1], expected(shown[0]))
    assert "--force" in run(f"{command} a.png out.png", 1).stderr


def test_a_folder_is_denoised():
    assert json.loads(run("denoise . clean --json").stdout)["converted"] == 2
    assert Image.open("clean/b.png").size == (192, 160)


@pytest.mark.parametrize("name", ["marked.png", "marked.jpg"])
def test_a_message_comes_back(name):
    run(f"embed a.png {name} --message café --key k")
    assert run(f"extract {name} --length 5 --key k").stdout == "café\n"
    assert run(f"extract {name} --length 5 --key wrong").stdout[:-1].isprintable()


def test_measurements(photo):
    assert float(run("noise a.png").stdout) == round(similarity.estimate_noise(photo), 2)
    facts = json.loads(run("profile a.png --block 4 --plot plot.png --json").stdout)
    assert facts["shift"]["mean"] == pytest.approx(similarity.profile(photo, 4).shift.mean())
    assert np.std(Image.open("plot.png")) > 5
    assert "cross_scale" in run("profile a.png").stdout


@pytest.mark.parametrize(("name", "error"), [("c.png", 0), ("c.webp", 0), ("c.gif", 5)])
def test_a_cycle_is_animated(name, error):
    result = run(f"cycle a.png b.png {name}")
    frames = [
        np.asarray(frame.convert("RGB")) for frame in ImageSequence.Iterator(Image.open(name))
    ]
    expected = similarity.cycle([Image.open("a.png"), Image.open("b.png")])
    assert len(frames) == 2
    assert abs(np.subtract(frames, expected, dtype=int)).mean() <= error
    assert ("256 colours" in result.stderr) == bool(error)


def test_a_deep_cycle_is_reduced_with_a_notice(photo):
    Image.fromarray(photo[..., 0] * np.uint16(16)).save("deep.png")
    assert "8 bits" in run("cycle deep.png deep.png c.png").stderr
    assert abs(np.subtract(Image.open("c.png"), photo[..., 0], dtype=int)).mean() < 2


@pytest.mark.parametrize(
    ("line", "status", "cause"),
    [
        ("noise missing.png", 1, "missing.png"),
        ("edges a.png a.png -f", 1, "never overwritten"),
        ("cycle a.png b.png b.png -f", 1, "never overwritten"),
        ("cycle a.png b.png c.jpg", 2, "not animated"),
        ("embed a.png c.png --key k --message far-too-long", 2, "capacity of 5 bytes"),
        ("enlarge . large --scale 3", 2, "2, 4 or 8"),
        ("enlarge a.png c.png --max-pixels 100000", 1, "384×320"),
        ("profile a.png --block 5", 2, "block"),
        ("denoise a.png c.png --max-pixels 100", 1, "limit"),
    ],
)
def test_an_error_is_one_line(line, status, cause):
    (message,) = run(line, status).stderr.splitlines()
    assert cause in message
