"""Every kind of image comes back as a viewer shows it, or a message names the cause."""

import io
import struct
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import tifffile
from image_files import losses, opened, png, saved, tiff
from PIL import Image, ImageCms

import fraccodec
from fraccodec.images.intake import take

pytestmark = pytest.mark.filterwarnings("error::UserWarning")  # no notice but those expected

Y, X = np.mgrid[:24, :40]
RGB = np.dstack([40 + 4 * X, 200 - 5 * Y, 60 + 2 * X + 3 * Y]).astype(np.uint8)
GREY = RGB[..., 2]
ALPHA = np.random.default_rng(1).integers(0, 256, GREY.shape, np.uint8)
DEEP = RGB.astype(np.uint16) * 256 + ALPHA[..., None]
DEEP_ALPHA = np.random.default_rng(2).integers(0, 65536, GREY.shape, np.uint16)


def best(mode):
    return {"mode": mode} | ({"block": 2} if mode == "classic" else {"quality": 100})


def assert_shows(actual, expected):
    """Colour is close, and alpha exact."""
    assert (actual.shape, actual.dtype) == (expected.shape, expected.dtype)
    actual, expected = np.atleast_3d(actual), np.atleast_3d(expected)
    if expected.shape[2] % 2 == 0:
        assert np.array_equal(actual[..., -1], expected[..., -1])
    assert np.abs(actual.astype(int) - expected).mean() < 0.02 * max(255, expected[..., 0].max())


def keyed(colour, shows):
    return np.dstack([colour, shows * colour.dtype.type(np.iinfo(colour.dtype).max)])


def paletted(mode="P"):
    image = Image.fromarray(X.astype(np.uint8))
    image.putpalette(RGB[0].tobytes())
    return image.convert(mode)


def planar(samples, **options):
    return tiff(np.moveaxis(samples, -1, 0), photometric="rgb", planarconfig="separate", **options)


