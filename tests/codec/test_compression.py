"""What users ask of the quadtree codings: small files, steady qualities, and targets that hold."""

import io
import re
import sys
import threading

import numpy as np
import pytest
from modes import OPTIONS
from pictures import page
from PIL import Image
from skimage import data
from skimage.metrics import peak_signal_noise_ratio as psnr

import fraccodec
from fraccodec.backends import native
from fraccodec.cli import anatomy
from fraccodec.encoder.hybrid import HybridEncoder, looks_drawn
from fraccodec.parallel import Workers

MODES = ["maps alone", "fractal", "hybrid"]


@pytest.fixture
def face(astronaut):
    return astronaut[20:212, 120:344]


def rival(image, kind, **options):
    buffer = io.BytesIO()
    Image.fromarray(image).save(buffer, kind, **options)
    return buffer.tell(), psnr(
        image, np.asarray(Image.open(buffer).convert(Image.fromarray(image).mode))
    )


@pytest.mark.parametrize(("kind", "share"), [("JPEG", 0.55), ("WEBP", 0.75), ("AVIF", 0.9)])
def test_hybrid_is_smaller_than_the_rivals_at_their_psnr(face, kind, share):
    size, decibels = rival(face, kind, quality=60)
    assert len(fraccodec.encode(face, psnr=decibels)) < share * size


@pytest.mark.parametrize(("kind", "share"), [("JPEG", 0.62), ("WEBP", 0.85), ("AVIF", 1)])
def test_fractal_is_smaller_than_the_rivals_at_their_psnr(face, kind, share):
    size, decibels = rival(face, kind, quality=60)
    assert len(fraccodec.encode(face, mode="fractal", psnr=decibels)) < share * size


def test_maps_alone_are_smaller_than_jpeg_at_a_low_rate(camera):
    size, decibels = rival(camera, "JPEG", quality=12, optimize=True)
    assert len(fraccodec.encode(camera, mode="fractal", residual=False, psnr=decibels)) < 0.8 * size


def test_maps_pay_on_text_and_can_be_turned_off():
    with_maps, without = (fraccodec.encode(page(), psnr=35, maps=maps) for maps in (True, False))
    assert len(with_maps) < 0.6 * len(without)
    assert fraccodec.info(with_maps).map_share > 0.2
    assert fraccodec.info(without).map_share == 0


@pytest.mark.parametrize("mode", MODES)
def test_size_and_psnr_rise_with_quality(face, mode):
    files = [
        fraccodec.encode(face, **OPTIONS[mode], quality=quality) for quality in range(0, 101, 10)
    ]
    assert (np.diff([len(file) for file in files]) > 0).all()
    assert (np.diff([psnr(face, fraccodec.decode(file)) for file in files]) > 0).all()


@pytest.mark.parametrize("mode", ["fractal", "hybrid"])
def test_quality_100_is_visually_lossless_even_on_noise(face, mode):
    for image in face, np.random.default_rng(0).integers(0, 256, (64, 64, 3), np.uint8):
        assert psnr(image, fraccodec.decode(fraccodec.encode(image, mode=mode, quality=100))) >= 48


@pytest.mark.parametrize("mode", MODES)
def test_more_effort_gives_a_better_picture_in_the_same_size(face, mode):
    files = [
        fraccodec.encode(face, **OPTIONS[mode], size=2500, effort=effort) for effort in (1, 4, 8)
    ]
    assert (np.diff([psnr(face, fraccodec.decode(file)) for file in files]) > 0).all()


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize(
    ("goal", "size"), [({"size": 300}, 300), ({"size": "2.5k"}, 2500), ({"bpp": 0.75}, 4032)]
)
def test_a_size_is_met_from_within_3_percent_below(face, mode, goal, size):
    metadata = fraccodec.Metadata(dpi=(72, 72))
    assert (
        0.97 * size
        <= len(fraccodec.encode(face, **OPTIONS[mode], metadata=metadata, **goal))
        <= size
    )


@pytest.mark.parametrize(
    ("mode", "goal"),
    [
        ("maps alone", 27),
        ("fractal", 27),
        ("fractal", 50),
        ("hybrid", 25),
        ("hybrid", 38.5),
        ("hybrid", 55),
    ],
)
def test_a_psnr_is_met_from_within_a_fifth_above(face, mode, goal):
    assert (
        goal
        <= psnr(face, fraccodec.decode(fraccodec.encode(face, **OPTIONS[mode], psnr=goal)))
        <= goal + 0.2
    )


