"""What each tool in fraccodec.similarity achieves."""

import hashlib
import io

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage
from skimage import data, draw, filters, restoration, segmentation
from skimage.metrics import peak_signal_noise_ratio as psnr

import fraccodec
from fraccodec import similarity

MESSAGE = bytes(range(0, 256, 8))


def with_noise(image, sigma, peak=255):
    return np.random.default_rng(0).normal(image, sigma).round().clip(0, peak).astype(image.dtype)


def saved(image, **options):
    Image.fromarray(image).save(file := io.BytesIO(), **options)
    return Image.open(file)


def wrong_bits(message):
    return (int.from_bytes(message) ^ int.from_bytes(MESSAGE)).bit_count()


def test_profile_equals_least_squares_on_every_pair(camera):
    image = camera[100:116, 200:224].astype(float)
    ranges = image.reshape(4, 4, 6, 4).swapaxes(1, 2).reshape(-1, 16)
    shrunk = image.reshape(8, 2, 12, 2).mean(axis=(1, 3))
    domains = shrunk.reshape(2, 4, 3, 4).swapaxes(1, 2).reshape(-1, 4, 4)
    found = similarity.profile(image.astype(np.uint8), 4)

    def fit(block, domain, limit=np.inf):
        contrast = np.clip(np.polyfit(domain.ravel(), block, 1)[0], -limit, limit)
        return np.std(block - contrast * domain.ravel())

    for i, block in enumerate(ranges):
        others = np.delete(ranges, i, axis=0)
        assert found.translation[i] == pytest.approx(
            np.sort(((others - block) ** 2).mean(1) ** 0.5)
        )
        assert found.shift[i] == pytest.approx(np.sort((others - block).std(axis=1)))
        assert found.affine[i] == pytest.approx(sorted(fit(block, other) for other in others))
        best = [
            min(fit(block, np.rot90(side, n), 127 / 64) for side in (d, d.T) for n in range(4))
            for d in domains
        ]
        assert found.cross_scale[i] == pytest.approx(sorted(best), abs=0.1)


def test_profile_of_pure_noise_lies_at_sigma():
    found = similarity.profile(with_noise(np.full((400, 400), 30000, np.uint16), 900, 65535))
    assert np.median(found.translation) == pytest.approx(900 * 2**0.5, rel=0.03)
    assert np.median(found.cross_scale) == pytest.approx(900, rel=0.06)
    assert len(found.plot().axes[0].get_legend().get_texts()) == 4


@pytest.mark.parametrize("sigma", [10, 25])
@pytest.mark.parametrize("name", ["camera", "astronaut", "brick", "coffee"])
def test_noise_is_estimated(name, sigma):
    noisy = with_noise(getattr(data, name)(), sigma)
    assert similarity.estimate_noise(noisy) == pytest.approx(sigma, rel=0.15)


def test_a_clean_drawing_has_no_noise_and_is_left_alone():
    drawing = draw.random_shapes((96, 96), 5, rng=1)[0]
    assert similarity.estimate_noise(drawing) < 1e-6
    assert np.array_equal(similarity.denoise(drawing), drawing)


@pytest.mark.parametrize("sigma", [10, 25])
@pytest.mark.parametrize("name", ["camera", "astronaut"])
def test_denoise_beats_non_local_means(name, sigma):
    clean = getattr(data, name)()[60:255, 150:343]
    noisy = with_noise(clean, sigma)
    rival = restoration.denoise_nl_means(
        noisy.astype(float), 5, 6, 0.6 * sigma, sigma=sigma, channel_axis=[None, -1][clean.ndim - 2]
    )
    for given in sigma, None:
        assert psnr(clean, similarity.denoise(noisy, given)) > psnr(clean, rival, data_range=255)


def test_denoise_treats_grey_alike_however_it_is_stored(camera):
    noisy = with_noise(camera[100:200, 200:300], 20)
    expected = similarity.denoise(noisy, 20)
    assert np.array_equal(similarity.denoise(np.dstack([noisy] * 3), 20)[..., 1], expected)
    deep = similarity.denoise(noisy * np.uint16(257), 20 * 257)
    assert psnr(expected, deep / 257, data_range=255) > 45


def test_denoise_keeps_black_black_and_dark_dark():
    assert similarity.denoise(with_noise(np.zeros((64, 64), np.uint8), 25), 25).mean() < 3
    assert (similarity.denoise(np.full((20, 20), 9, np.uint8), 25) == 9).all()


def test_no_noise_keeps_all_sixteen_bits():
    image = np.random.default_rng(0).integers(2**16, size=(20, 20, 3), dtype=np.uint16)
    assert np.array_equal(similarity.denoise(image, 0), image)


