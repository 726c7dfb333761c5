"""Where a file's numbers are not the colours shown, exact goals keep them or name the change."""

import io
import json
import re
import sys
from pathlib import Path

import imagecodecs
import numpy as np
import pillow_heif
import pytest
import rasterio
import tifffile
from image_files import losses, opened, png, saved, tiff
from PIL import Image
from writers import PLACE, bmp, fits_file, gdal, jpeg_2000, netpbm

import fraccodec
import fraccodec.pillow

pytestmark = pytest.mark.filterwarnings("ignore:::rasterio")

Y, X = np.mgrid[:32, :40]
CLASSES = np.array([0, 11, 21, 41, 42, 90], np.uint8)[(X // 7 + Y // 9) % 6]
TABLE = np.random.default_rng(0).integers(0, 256, (256, 3), np.uint8)
TABLE[[5, 200]] = TABLE[21]  # unused indices of a colour that is in use
QUARTERS = (X // 10).astype(np.uint8)
RAMP = (X * 100 + Y * 6).astype(np.uint16)
EXACT_GOALS = [["--lossless"], ["--max-error", 3]]


def indexed(indices=CLASSES, table=TABLE):
    image = Image.fromarray(indices)
    image.putpalette(table.tobytes())
    return image


def archive(command, file, *goal):
    """Compress a folder of one file. The decoded pixels, the notices, and whether it is safe."""
    Path("in").mkdir(exist_ok=True)
    Path("in/a.img").write_bytes(file)
    result = command("compress", "in", "out", "--force", "--json", *goal or ["--lossless"])
    report = json.loads(result.stdout)
    assert report["keep"] == ([] if report["safe_to_delete"] else ["in/a.img"])
    pixels = fraccodec.decode(Path("out/a.frac").read_bytes())
    return pixels, losses(result), report["safe_to_delete"]


def restored(command, name, *options):
    """The notices of decompressing that file."""
    return command("decompress", "out/a.frac", name, "--force", *options).stderr


def gdal_reads(name):
    with rasterio.open(name) as dataset:
        return dataset.read(1), dataset.nodata


@pytest.mark.parametrize("goal", EXACT_GOALS, ids=str)
@pytest.mark.parametrize("kind", ["PNG", "GIF", "TIFF", "BMP"])
def test_a_label_mask_comes_back_with_its_indices(command, kind, goal):
    pixels, notices, is_safe = archive(command, saved(indexed(), kind, optimize=False), *goal)
    assert (notices, is_safe) == ("", True)
    assert np.array_equal(pixels, TABLE[CLASSES])
    for name in "a.png", "a.gif", "a.tif", "a.bmp":
        assert "ind" not in restored(command, name)
        with Image.open(name) as image:
            assert image.mode == "P"
            assert np.array_equal(image, CLASSES)
            assert np.array_equal(image.convert("RGB"), TABLE[CLASSES])


def test_the_indices_are_there_in_python_and_in_a_region(command):
    data = fraccodec.encode(indexed(), lossless=True, metadata=fraccodec.Metadata())
    palette = fraccodec.info(data).metadata.palette
    assert np.array_equal(palette.indices(fraccodec.decode(data)), CLASSES)
    with pytest.raises(ValueError, match="not in its palette"):
        palette.indices(fraccodec.decode(data) ^ 1)
    Path("a.frac").write_bytes(data)
    command("decompress", "a.frac", "--region", "3,4,30,20")
    assert np.array_equal(Image.open("a.png"), CLASSES[4:20, 3:30])


def test_two_classes_of_one_colour_are_named(command):
    table = TABLE.copy()
    table[42] = table[41]
    pixels, notices, is_safe = archive(command, saved(indexed(table=table), "PNG"))
    assert "41 and 42" in notices
    assert not is_safe
    assert np.array_equal(pixels, table[CLASSES])
    restored(command, "a.png")
    assert np.array_equal(Image.open("a.png"), np.where(CLASSES == 42, 41, CLASSES))


@pytest.mark.parametrize("output", [("a.webp",), ("a.png", "--scale", "1/2")], ids=str)
def test_an_output_without_the_indices_says_so(command, output):
    archive(command, saved(indexed(), "PNG"))
    assert "indices" in restored(command, *output)


@pytest.mark.parametrize(
    ("options", "reason"),
    [({"quality": 50}, "only lossless"), ({"lossless": True}, "other colours")],
)
def test_a_palette_that_cannot_serve_is_left_out_with_a_notice(options, reason):
    metadata = fraccodec.Metadata(palette=fraccodec.Palette([(1, 2, 3, 255)]))
    with pytest.warns(UserWarning, match=reason):
        data = fraccodec.encode(TABLE[CLASSES], metadata=metadata, **options)
    assert fraccodec.info(data).metadata.palette is None


def test_a_mask_that_a_quality_keeps_exactly_is_not_safe_without_its_indices(command):
    busy = np.random.default_rng(1).choice(np.unique(CLASSES), X.shape)
    pixels, _, is_safe = archive(command, saved(indexed(busy), "PNG"), "-q", 90)
    assert np.array_equal(pixels, TABLE[busy])
    assert not is_safe


def test_a_map_of_classes_keeps_its_no_data_index(command):
    file = gdal(CLASSES, "GTiff", TABLE, photometric="palette", nodata=21, **PLACE)
    assert archive(command, file)[1:] == ("", True)
    assert not restored(command, "a.tif")
    values, nodata = gdal_reads("a.tif")
    assert (values.tolist(), nodata) == (CLASSES.tolist(), 21)
    assert "21 as no-data" in restored(command, "a.png")


@pytest.mark.parametrize("bits", [2, 3, 4])
def test_a_geotiff_of_few_bits_keeps_its_numbers_and_its_mask(command, bits):
    file = gdal(QUARTERS, "GTiff", nbits=bits, nodata=3, **PLACE)
    assert np.array_equal(archive(command, file)[0], QUARTERS)
    restored(command, "a.tif")
    values, nodata = gdal_reads("a.tif")
    assert (values.tolist(), nodata) == (QUARTERS.tolist(), 3)
    shown = np.rint(QUARTERS / (2**bits - 1) * 255)
    restored(command, "a.png")
    for name in "out/a.frac", "a.png":
        assert np.array_equal(Image.open(name).convert("L"), shown)
    assert np.array_equal(gdal_reads("a.png")[0], QUARTERS)


@pytest.mark.parametrize(
    ("layout", "given"),
    [
        ({"nbits": 2, "nodata": 3}, []),
        ({"nbits": 2}, ["--nodata", 3]),
        ({"photometric": "miniswhite", "nodata": 3}, []),
        ({"photometric": "miniswhite"}, ["--nodata", 3]),
    ],
    ids=str,
)
def test_a_lossy_goal_moves_the_no_data_value_with_the_greys(command, layout, given):
    _, notices, _ = archive(command, gdal(QUARTERS, "GTiff", **layout), "-q", 50, *given)
    assert "no-data value 3 is now" in notices
    restored(command, "a.tif")
    values, nodata = gdal_reads("a.tif")
    assert np.array_equal(values == nodata, QUARTERS == 3)


@pytest.mark.parametrize(
    ("values", "bits"),
    [
        (RAMP.astype("i2") - 1000, 16),
        (RAMP.astype("i2") - 2048, 12),
        (QUARTERS.astype("i1") - 2, 5),
        (RAMP, 12),
        (QUARTERS, 3),
        (np.dstack([RAMP, RAMP // 2, RAMP // 3]), 12),
    ],
    ids=["signed", "signed 12", "signed 5", "12", "3", "colour 12"],
)
def test_jpeg_2000_keeps_its_numbers(command, values, bits):
    file = jpeg_2000(values, bits)
    pixels, notices, _ = archive(command, file)
    assert (pixels.dtype, pixels.tolist(), notices) == (values.dtype, values.tolist(), "")
    assert np.array_equal(fraccodec.decode(fraccodec.encode(opened(file), lossless=True)), values)


def test_jpeg_2000_of_twenty_bits_is_kept_if_it_fits_and_named_if_not(command, monkeypatch):
    small, large = (jpeg_2000(RAMP.astype("u4") << shift, 20) for shift in (0, 8))
    pixels, _, is_safe = archive(command, small)
    assert (pixels.tolist(), is_safe) == (RAMP.tolist(), False)
    pixels, notices, is_safe = archive(command, large)
    assert (pixels.tolist(), is_safe) == ((RAMP << 4).tolist(), False)
    assert "reduced to 16 bits" in notices
    monkeypatch.setitem(sys.modules, "imagecodecs", None)
    assert "reduced to 16 bits; to keep them, pip install" in archive(command, small)[1]


@pytest.mark.parametrize(("white", "channels"), [(20, 1), (20, 3), (1000, 1), (1000, 3)])
def test_netpbm_keeps_its_numbers_and_its_maximum(command, white, channels):
    values = np.dstack([(X * Y + shift) % (white + 1) for shift in range(channels)]).squeeze()
    pixels, notices, is_safe = archive(command, netpbm(values, white))
    assert (pixels.tolist(), notices, is_safe) == (values.tolist(), "", True)
    assert not restored(command, "a.ppm")
    assert Path("a.ppm").read_bytes().split(maxsplit=4) == netpbm(values, white).split(maxsplit=4)
    restored(command, "a.bmp")
    shown = np.asarray(Image.open("a.bmp").convert("RGB"))[..., 0]
    assert abs(shown - np.atleast_3d(values)[..., 0] / white * 255).max() <= 0.5


def test_a_loaded_pgm_keeps_its_numbers_unless_it_was_changed(tmp_path):
    (path := tmp_path / "labels.pgm").write_bytes(netpbm(QUARTERS, 20))
    (image := Image.open(path)).load()
    assert np.array_equal(fraccodec.decode(fraccodec.encode(image, lossless=True)), QUARTERS)
    image.putpixel((0, 0), 1)
    with pytest.warns(UserWarning, match="0 to 20 were stretched"):
        assert np.array_equal(fraccodec.decode(fraccodec.encode(image, lossless=True)), image)


def coast():
    return np.where(X < 15, 0, 900 + RAMP // 8).astype(np.int16)


def highlights():
    return np.where(X + Y < 9, 65535, RAMP).astype(np.uint16)


@pytest.mark.parametrize("goal", [*EXACT_GOALS, ["-q", 50]], ids=str)
@pytest.mark.parametrize("make", [coast, highlights])
def test_only_a_no_data_value_that_was_given_or_declared_becomes_a_tag(command, make, goal):
    fill = int((values := make())[0, 0])
    assert np.array_equal(archive(command, tiff(values), *goal)[0] == fill, values == fill)
    assert "guessed, not declared" in command("info", "out/a.frac").stdout
    assert "nodata" not in Image.open("out/a.frac").info
    restored(command, "a.tif")
    assert gdal_reads("a.tif")[1] is None
    for file, given in (tiff(values), ["--nodata", fill]), (gdal(values, "GTiff", nodata=fill), []):
        archive(command, file, *goal, *given)
        restored(command, "a.tif")
        assert gdal_reads("a.tif")[1] == fill


@pytest.mark.parametrize(
    "values",
    [RAMP.astype("i2") - 100, RAMP * 16, QUARTERS.astype("i1") - 2, RAMP.astype("i4") - 100],
    ids=lambda values: values.dtype.name,
)
def test_fits_keeps_its_signs_and_offsets(command, values):
    pixels, notices, is_safe = archive(command, file := fits_file(values))
    assert np.array_equal(pixels[::-1], values)  # FITS starts with the lowest row
    assert "FITS header" in notices
    assert not is_safe
    with pytest.warns(UserWarning, match="FITS header|32-bit"):
        assert np.array_equal(
            fraccodec.decode(fraccodec.encode(opened(file), lossless=True)), pixels
        )


def test_fits_names_its_scaling_and_keeps_its_blank(command):
    file = fits_file(values := RAMP.astype("i2"), BLANK=6, BUNIT="K").replace(
        b"BUNIT   = 'K       '", b"BSCALE  =      2.5D0"
    )
    pixels, notices, _ = archive(command, file)
    assert np.array_equal(pixels[::-1], values)
    assert "BSCALE 2.5" in notices
    assert fraccodec.info(Path("out/a.frac").read_bytes()).nodata == 6
    (image := opened(file)).load()
    with pytest.warns(UserWarning, match="FITS") as caught:
        fraccodec.encode(image, lossless=True)
    assert "without their sign" in str(caught[0].message)


@pytest.mark.parametrize("dtype", ["u4", "u8"])
def test_the_highest_wide_value_is_refused_and_does_not_become_minus_one(command, dtype):
    (values := RAMP.astype(dtype))[0, 0] = np.iinfo(dtype).max
    Path("a.tif").write_bytes(tiff(values))
    assert f"{values.max():,}" in command("compress", "a.tif", "--lossless", status=1).stderr
    if dtype == "u4":
        (image := Image.open("a.tif")).load()
        with pytest.raises(fraccodec.UnsupportedImageError, match="4,294,967,295"):
            fraccodec.encode(image, lossless=True)
    assert np.array_equal(archive(command, tiff(RAMP.astype(dtype)))[0], RAMP)


@pytest.mark.parametrize("dtype", ["u1", "i2"])
def test_a_mask_is_named_and_overviews_are_not(command, dtype):
    values = QUARTERS.astype(dtype)
    _, notices, is_safe = archive(command, gdal(values, "GTiff", mask=X > 9, overviews=[2]))
    assert ("the mask" in notices, "frames" in notices, is_safe) == (True, False, False)
    assert archive(command, gdal(values, "GTiff", overviews=[2, 4]))[1:] == ("", True)


def test_the_gaps_of_a_sparse_tiff_are_its_no_data_value(command):
    values = np.where(Y < 16, 7, X).astype(np.uint8)
    tiles = {"tiled": True, "blockxsize": 16, "blockysize": 16, "sparse_ok": True}
    assert np.array_equal(archive(command, gdal(values, "GTiff", nodata=7, **tiles))[0], values)


def test_grey_and_alpha_in_planes_keep_their_alpha(command):
    values = np.dstack([CLASSES, X]).astype(np.uint8)
    file = gdal(values, "GTiff", interleave="band", alpha="yes", compress="lzw")
    assert np.array_equal(archive(command, file)[0], values)


@pytest.mark.parametrize("layout", [{"bigtiff": True, "byteorder": ">"}, {"compression": "zstd"}])
@pytest.mark.parametrize("values", [RAMP, TABLE[CLASSES], X > 9], ids=["grey", "RGB", "bilevel"])
def test_a_tiff_that_tifffile_reads_is_read(command, values, layout):
    pixels, notices, is_safe = archive(command, tiff(values, description="Mine", **layout))
    assert (notices, is_safe) == ("", True)
    restored(command, "a.tif")
    with tifffile.TiffFile("a.tif") as file:
        assert np.array_equal(file.asarray(), values)
        assert file.pages.first.description == "Mine"
    assert pixels.shape == values.shape


@pytest.mark.parametrize(
    ("start", "words"),
    [
        (b"\x89HDF\r\n\x1a\n", "HDF5.*h5py"),
        (bytes(512) + b"\x89HDF\r\n\x1a\n", "HDF5.*h5py"),
        (b"CDF\1", "netCDF.*xarray"),
        (b"GRIB\0\0\0\1", "GRIB.*cfgrib"),
        (bytes(128) + b"DICM", "DICOM.*pydicom"),
        (b"\x93NUMPY", "NumPy.*numpy.load"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_file_of_arrays_is_told_what_it_is(command, start, words):
    Path("a.dat").write_bytes(start + bytes(999))
    message = command("compress", "a.dat", status=1).stderr
    assert re.search(words, message)
    assert "damaged" not in message


def test_an_hdf5_file_that_pillow_opened_is_told_so_too():
    with pytest.raises(fraccodec.UnsupportedImageError, match="HDF5"):
        fraccodec.encode(opened(b"\x89HDF\r\n\x1a\n" + bytes(99)))


@pytest.mark.parametrize("goal", [["--lossless"], ["-q", 90]], ids=str)
@pytest.mark.parametrize(("kind", "channels"), [("PNG", 2), ("PNG", 3), ("PNG", 4), ("TIFF", 3)])
def test_dark_deep_colour_stays_as_dark_as_it_is_shown(command, kind, channels, goal):
    values = np.dstack([RAMP * 4] * channels)
    values[..., -1] = 65535 if channels % 2 == 0 else RAMP
    archive(command, png(values, 16) if kind == "PNG" else tiff(values), *goal)
    restored(command, "a.jpg")
    with pytest.warns(UserWarning, match="16-bit"):
        shown = Image.open("out/a.frac").convert("RGB")
    for image in shown, Image.open("a.jpg").convert("RGB"):
        assert abs(np.asarray(image)[..., 0] - values[..., 0] / 257).mean() < 1.5


@pytest.mark.parametrize(
    ("chunk", "is_linear"),
    [
        (b"gAMA" + (100_000).to_bytes(4), True),
        (b"cICP\1\x08\0\1", True),
        (b"gAMA" + (55_556).to_bytes(4), False),
        (b"cICP\x09\x10\0\1", False),
    ],
)
@pytest.mark.parametrize("channels", [1, 3])
def test_linear_light_has_a_notice_when_tuned_for_the_eye(command, chunk, is_linear, channels):
    file = png(np.dstack([RAMP * 16] * channels), 16, chunk)
    assert ("linear light" in archive(command, file, "--tune", "visual")[1]) == is_linear
    assert not archive(command, file, "--tune", "psnr")[1]


def test_the_one_of_two_namesakes_that_can_be_read_is_converted(command, monkeypatch):
    Path("in").mkdir()
    pillow_heif.from_pillow(indexed().convert("RGB")).save(file := io.BytesIO())
    Path("in/IMG_7.HEIC").write_bytes(file.getvalue())
    Path("in/IMG_7.jpg").write_bytes(jpeg := saved(TABLE[CLASSES], "JPEG"))
    monkeypatch.setitem(sys.modules, "pillow_heif", None)
    report = json.loads(command("compress", "in", "out", "--lossless", "--json", status=1).stdout)
    assert (report["converted"], report["keep"]) == (1, ["in/IMG_7.HEIC"])
    pixels = fraccodec.decode(Path("out/IMG_7.frac").read_bytes())
    assert np.array_equal(pixels, imagecodecs.jpeg8_decode(jpeg))


@pytest.mark.parametrize(("bits", "greys"), [(4, [0, 255]), (8, [0, 255]), (4, range(16))], ids=str)
def test_a_bmp_with_a_grey_palette_is_read_at_its_own_depth(command, bits, greys):
    indices = (X * Y % len(greys)).astype(np.uint8)
    pixels, notices, _ = archive(command, bmp(indices, bits, np.c_[greys, greys, greys]))
    assert (pixels[..., 0].tolist(), notices) == (np.take(greys, indices).tolist(), "")


def test_a_no_data_value_that_replaces_the_files_own_is_named(command):
    file = gdal(QUARTERS, "GTiff", nodata=3)
    assert archive(command, file, "--lossless", "--nodata", 3)[1:] == ("", True)
    _, notices, is_safe = archive(command, file, "--lossless", "--nodata", 2)
    assert ("replaces the file's own no-data value, 3" in notices, is_safe) == (True, False)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"extratags": [(319, "H", 768, TABLE.T.ravel().tolist())]}, "the colour table"),
        ({"description": "Mine", "metadata": {"exposure": 12.5}}, "descriptions but the first"),
        ({"extratags": [(315, "s", 0, "One"), (316, "s", 0, "Two")]}, "a repeat of the tag Artist"),
        ({"resolution": (3.5, 3.5), "resolutionunit": 1}, "the resolution"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_usual_tag_in_an_unusual_place_is_named(command, options, words):
    # tifffile writes neither a colour table for grey nor a tag twice, so two are renumbered.
    file = tiff(CLASSES, **options).replace(b"\x3f\1\3\0", b"\x40\1\3\0", 1)
    _, notices, is_safe = archive(command, file.replace(b"\x3c\1\2\0", b"\x3b\1\2\0", 1))
    assert (words in notices, is_safe) == (True, False)