def test_the_peak_of_deep_data_is_that_of_the_bits_it_uses(camera):
    image = camera[:200, 150:350].astype(np.uint16) * 16
    assert (
        40
        <= psnr(image, fraccodec.decode(fraccodec.encode(image, psnr=40)), data_range=4095)
        <= 40.2
    )


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize(("name", "goal", "unit"), [("size", 10, "bytes"), ("psnr", 99, "dB")])
def test_a_target_beyond_reach_gives_the_nearest_which_can_be_met(face, mode, name, goal, unit):
    image = face[:96, :96]
    with pytest.raises(fraccodec.TargetError, match="cannot be met") as caught:
        fraccodec.encode(image, **OPTIONS[mode], **{name: goal})
    nearest = float(re.search(f"nearest is ([0-9.]+) {unit}", str(caught.value))[1])
    file = fraccodec.encode(image, **OPTIONS[mode], **{name: nearest})
    assert (
        len(file) <= nearest if name == "size" else psnr(image, fraccodec.decode(file)) >= nearest
    )


def test_a_target_with_much_to_spare_gives_a_notice(face):
    with pytest.warns(UserWarning, match="1000000 bytes.*room to spare"):
        file = fraccodec.encode(face[:32, :32], size="1M")
    assert psnr(face[:32, :32], fraccodec.decode(file)) > 55


@pytest.fixture
def real_passes(monkeypatch):
    """The step of each pass over a whole 512×512 picture, but for those at the lowest effort."""
    steps, choose = [], HybridEncoder.choose

    def counted(self, planes, found, qstep, *others):
        if planes.shape[1:] == (512, 512) and self.tries_filter:
            steps.append(qstep)
        return choose(self, planes, found, qstep, *others)

    monkeypatch.setattr(HybridEncoder, "choose", counted)
    return steps


@pytest.mark.parametrize(("size", "tune"), [(9000, "psnr"), (30000, "psnr"), (20000, "visual")])
def test_a_size_takes_one_real_pass(astronaut, real_passes, size, tune):
    assert 0.97 * size <= len(fraccodec.encode(astronaut, size=size, tune=tune)) <= size
    assert len(real_passes) == 1


def test_a_psnr_takes_at_most_two_real_passes_on_average(astronaut, real_passes):
    for goal in 28, 33, 38:
        decoded = fraccodec.decode(fraccodec.encode(astronaut, psnr=goal))
        assert goal <= psnr(astronaut, decoded) <= goal + 0.2
    assert 3 <= len(real_passes) <= 6


def test_keeping_to_a_budget_costs_little(astronaut):
    free = fraccodec.encode(astronaut, quality=50)
    kept = fraccodec.encode(astronaut, size=len(free) * 105 // 100)
    assert psnr(astronaut, fraccodec.decode(kept)) > psnr(astronaut, fraccodec.decode(free))


def test_a_size_is_met_when_the_sample_misleads(real_passes):
    image = np.tile(np.random.default_rng(0).integers(0, 2, (16, 16), np.uint8) * 255, (32, 32))
    image[200:260, :] = data.grass()[:60]
    assert 0.97 * 9000 <= len(fraccodec.encode(image, size=9000)) <= 9000
    assert len(real_passes) > 1


@pytest.mark.parametrize("shape", [(64, 2100), (2100, 70), (700, 600)], ids=str)
def test_a_size_allows_for_alpha_in_any_shape_on_any_number_of_threads(astronaut, shape):
    colour = np.asarray(Image.fromarray(astronaut).resize(shape[::-1]))
    image = np.dstack([colour, colour[..., 0] & 0xC0])
    files = [fraccodec.encode(image, size=30000, effort=3, threads=count) for count in (1, 2)]
    assert 0.97 * 30000 <= len(files[0]) <= 30000
    assert files[0] == files[1]


@pytest.mark.parametrize("goal", [{"size": 20}, {"psnr": 99}], ids=str)
def test_a_first_pass_does_not_hide_that_a_target_is_beyond_reach(astronaut, goal):
    with pytest.raises(fraccodec.TargetError, match="cannot be met"):
        fraccodec.encode(astronaut[:384, :384], effort=2, **goal)


def test_deep_data_still_passes_to_the_exact_coder_after_a_first_pass(camera):
    noise = np.random.default_rng(0).integers(0, 256, (384, 384), np.uint16)
    image = camera[:384, :384].astype(np.uint16) * 256 + noise
    file = fraccodec.encode(image, psnr=80, effort=2)
    assert fraccodec.info(file).mode == "exact"
    assert psnr(image, fraccodec.decode(file), data_range=65535) >= 80


def test_a_flat_sky_does_not_make_a_photograph_a_graphic():
    photograph = data.brick().copy()
    photograph[:300] = 200
    assert not looks_drawn(photograph)
    photograph[300:] = 200 + data.grass()[300:] // 64  # nothing is busy
    assert not looks_drawn(photograph)
    assert looks_drawn(page())


def test_a_target_searches_only_once(monkeypatch):
    searches, search = [], native._search
    monkeypatch.setattr(native, "_search", lambda *a: searches.append(1) or search(*a))
    fraccodec.encode(page())
    once = len(searches)
    fraccodec.encode(page(), size=1000)
    assert len(searches) == 2 * once > 0


@pytest.mark.parametrize("options", [{}, {"size": 9000}, {"mode": "fractal"}, {"mode": "classic"}])
def test_progress_rises_to_one(options):
    seen = []
    fraccodec.encode(np.tile(data.camera()[:64], 4), progress=seen.append, threads=1, **options)
    assert len(seen) > 1
    assert seen == sorted(seen)
    assert seen[-1] == 1


@pytest.mark.parametrize("mode", MODES)
def test_no_seam_shows_where_tiles_meet(mode):
    image = np.asarray(Image.fromarray(data.moon()[:200, :400]).resize((1024, 512), Image.BICUBIC))
    pixels = fraccodec.decode(fraccodec.encode(image, **OPTIONS[mode], quality=50)).astype(float)
    steps = abs(np.diff(pixels - image, axis=1)).mean(axis=0)
    assert steps[511] < 1.5 * steps[31::32].mean()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"quality": 50, "size": 1000}, "at most one"),
        ({"quality": 101}, "quality"),
        ({"quality": True}, "quality"),
        ({"psnr": float("nan")}, "psnr"),
        ({"bpp": 0}, "bpp"),
        ({"size": "big"}, "size"),
        ({"effort": 10}, "effort"),
        ({"effort": np.array(3.0)}, "effort"),
        ({"maps": "no"}, "maps"),
        ({"mode": "jpeg"}, "mode"),
        ({"block": 8}, "block does not apply to hybrid"),
        ({"mode": "classic", "maps": False}, "maps does not apply"),
        ({"residual": False}, "residual does not apply"),
        ({"mode": "fractal", "residual": "no"}, "residual must be True or False"),
        ({"mode": "fractal", "maps": False, "residual": False}, "cannot both be off"),
        ({"mode": "classic", "quality": 50}, "quality does not apply"),
        ({"metadata": {}}, "metadata"),
        ({"progress": True}, "progress"),
    ],
)
def test_a_bad_option_is_named(face, options, words):
    with pytest.raises(ValueError, match=words):
        fraccodec.encode(face, **options)


