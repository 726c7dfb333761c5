"""`similarity.enlarge`, and the enlargement of planes beneath it."""

import hashlib
import tracemalloc

import numpy as np
import pytest
from PIL import Image
from skimage.metrics import peak_signal_noise_ratio as psnr

from fraccodec import LimitError, UnsupportedImageError, backends
from fraccodec.enlargement.back_projection import interpolate
from fraccodec.enlargement.cross_scale import CROSS_SCALE_MARGIN, enlarge_across_scales
from fraccodec.format.arrays import PEAK
from fraccodec.format.geometry import ISOMETRIES, Box, apply_isometry
from fraccodec.pixels.planes import layout_of, to_planes
from fraccodec.search.isometries import BlockIsometries
from fraccodec.similarity import enlarge

pytestmark = pytest.mark.filterwarnings("error")

SCALES = 2, 4, 8
MARGIN = CROSS_SCALE_MARGIN


def means(image, scale):
    height, width, *channels = image.shape
    return image.reshape(height // scale, scale, width // scale, scale, *channels).mean((1, 3))


def squares(image, scale):
    return image.repeat(scale, 0).repeat(scale, 1)


def lanczos(image, scale):
    size = int(image.shape[1] * scale), int(image.shape[0] * scale)
    return np.asarray(Image.fromarray(image).resize(size, Image.Resampling.LANCZOS))


def noise(shape, peak, dtype):
    return np.random.default_rng(0).integers(peak + 1, size=shape, dtype=dtype)


def disc(side):
    y, x = np.indices((side, side)) - side / 2.1
    return np.hypot(y, x) < side / 3


@pytest.mark.parametrize(("scale", "lead"), [(2, 0.8), (4, 0.4), (8, 0.2)])
def test_a_photograph_comes_back_better_than_by_lanczos(scale, lead, astronaut, camera):
    for image in astronaut[:256, 128:384], camera[64:320, 128:384]:
        small = means(image, scale).round().astype(np.uint8)
        assert psnr(image, enlarge(small, scale)) > psnr(image, lanczos(small, scale)) + lead


def test_it_leads_after_a_lanczos_halving_too(astronaut):
    image = astronaut[:256, 128:384]
    small = lanczos(image, 1 / 2)
    assert psnr(image, enlarge(small)) > psnr(image, lanczos(small, 2)) + 0.4


def test_the_maps_sharpen_an_edge_between_colours():
    image = np.where(disc(128)[..., None], [220, 120, 90], [30, 40, 120]).astype(np.uint8)
    small = means(image, 2).round().astype(np.uint8)
    padded = np.pad(small.transpose(2, 0, 1), [(0, 0), (6, 6), (6, 6)], "edge")
    plain = interpolate(padded, 2, 6).transpose(1, 2, 0).clip(0, 255).astype(np.uint8)
    assert psnr(image, enlarge(small)) > psnr(image, plain) + 2


@pytest.mark.parametrize("scale", SCALES)
def test_the_result_shrinks_to_the_input(scale, astronaut):
    image = astronaut[100:150, 180:250] // 2 + 64
    assert abs(means(enlarge(image, scale), scale) - image).max() <= 0.75


@pytest.mark.parametrize("zoom", SCALES)
@pytest.mark.parametrize("content", ["photograph", "noise", "ties"])
def test_a_box_is_a_crop_of_the_whole(zoom, content, astronaut):
    shape = 3, 21 + 2 * MARGIN, 150 + 2 * MARGIN
    image = astronaut[90:, 130:][: shape[1], : shape[2]]
    planes = {
        "photograph": to_planes(image, layout_of(image)),
        "noise": noise(shape, PEAK, np.int16),
        "ties": noise(shape, 1, np.int16)[:1] * np.int16(PEAK),
    }[content]
    search = backends.select("auto").search
    whole = enlarge_across_scales(planes, zoom, search)
    assert whole.shape == (len(planes), 21 * zoom, 150 * zoom)
    assert 0 <= whole.min() <= whole.max() <= PEAK
    for box in Box(0, 0, 1, 1), Box(61, 3, 90, 20), Box(8, 5, 10, 21), Box(7, 2, 150, 9):
        part = planes[:, box.top : box.bottom + 2 * MARGIN, box.left : box.right + 2 * MARGIN]
        expected = whole[:, *box.scaled(zoom).slices]
        assert np.array_equal(enlarge_across_scales(part, zoom, search), expected)


def test_every_back_end_and_machine_gives_the_pinned_planes(backend):
    p, y, x = np.indices((3, 19 + 2 * MARGIN, 22 + 2 * MARGIN))
    planes = ((7 * x * x + 11 * y * y + (5 + 40 * p) * x * y) % (PEAK + 1)).astype(np.int16)
    digest = hashlib.sha256()
    for zoom in SCALES:
        enlarged = enlarge_across_scales(planes, zoom, backends.select(backend).search)
        digest.update(enlarged.astype("<i2").tobytes())
    assert digest.hexdigest()[:16] == "e54a9759029f34f1"


def test_back_ends_threads_and_memory_layout_do_not_matter(backend, astronaut):
    image = np.dstack([astronaut[100:112, 150:290], astronaut[300:312, :140, 0]]) * np.uint16(16)
    awkward = np.asfortranarray(image[::-1].astype(">u2"))[::-1]
    awkward.flags.writeable = False
    expected = enlarge(image, 4, threads=1)
    assert np.array_equal(enlarge(awkward, 4, backend=backend, threads=3), expected)


def test_tiles_leave_no_seam(astronaut):
    image = np.dstack([astronaut[100:120, 100:300], noise((20, 200), 1, np.uint8) * 255])
    assert np.array_equal(enlarge(image)[:, 160:240], enlarge(image[:, 51:150])[:, 58:138])


def test_working_memory_does_not_grow_with_the_planes():
    def beyond_the_result(width):
        planes = noise((1, 128 + 2 * MARGIN, width + 2 * MARGIN), PEAK, np.int16)
        tracemalloc.start()
        try:
            size = enlarge_across_scales(planes, 8, backends.select("auto").search).nbytes
            return tracemalloc.get_traced_memory()[1] - size
        finally:
            tracemalloc.stop()

    assert beyond_the_result(384) < 1.1 * beyond_the_result(128) < 2**26


@pytest.mark.parametrize("scale", SCALES)
def test_a_deep_ramp_keeps_the_bits_that_planes_lack(scale):
    image = np.tile(1000 + 16 * np.arange(100, dtype=np.uint16) // scale * scale, (20, 1))
    image[0, 0], image[0, 99] = 0, 65535  # so that one step of a plane is 16
    centres = (np.arange(100 * scale) + 0.5) / scale - 0.5
    middle = slice(30 * scale, 70 * scale)
    assert abs(enlarge(image, scale) - (1000 + 16 * centres))[:, middle].max() <= 1


def test_a_deep_image_gains_as_much_as_a_shallow_one(astronaut):
    small = astronaut[60:160, 170:270]
    assert psnr(enlarge(small), enlarge(small * np.uint16(257)) / 257, data_range=255) > 48


@pytest.mark.parametrize("scale", SCALES)
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_alpha_is_enlarged_and_hidden_colour_does_not_bleed(scale, dtype):
    opaque = np.iinfo(dtype).max
    alpha = (means(disc(160), 4) * opaque).round().astype(dtype)
    colour = np.where(alpha[..., None], [200, 30, 90], noise((40, 40, 3), 255, dtype))
    enlarged = enlarge(np.dstack([colour.astype(dtype), alpha]), scale)
    shown, before = enlarged[..., 3] > 0, squares(alpha, scale)
    assert abs(enlarged[shown][:, :3] - [200, 30, 90]).max() <= 1
    assert not shown[before == 0].any()
    assert (enlarged[before == opaque][:, 3] == opaque).all()
    assert np.array_equal(enlarged[before == 0][:, :3], squares(colour, scale)[before == 0])
    truth = means(disc(160).repeat(2, 0).repeat(2, 1), 8 // scale) * opaque
    assert abs(enlarged[..., 3] - truth).mean() < abs(before - truth).mean() / 1.5


@pytest.mark.parametrize("peak", [0, 255, 4095, 65535])
@pytest.mark.parametrize(
    "shape", [(1, 1), (1, 2), (1, 131), (41, 1, 3), (3, 5, 1), (7, 9, 2), (5, 3, 4)]
)
def test_any_shape_and_depth(shape, peak):
    image = noise(shape, peak, np.uint8 if peak < 256 else np.uint16)
    for scale in SCALES:
        result = enlarge(image, scale)
        assert result.shape == (shape[0] * scale, shape[1] * scale, *shape[2:])
        assert result.dtype == image.dtype
        if image.size == 1 or not peak:
            assert (result == image.flat[0]).all()
        assert np.atleast_3d(result)[..., 0].max() <= peak


@pytest.mark.parametrize("scale", [1, 3, 16, -2, 2.5, "2", None, True, np.array([2, 4])])
def test_a_bad_scale_is_named(scale):
    with pytest.raises(ValueError, match="scale must be 2, 4 or 8"):
        enlarge(np.zeros((2, 2), np.uint8), scale)


@pytest.mark.parametrize("option", [{"backend": "abacus"}, {"threads": 0}, {"max_pixels": 0}])
def test_other_bad_options_are_named(option):
    with pytest.raises(ValueError, match=next(iter(option))):
        enlarge(np.zeros((2, 2), np.uint8), **option)


def test_floats_and_huge_results_are_refused():
    with pytest.raises(UnsupportedImageError, match="uint8"):
        enlarge(np.zeros((2, 2)))
    with pytest.raises(LimitError, match=r"80000×80000 .* max_pixels"):
        enlarge(np.broadcast_to(np.uint8(0), (10_000, 10_000)), 8)
    assert enlarge(np.zeros((2, 2), np.uint8), max_pixels=16).shape == (4, 4)


@pytest.mark.parametrize("step", [1, 2])
def test_block_isometries_equal_apply_isometry_on_each_block(step):
    plane = noise((10, 14), 255, np.int16)
    blocks = np.lib.stride_tricks.sliding_window_view(plane, (4, 4))[::step, ::step]
    numbers = np.arange(blocks.size // 16)
    for isometry in range(ISOMETRIES):
        found = BlockIsometries(plane, 4, step).at(numbers, np.full_like(numbers, isometry))
        assert np.array_equal(found, apply_isometry(blocks, isometry).reshape(-1, 16))