@pytest.mark.parametrize("sigma", [0, 20])
@pytest.mark.parametrize(
    "ink", [(150, 150, 150), (160, 90, 20)], ids=["brighter", "same brightness"]
)
def test_edges_follow_outlines(ink, sigma):
    inside = np.zeros((128, 128), bool)
    inside[draw.disk((44, 44), 30)] = inside[80:112, 64:120] = True
    strength = similarity.edges(
        with_noise(np.where(inside[..., None], ink, 90).astype("u1"), sigma)
    )
    outline = segmentation.find_boundaries(inside)
    far = ~ndimage.maximum_filter(outline, 5)
    assert np.quantile(strength[outline], 0.02) > np.quantile(strength[far], 0.999)
    assert strength.max() == 1


def test_edges_are_centred_and_agree_with_sobel(camera):
    step = np.zeros((40, 48), np.uint8)
    step[:, 22:] = 200
    row = similarity.edges(step)[20]
    assert np.average(np.arange(48), weights=row) == pytest.approx(21.5, abs=0.05)
    assert not similarity.edges(step[:, :20]).any()
    strengths = similarity.edges(camera).ravel(), filters.sobel(camera).ravel()
    assert np.corrcoef(strengths)[0, 1] > 0.9


@pytest.mark.parametrize("name", ["camera", "astronaut", "grass"])
def test_watermark_survives_saving_and_needs_its_key(name):
    image = getattr(data, name)()
    marked = similarity.embed(image, MESSAGE, "clé")
    assert psnr(image, marked) > 30
    assert similarity.extract(saved(marked, format="PNG"), 32, "clé") == MESSAGE
    assert wrong_bits(similarity.extract(saved(marked, format="JPEG", quality=75), 32, "clé")) < 4
    assert 96 < wrong_bits(similarity.extract(marked, 32, "cle")) < 160
    assert 96 < wrong_bits(similarity.extract(image, 32, "clé")) < 160


@pytest.mark.parametrize("fill", [np.uint8(0), np.uint8(255), np.uint16(4095), np.uint16(9000)])
def test_a_blank_image_can_be_marked(fill):
    marked = similarity.embed(np.full((131, 150), fill), b"hi", "key")
    assert similarity.extract(marked, 2, "key") == b"hi"


@pytest.mark.parametrize("name", ["checkerboard", "logo", "text"])
def test_hard_edges_can_be_marked(name):
    image = np.asarray(Image.fromarray(getattr(data, name)()).convert("L").resize((512, 512), 0))
    assert similarity.extract(similarity.embed(image, MESSAGE, "key"), 32, "key") == MESSAGE


def test_the_capacity_in_the_error_is_what_fits(camera):
    with pytest.raises(ValueError, match="capacity of 53 bytes"):
        similarity.embed(camera, bytes(54), "key")
    assert similarity.extract(similarity.embed(camera, bytes(53), "key"), 53, "key") == bytes(53)
    with pytest.raises(ValueError, match="capacity of 0 bytes"):
        similarity.extract(camera[:1, :1], 1, "key")


def test_old_watermarks_stay_readable():
    """The reading of an unmarked image changes with any change to the scheme."""
    image = np.frombuffer(hashlib.shake_256().digest(512 * 256), np.uint8).reshape(256, 512)
    assert similarity.extract(image, 8, "key").hex() == "8544f9fb4cd06188"


def test_texture_varies_the_classic_attractor(astronaut):
    image = astronaut[50:149, 150:280]
    plain = fraccodec.decode(fraccodec.encode(image, mode="classic", block=4, step=4, window=32))
    assert np.array_equal(similarity.texture(image, 0, 5), plain)
    slight, again, other = (similarity.texture(image, 0.1, seed) for seed in (1, 1, 2))
    assert np.array_equal(slight, again)
    assert not np.array_equal(slight, other)
    assert 20 < psnr(plain, similarity.texture(image, 0.5, 1)) < psnr(plain, slight) - 6


@pytest.mark.parametrize("count", [1, 2, 3])
def test_cycle_forgets_its_start_and_visits_each_image(count, astronaut):
    images = [i[100:231, 150:299] for i in (astronaut, data.coffee(), data.chelsea())][:count]
    frames = similarity.cycle(images)
    for start in np.zeros_like(images[0]), with_noise(images[0], 200):
        assert np.array_equal(similarity.cycle(images, start=start), frames)
    for image, frame in zip(images, frames, strict=True):
        means = np.asarray(Image.fromarray(image[:130, :148]).reduce(2)).repeat(2, 0).repeat(2, 1)
        assert psnr(image, frame) > max(35, psnr(image[:130, :148], means) + 4)
