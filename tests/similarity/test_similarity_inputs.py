"""The tools in fraccodec.similarity on odd images, on each back end, and with bad options."""

import numpy as np
import pytest

from fraccodec import LimitError, UnsupportedImageError, similarity

pytestmark = pytest.mark.filterwarnings("error")

KEEP_SHAPE = {
    "denoise": lambda image, **options: similarity.denoise(image, 10, **options),
    "texture": lambda image, **options: similarity.texture(image, 0.2, 1, **options),
    "cycle": lambda image, **options: similarity.cycle([image[::-1], image], **options)[1],
}
TOOLS = KEEP_SHAPE | {
    "edges": similarity.edges,
    "profile": lambda image, **options: similarity.profile(image, **options).cross_scale,
    "embed": lambda image, **options: similarity.embed(image, b"a", "key", **options),
}
GREY = np.zeros((8, 8), np.uint8)


@pytest.mark.parametrize("peak", [0, 255, 4095, 65535])
@pytest.mark.parametrize(
    "shape", [(1, 1), (1, 2), (1, 37), (41, 1, 3), (3, 5, 1), (7, 9, 2), (17, 13, 4), (9, 105)]
)
def test_any_shape_and_depth(shape, peak):
    dtype = np.uint8 if peak < 256 else np.uint16
    image = np.random.default_rng(0).integers(peak + 1, size=shape, dtype=dtype)
    for tool in KEEP_SHAPE.values():
        result = tool(image)
        assert (result.shape, result.dtype) == (shape, dtype)
        assert result.max() <= max(peak, 255)
        if shape[2:] in [(2,), (4,)]:
            assert np.array_equal(result[..., -1], image[..., -1])
    strength = similarity.edges(image)
    assert strength.shape == shape[:2]
    assert 0 <= strength.min() <= strength.max() <= 1
    assert 0 <= similarity.estimate_noise(image) <= peak
    for errors in similarity.profile(image).models().values():
        assert 0 <= errors.min() <= errors.max() <= peak


@pytest.mark.parametrize("tool", TOOLS)
def test_back_ends_and_threads_agree(tool, backend, camera):
    image = camera[100:181, 200:310]
    expected = TOOLS[tool](image, threads=1)
    assert np.array_equal(TOOLS[tool](image, backend=backend, threads=3), expected)


@pytest.mark.parametrize("tool", TOOLS)
def test_memory_layout_does_not_matter(tool, astronaut):
    image = astronaut[100:196, 200:296] * np.uint16(16)
    awkward = np.asfortranarray(image[::-1].astype(">u2"))[::-1]
    awkward.flags.writeable = False
    assert np.array_equal(TOOLS[tool](awkward), TOOLS[tool](image))


@pytest.mark.parametrize("tool", TOOLS)
def test_floats_huge_images_and_unknown_back_ends_are_refused(tool, camera):
    with pytest.raises(UnsupportedImageError, match="uint8"):
        TOOLS[tool](camera / 255)
    with pytest.raises(LimitError, match="cut it"):
        TOOLS[tool](np.broadcast_to(np.uint8(0), (20_000, 20_000)))
    with pytest.raises(ValueError, match="backend"):
        TOOLS[tool](camera, backend="abacus")


@pytest.mark.parametrize(
    ("tool", "arguments", "cause"),
    [
        (similarity.denoise, (GREY, -1), "sigma"),
        (similarity.denoise, (GREY, float("nan")), "sigma"),
        (similarity.profile, (GREY, 7), "block"),
        (similarity.texture, (GREY, 1.5, 0), "amount"),
        (similarity.texture, (GREY, 0.5, None), "seed"),
        (similarity.embed, (GREY, "text", "key"), "bytes"),
        (similarity.embed, (GREY, b"", "key"), "empty"),
        (similarity.embed, (GREY, b"a", b"key"), "key"),
        (similarity.extract, (GREY, 0, "key"), "length"),
        (similarity.cycle, ([],), "at least one"),
        (similarity.cycle, ("a.png",), "list"),
    ],
)
def test_bad_options_are_named(tool, arguments, cause):
    with pytest.raises(ValueError, match=cause):
        tool(*arguments)


def test_a_cycle_names_the_image_that_differs():
    with pytest.raises(UnsupportedImageError, match="image 2 is 8×4 grey, but image 1 is 8×8 grey"):
        similarity.cycle([GREY, GREY[:4]])
