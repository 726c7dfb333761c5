"""What `bench` reports of awkward names, codecs that fail and codecs far behind."""

import csv
import json
import runpy
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from test_bench import command
from test_bench_perceptual import curve

from fraccodec.bench.cache import Cache
from fraccodec.bench.codecs import select
from fraccodec.bench.measure import Meter
from fraccodec.bench.perceptual import Scorer
from fraccodec.bench.plots import plots
from fraccodec.bench.results import Results
from fraccodec.bench.rivals import RIVALS, Rival

CELLS = {
    "=1+1.png": "'=1+1.png",
    "+a.png": "'+a.png",
    "-a.png": "'-a.png",
    "@a.png": "'@a.png",
    " =a.png": "' =a.png",
    "a;=b.png": "a;'=b.png",
    "a-b=$_^$.png": "a-b=$_^$.png",
}


@pytest.fixture
def eye(astronaut, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Image.fromarray(astronaut[80:128, 180:244])


@pytest.fixture
def _no_plots(monkeypatch):
    """They are slow to draw, and have tests of their own."""
    monkeypatch.setattr("fraccodec.bench.folder.plots", lambda results: ())


def rows_of(file):
    return list(csv.DictReader(Path(file).read_text().splitlines()))


def fail(monkeypatch, label, when, error=RuntimeError):
    def encode(self, pixels, setting, encode=Rival.encode):
        if self.label == label and min(pixels.shape[:2]) > 16 and when(pixels, setting):
            raise error("out of order")
        return encode(self, pixels, setting)

    monkeypatch.setattr(Rival, "encode", encode)


def test_names_stay_text_in_the_csv_file(eye):
    for name in CELLS:
        eye.save(name)
    options = "--codecs", "jpeg", "--out", "out", "--json", "--"
    result = command(*options, *reversed(CELLS))  # the first gets crops, and is no valid mathtext
    assert set(json.loads(result.stdout)["images"]) == set(CELLS)
    assert {row["image"] for row in rows_of("out/results.csv")} == set(CELLS.values())


def test_recorded_tables_keep_text_as_text_and_numbers_as_numbers(tmp_path, monkeypatch):
    record = runpy.run_path(Path(__file__).parents[2] / "bench" / "recording.py")["record"]
    monkeypatch.setitem(record.__globals__, "FOLDER", tmp_path)
    record("table", [{"job": "--help", "formatted": "-62.8", "number": -3}])
    assert list(rows_of(tmp_path / "table.csv")[0].values())[:3] == ["'--help", "-62.8", "-3"]


@pytest.mark.parametrize("name", [*RIVALS, "jxl"])
def test_a_rival_takes_the_settings_at_both_ends(eye, name):
    rival, pixels = select([name], [], None)[name], np.asarray(eye)
    smallest, largest = (len(rival.encode(pixels, rival.settings[end])) for end in (0, -1))
    assert smallest < largest


def test_avif_tuned_for_the_eye_stops_at_99(eye):
    meter = Meter(Cache(), {"ssimulacra2": Scorer("never enough", lambda *_: 40.0)})
    points = meter.curve(select(["avif-iq"], [], None, short=True)["avif-iq"], np.asarray(eye))
    assert points[-1].setting == 99


@pytest.mark.parametrize(
    ("name", "label", "error"), [("webp", "WebP", ValueError), ("jpeg", "JPEG", RuntimeError)]
)
@pytest.mark.usefixtures("_no_plots")
def test_a_failure_costs_only_its_own_curve(eye, monkeypatch, name, label, error):
    eye.convert("L").save("grey.png")
    eye.save("colour.png")
    fail(monkeypatch, label, lambda pixels, _: pixels.ndim == 2, error)
    result = command("grey.png", "colour.png", "--codecs", "webp,jpeg2000", "--out", "out")
    assert result.exit_code == 1
    assert f"grey.png: {name} failed: out of order" in result.stderr
    assert "1 of 6 curves could not be measured" in result.stderr
    assert f"{label} (1 of 2 images)" in result.stdout
    report = json.loads(Path("out/results.json").read_text())
    assert set(report["images"]["grey.png"]) == {"jpeg", "webp", "jpeg2000"} - {name}
    assert report["codecs"][name]["failed"] == ["grey.png"]
    assert list(report["codecs"]["webp"]["bd_rate"]["jpeg"]["psnr"]["images"]) == ["colour.png"]
    assert Path("out/index.html").exists()


def test_an_anchor_that_always_fails_is_left_out(eye, monkeypatch):
    eye.save("eye.png")
    fail(monkeypatch, "JPEG", lambda *_: True, OSError)
    result = command("eye.png", "--codecs", "webp", "--json")
    assert (result.exit_code, list(json.loads(result.stdout)["codecs"])) == (1, ["webp"])


@pytest.mark.usefixtures("_no_plots")
def test_a_failure_between_the_ladders_settings_costs_only_a_crop(eye, monkeypatch):
    eye.save("eye.png")
    fail(monkeypatch, "WebP", lambda _, setting: setting not in RIVALS["webp"].ladder)
    result = command("eye.png", "--codecs", "webp", "--out", "out")
    assert "WebP has no crop or wipe at" in result.stderr
    assert Path("out/crops-1-eye.png").exists()


@pytest.mark.parametrize("gains", [(1.96, 0.52), (12, 0.99), (0.2, 0.5), (1.5, 3)])
def test_each_bar_is_as_long_as_its_figure_and_its_label_is_clear_of_the_names(gains):
    scores = range(30, 100, 10)
    curves = {
        name: curve(scores, lambda _, gain=gain: gain)
        for name, gain in zip(["jpeg", "classic", "avif-iq"], [1, *gains], strict=True)
    }
    _, figure = next(plots(Results(select(curves, [], None), ["jpeg"], {"a": curves})))
    figure.draw_without_rendering()
    axes = figure.axes[1]
    percents = sorted(100 * (gain - 1) for gain in gains)
    assert sorted(bar.get_width() for bar in axes.patches) == pytest.approx(percents)
    for label in axes.texts:
        assert axes.bbox.x0 <= label.get_window_extent().x0
        assert label.get_window_extent().x1 <= figure.bbox.x1


def test_a_mean_over_fewer_images_is_marked_in_the_plot():
    whole = curve(range(30, 100, 10))
    images = {"a": {"jpeg": whole, "webp": whole}, "b": {"jpeg": whole}}
    _, figure = next(plots(Results(select(["jpeg", "webp"], [], None), ["jpeg"], images)))
    assert figure.axes[0].get_legend_handles_labels()[1] == ["JPEG", "WebP (1 of 2 images)"]
    assert figure.axes[1].get_yticklabels()[0].get_text() == "WebP\n(1 of 2 images)"