DEEP_GREY, DEEP_RGBA = DEEP[..., 2], np.dstack([DEEP, DEEP_ALPHA])
RGBA, GREY_ALPHA = np.dstack([RGB, ALPHA]), np.dstack([GREY, ALPHA])
BILEVEL, NIBBLES = (X >= 16).astype(np.uint8), (X // 8 + 11).astype(np.uint8)
FILES = {
    "grey": (saved(GREY, "PNG"), GREY),
    "RGB JPEG": (saved(RGB, "JPEG", quality=100, progressive=True), RGB),
    "BMP": (saved(RGB, "BMP"), RGB),
    "icon": (saved(RGBA, "ICO", sizes=[(40, 24)], bitmap_format="bmp"), RGBA),
    "bilevel": (png(BILEVEL, 1), BILEVEL * 255),
    "palette": (saved(paletted(), "GIF"), RGB[0][X]),
    "YCbCr TIFF": (saved(Image.fromarray(RGB).convert("YCbCr"), "TIFF"), RGB),
    "planar TIFF": (planar(RGB), RGB),
    "RGBA WebP": (saved(RGBA, "WEBP", lossless=True, exact=True), RGBA),
    "grey and alpha": (saved(GREY_ALPHA, "PNG"), GREY_ALPHA),
    "palette and alpha": (saved(paletted("PA"), "TIFF"), keyed(RGB[0][X], X >= 0)),
    "transparent index": (saved(paletted(), "GIF", transparency=3), keyed(RGB[0][X], X != 3)),
    "palette of alphas": (
        saved(paletted(), "PNG", transparency=ALPHA[0].tobytes()),
        np.dstack([RGB[0][X], ALPHA[0][X]]),
    ),
    "transparent grey": (saved(GREY, "PNG", transparency=90), keyed(GREY, GREY != 90)),
    "transparent colour": (saved(RGB, "PNG", transparency=(40, 200, 60)), keyed(RGB, X + Y > 0)),
    "transparent bit": (png(BILEVEL, 1, b"tRNS\0\1"), keyed(BILEVEL * 255, BILEVEL != 1)),
    "transparent nibble": (png(NIBBLES, 4, b"tRNS\0\x0c"), keyed(NIBBLES * 17, NIBBLES != 12)),
    "transparent 16-bit colour": (
        png(DEEP, 16, b"tRNS" + DEEP[0, 0].astype(">u2").tobytes()), keyed(DEEP, X + Y > 0)
    ),
    "16-bit PNG": (png(DEEP_GREY, 16), DEEP_GREY),
    "12 of 16 bits": (png(DEEP_GREY >> 4, 16), DEEP_GREY >> 4),
    "16-bit PGM": (b"P5 40 24 65535\n" + DEEP_GREY.astype(">u2").tobytes(), DEEP_GREY),
    "16-bit PPM": (b"P6\n#a 1\n40 24\n65535\n" + DEEP.astype(">u2").tobytes(), DEEP),
    "little-endian TIFF": (tiff(DEEP_GREY, byteorder="<"), DEEP_GREY),
    "big-endian TIFF": (tiff(DEEP_GREY, byteorder=">"), DEEP_GREY),
    "white-is-zero TIFF": (tiff(~DEEP_GREY, photometric="miniswhite"), DEEP_GREY),
    "16-bit grey and alpha": (png(DEEP_RGBA[..., 2:], 16), DEEP_RGBA[..., 2:]),
    "16-bit RGBA PNG": (png(DEEP_RGBA, 16), DEEP_RGBA),
    "16-bit RGBA TIFF": (tiff(DEEP_RGBA, byteorder=">", tile=(16, 16)), DEEP_RGBA),
    "16-bit planar TIFF": (planar(DEEP), DEEP),
    "deflated 16-bit TIFF": (tiff(DEEP_RGBA, compression="zlib", predictor=True), DEEP_RGBA),
}  # fmt: skip


@pytest.mark.parametrize("kind", FILES)
def test_files_come_back_as_shown(command, kind, mode):
    file, expected = FILES[kind]
    data = fraccodec.encode(image := opened(file), **best(mode))
    assert_shows(fraccodec.decode(data), expected)
    assert fraccodec.encode(image, **best(mode)) == data  # though Pillow may have loaded it now

    Path("in").write_bytes(file)
    options = [f"--{name}={value}" for name, value in best(mode).items()]
    assert not losses(command("compress", "in", *options)) + command("decompress", "in.frac").stderr
    assert Path("in.frac").read_bytes() == data
    with Image.open("in.png") as written:
        assert np.array_equal(take(written, 1000)[0], fraccodec.decode(data))


@pytest.mark.parametrize("pillow_mode", ["YCbCr", "HSV", "RGBX", "RGBa"])
def test_modes_that_live_only_in_memory(pillow_mode, mode):
    image = Image.fromarray(RGB).convert("RGBA" if pillow_mode == "RGBa" else "RGB")
    data = fraccodec.encode(image.convert(pillow_mode), **best(mode))
    assert_shows(fraccodec.decode(data), np.asarray(image))


@pytest.mark.parametrize("shape", [(1, 1), (1, 67), (67, 1, 3), (3, 2, 1), (13, 17, 2), (5, 31, 4)])
def test_any_size_comes_back(shape, mode):
    image = np.full(shape, 90, np.uint8)
    assert_shows(fraccodec.decode(fraccodec.encode(image, mode=mode)), image)


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_extreme_pictures_decode(dtype, mode):
    peak = np.iinfo(dtype).max
    for value in (0, peak // 2, peak):
        flat = np.full((24, 40, 3), value, dtype)
        assert_shows(fraccodec.decode(fraccodec.encode(flat, **best(mode))), flat)
    for busy in ((X + Y) % 2 * peak, np.random.default_rng(3).integers(0, peak, X.shape)):
        with np.errstate(all="raise"):
            decoded = fraccodec.decode(fraccodec.encode(busy.astype(dtype), **best(mode)))
        assert abs(decoded.mean() - busy.mean()) < 0.02 * peak
        assert (decoded - busy).std() <= 1.01 * busy.std()  # no worse than a flat picture


def cmyk_profile():
    """A press whose every ink mix comes out a neutral grey, darker with black ink."""
    ramps, unit = bytes(range(256)), np.eye(3, dtype=">i4") * 65536
    grid = bytes(value for corner in range(16) for value in (0 if corner % 2 else 255, 128, 128))
    table = b"mft1" + bytes(4) + bytes([4, 3, 2, 0]) + unit.astype(">i4").tobytes()
    table += ramps * 4 + grid + ramps * 3
    header = struct.pack(">I4xI12s12x4s88x", 144 + len(table), 0x02100000, b"prtrCMYKLab ", b"acsp")
    return header + struct.pack(">I4sII", 1, b"A2B0", 144, len(table)) + table


CMYK, PALE = Image.fromarray(RGB).convert("CMYK"), np.full_like(RGB, 255)
FRAMES = {"save_all": True, "append_images": [Image.fromarray(~RGB)], "lossless": True}
NOTICES = {
    "CMYK": (saved(CMYK, "JPEG", quality=100), RGB, "CMYK.*formula"),
    "CMYK, bad profile": (saved(CMYK, "TIFF", icc_profile=b"junk"), RGB, "CMYK.*formula"),
    "CMYK, profile": (saved(CMYK, "TIFF", icc_profile=cmyk_profile()), PALE, "through its profile"),
    "Lab": (saved(Image.fromarray(RGB).convert("LAB"), "TIFF"), RGB, "Lab"),
    "16-bit SGI": (saved(RGB, "SGI", bpc=2), RGB, "reduced"),
    "icon sizes": (saved(RGBA, "ICO", sizes=[(16, 16), (40, 24)]), RGBA, "largest"),
} | {
    f"{kind} frames": (saved(RGB, kind, **FRAMES), RGB, "several frames")
    for kind in ("GIF", "PNG", "TIFF", "WEBP", "MPO")
}


@pytest.mark.parametrize("kind", NOTICES)
def test_conversions_come_with_a_notice(command, kind, mode):
    file, expected, words = NOTICES[kind]
    with pytest.warns(UserWarning, match=words) as caught:
        data = fraccodec.encode(opened(file), **best(mode))
    assert_shows(fraccodec.decode(data), expected)
    assert fraccodec.info(data).metadata.icc_profile is None
    assert caught[0].filename == __file__
    Path("in").write_bytes(file)
    assert losses(command("compress", "in", "--mode", mode)) == f"in: {caught[0].message}\n"


def test_deep_colour_that_pillow_has_loaded_comes_with_a_notice():
    (image := opened(png(DEEP, 16))).load()
    with pytest.warns(UserWarning, match="16-bit samples were reduced"):
        fraccodec.encode(image)


def test_png_gamma_becomes_a_profile():
    linear = png(np.full((4, 4, 3), 128), 8, b"gAMA" + struct.pack(">I", 100_000))
    profile = fraccodec.info(fraccodec.encode(opened(linear))).metadata.icc_profile
    shown = ImageCms.profileToProfile(
        opened(linear), io.BytesIO(profile), ImageCms.createProfile("sRGB")
    )
    assert shown.getpixel((0, 0)) == pytest.approx((188,) * 3, abs=1)  # half the light, in sRGB
    usual = png(RGB, 8, b"gAMA" + struct.pack(">I", 45_455))
    assert fraccodec.info(fraccodec.encode(opened(usual))).metadata.icc_profile is None
    deep = png(DEEP_RGBA[..., 2:], 16, b"gAMA" + struct.pack(">I", 100_000))
    assert fraccodec.info(fraccodec.encode(opened(deep))).metadata.icc_profile[16:20] == b"GRAY"


@pytest.mark.parametrize(
    ("image", "advice"),
    [
        (GREY / 255, "float32"),
        (GREY.astype(np.int32), "astype"),
        (GREY.astype(np.uint32), "astype"),
        (GREY > 9, "255"),
        (GREY[0], "reshape"),
        (RGB[None], "one picture at a time"),
        (np.moveaxis(RGB, -1, 0), "moveaxis"),
        (GREY[:0], "at least one pixel"),
        (np.ma.masked_less(GREY, 99), "filled"),
        ("photo.png", "Image.open"),
        (None, "asarray"),
    ],
)
def test_other_arrays_are_refused_with_advice(image, advice, mode):
    with pytest.raises(fraccodec.UnsupportedImageError, match=advice):
        fraccodec.encode(image, mode=mode)


def test_files_of_wider_whole_numbers_are_refused_with_advice(command):
    Path("in.tif").write_bytes(file := tiff(X.astype("i4") * 1000 - 70000))
    with pytest.raises(fraccodec.UnsupportedImageError, match="convert"):
        fraccodec.encode(opened(file))
    assert "convert" in command("compress", "in.tif", status=1).stderr


def test_a_tiff_that_pillow_cannot_open_is_refused_with_advice(command):
    Path("in.tif").write_bytes(tiff(GREY / 255))
    assert "float32" in command("compress", "in.tif", status=1).stderr


@pytest.mark.parametrize(
    "file",
    [tiff(RGB, compression="zlib"), saved(RGB, "TIFF", compression="tiff_lzw")],
    ids=["pixels", "tags"],
)
def test_a_cut_tiff_gives_one_line(command, capfd, file):
    Path("in.tif").write_bytes(file[:-300])
    assert command("compress", "in.tif", status=1).stderr.count("\n") == 1
    assert not capfd.readouterr().err  # where libtiff writes


class DeviceArray:
    """As CuPy's: it refuses to become a NumPy array unless it is asked by name."""

    __cuda_array_interface__ = None
    shape = RGB.shape

    def __array__(self, *args, **options):
        raise TypeError("implicit conversion is not allowed")

    def get(self):
        return RGB


def test_layout_in_memory_does_not_matter(mode):
    broadcast = np.broadcast_to(RGB[:1], RGB.shape)
    for view in (
        RGB[::2, 3:],
        RGB[::-1, :, ::-1],
        broadcast,
        RGBA.copy("F"),
        DEEP_RGBA.astype(">u2"),
    ):
        view.flags.writeable = False
        plain = np.array(view, view.dtype.newbyteorder("="), order="C")
        assert fraccodec.encode(view, mode=mode) == fraccodec.encode(plain, mode=mode)
        assert np.array_equal(view, plain)
    assert fraccodec.encode(DeviceArray(), mode=mode) == fraccodec.encode(RGB, mode=mode)


def test_a_large_pillow_image_is_copied_once():
    image = Image.fromarray(np.tile(RGB, (80, 60, 1)))
    tracemalloc.start()
    pixels, _ = take(image, 2**28)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.3 * pixels.nbytes
    assert np.array_equal(pixels, image)


def test_our_pixel_limit_is_the_one_that_counts(command, monkeypatch, mode):
    Path("in.png").write_bytes(saved(GREY, "PNG"))
    with pytest.raises(fraccodec.LimitError, match="max_pixels"):
        fraccodec.encode(np.broadcast_to(GREY[0, 0], (10**5, 10**5)), mode=mode)
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", 10)
    for limit in (959, 100):
        refusal = command("compress", "in.png", "--max-pixels", limit, status=1).stderr
        assert refusal.count("\n") == refusal.count("--max-pixels") == 1
    assert not losses(command("compress", "in.png", "--mode", mode, "--max-pixels", 960))
    assert (
        "959" in command("decompress", "in.frac", "out.png", "--max-pixels", 959, status=1).stderr
    )


@pytest.mark.parametrize("extension", ["jpg", "bmp", "ppm", "gif"])
def test_output_without_alpha_is_laid_on_white_with_a_notice(command, extension, mode):
    Path("in.frac").write_bytes(fraccodec.encode(keyed(GREY, X < 16), **best(mode)))
    assert "alpha" in command("decompress", "in.frac", f"out.{extension}").stderr
    with Image.open(f"out.{extension}") as written:
        assert_shows(np.asarray(written.convert("L")), np.where(X < 16, GREY, 255))


@pytest.mark.parametrize("bits", [12, 16])
def test_output_keeps_its_depth_or_says_so(command, bits, mode):
    Path("in.frac").write_bytes(fraccodec.encode(DEEP_GREY >> 16 - bits, **best(mode)))
    assert not command("decompress", "in.frac", "out.tif").stderr
    assert_shows(tifffile.imread("out.tif"), DEEP_GREY >> 16 - bits)
    assert "to 8 bits" in command("decompress", "in.frac", "out.bmp").stderr
    assert_shows(np.asarray(opened(Path("out.bmp").read_bytes())), GREY)