@pytest.mark.parametrize("mode", ["classic", *MODES])
def test_the_plot_tints_the_area_that_uses_maps(mode):
    file = fraccodec.encode(page(), **OPTIONS[mode])
    drawn = np.asarray(anatomy.plot(file))[:320, :640]
    tinted = (np.ptp(drawn, axis=2) > 20).mean()
    assert tinted == pytest.approx(fraccodec.info(file).map_share, abs=0.15)
    assert tinted > (0.01 if mode == "fractal" else 0.1)


def test_a_generous_target_does_not_make_a_file_of_maps_alone_worse(face):
    with pytest.warns(UserWarning, match="room to spare"):
        file = fraccodec.encode(face, mode="fractal", residual=False, size="1M")
    assert file == fraccodec.encode(face, mode="fractal", residual=False, quality=100)


def test_a_size_that_alpha_defeats_says_so():
    noise = np.random.default_rng(0).integers(0, 256, (32, 32, 2), np.uint8)
    with pytest.raises(fraccodec.TargetError, match="alpha stored exactly"):
        fraccodec.encode(noise, size=500)


def test_a_hot_pixel_does_not_set_the_quality(camera):
    image = camera[100:228, 200:328].astype(np.uint16) * 16
    hot = image.copy()
    hot[0, 0] = 65535
    file = fraccodec.encode(hot)
    usual, spoilt = (
        psnr(image[8:], fraccodec.decode(each)[8:], data_range=4095)
        for each in (fraccodec.encode(image), file)
    )
    assert spoilt > usual - 0.2


def test_an_interrupt_reaches_the_work_within_other_threads():
    begun, done = threading.Event(), []

    def job(number):
        if threading.current_thread() is threading.main_thread():
            begun.wait()
            raise KeyboardInterrupt
        workers.split(2).map(
            lambda i: (begun.set(), workers.interrupted.wait(5), done.append(i)), range(3)
        )

    workers = Workers(2)
    with pytest.raises(KeyboardInterrupt):
        workers.map(job, range(2))
    assert done == [0]


def test_without_the_extension_the_reference_runs_and_says_that_it_is_slow(monkeypatch):
    image = np.full((130, 130), 77, np.uint8)
    expected = fraccodec.encode(image, effort=2)
    monkeypatch.delattr(fraccodec, "_kernels")
    monkeypatch.setitem(sys.modules, "fraccodec._kernels", None)
    with pytest.warns(UserWarning, match="without the C extension"):
        assert fraccodec.encode(image, effort=2) == expected
    with pytest.raises(fraccodec.BackendError, match="C extension is missing"):
        fraccodec.encode(image, backend="native")
