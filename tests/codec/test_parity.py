"""Every back end, instruction set and thread count gives the same bytes and the same pixels."""

import functools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from modes import OPTIONS
from skimage import data

import fraccodec
from fraccodec import backends
from fraccodec.container.quadtree import write_tile
from fraccodec.encoder.hybrid import HybridEncoder
from fraccodec.format.header import MAX_QSTEP, MIN_QSTEP
from fraccodec.parallel import Workers
from fraccodec.pixels.planes import layout_of, to_planes

RANDOM = np.random.default_rng(0)
GLYPHS = RANDOM.integers(0, 2, (3, 7, 6)).repeat(2, axis=2) * np.array([255])
PICTURES = {
    "photograph": data.astronaut()[100:164, 180:252],
    "text": np.pad(
        np.block([[GLYPHS[i % 3] for i in range(j, j + 5)] for j in range(5)]), 9
    ).astype(np.uint8),
    "extremes": RANDOM.integers(0, 2, (33, 35, 3), np.uint8) * 255,
    "deep": data.camera()[200:243, 230:261].astype(np.uint16) * 200 + 77,
}
CASES = [
    ("photograph", "hybrid", 30, 5),
    ("photograph", "hybrid", 85, 1),
    ("photograph", "hybrid", 60, 3),
    ("photograph", "maps alone", 50, 5),
    ("photograph", "fractal", 20, 5),
    ("text", "hybrid", 50, 7),
    ("text", "maps alone", 90, 9),
    ("text", "fractal", 10, 3),
    ("extremes", "hybrid", 100, 4),
    ("extremes", "maps alone", 100, 5),
    ("extremes", "fractal", 100, 1),
    ("deep", "fractal", 30, 7),
    ("deep", "hybrid", 70, 9),
]


@functools.cache
def reference(name, mode, quality, effort):
    file = fraccodec.encode(
        PICTURES[name], **OPTIONS[mode], quality=quality, effort=effort, backend="numpy"
    )
    return file, fraccodec.decode(file, backend="numpy")


@pytest.mark.parametrize("case", CASES, ids=str)
def test_the_c_equals_the_reference(native, case):
    (name, mode, quality, effort), (file, pixels) = case, reference(*case)
    assert (
        fraccodec.encode(
            PICTURES[name], **OPTIONS[mode], quality=quality, effort=effort, backend=native
        )
        == file
    )
    np.testing.assert_array_equal(fraccodec.decode(file, backend=native), pixels)


@functools.cache
def tiled(mode):
    image = np.hstack([data.astronaut()[100:230], data.coffee()[100:230, :333]])
    file = fraccodec.encode(image, **OPTIONS[mode], threads=1)
    return image, file, fraccodec.decode(file, threads=1)


@pytest.mark.parametrize("mode", ["maps alone", "fractal", "hybrid"])
def test_several_tiles_come_out_alike_on_any_threads(native, mode):
    image, file, pixels = tiled(mode)
    assert fraccodec.encode(image, **OPTIONS[mode], backend=native, threads=5) == file
    np.testing.assert_array_equal(fraccodec.decode(file, backend=native, threads=5), pixels)


@pytest.mark.parametrize("step", [MIN_QSTEP, 1000, MAX_QSTEP])
@pytest.mark.parametrize("name", ["photograph", "extremes"])
def test_the_encoder_sees_the_planes_that_the_decoder_will(backend, name, step):
    image = PICTURES[name][:32, :32]
    kernels, encoder = backends.select(backend), HybridEncoder(3)
    planes = to_planes(image, layout_of(image))
    code, seen, stream = encoder.choose(
        planes, encoder.search(planes, kernels, Workers()), step, kernels, Workers()
    )
    np.testing.assert_array_equal(backends.select("numpy").reconstruct_hybrid(code), seen)
    assert write_tile(code, kernels, stream) == write_tile(code, kernels)


def test_what_memory_held_before_does_not_matter(monkeypatch):
    image, file, pixels = tiled("hybrid")
    empty, dirt = np.empty, RANDOM.integers(0, 256, 9973, np.uint8)

    def dirty(*arguments, **options):
        array = empty(*arguments, **options)
        array.view(np.uint8).reshape(-1)[:] = np.resize(dirt, array.nbytes)
        return array

    monkeypatch.setattr(np, "empty", dirty)
    assert fraccodec.encode(image, threads=1) == file
    np.testing.assert_array_equal(fraccodec.decode(file, threads=1), pixels)


ANY_OPTIONS = st.one_of(
    st.fixed_dictionaries(
        {"mode": st.just("classic"), "block": st.sampled_from([2, 4, 8, 16, 32])},
        optional={"step": st.sampled_from([2, 6, 64]), "window": st.integers(0, 20)},
    ),
    st.fixed_dictionaries(
        {
            "mode": st.just("fractal"),
            "quality": st.integers(0, 100),
            "effort": st.integers(1, 9),
            "residual": st.just(False),
        }
    ),
    st.fixed_dictionaries(
        {
            "mode": st.just("fractal"),
            "quality": st.integers(0, 100),
            "effort": st.integers(1, 5),
            "maps": st.booleans(),
        }
    ),
    st.fixed_dictionaries(
        {"quality": st.integers(0, 100), "effort": st.integers(1, 6), "maps": st.booleans()}
    ),
)
SHAPES = st.tuples(
    st.integers(1, 24), st.integers(1, 24), st.sampled_from([(), (1,), (2,), (3,), (4,)])
)
DEPTHS = st.sampled_from([(np.uint8, 256), (np.uint8, 3), (np.uint16, 4096), (np.uint16, 65536)])


@settings(max_examples=60, derandomize=True, deadline=None)
@given(SHAPES, DEPTHS, ANY_OPTIONS)
def test_any_shape_depth_and_options_round_trip(shape, depth, options):
    (height, width, channels), (dtype, levels) = shape, depth
    image = np.random.default_rng(height).integers(0, levels, (height, width, *channels), dtype)
    file = fraccodec.encode(image, backend="native", **options)
    assert fraccodec.encode(image, backend="numpy", **options) == file
    pixels = fraccodec.decode(file, backend="native")
    np.testing.assert_array_equal(fraccodec.decode(file, backend="numpy"), pixels, strict=True)
    assert (pixels.shape, pixels.dtype) == (image.shape, image.dtype)
    if channels in [(2,), (4,)]:
        np.testing.assert_array_equal(pixels[..., -1], image[..., -1])
