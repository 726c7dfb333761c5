"""Missing values that the array codecs are not told of, as with xarray's `_FillValue`."""

import warnings

import numpy as np
import pytest
import skimage.data
import xarray as xr
import zarr
from fields import corner, errors, terrain

import fraccodec
from fraccodec.numcodecs import Frac
from fraccodec.zarr import FracCodec

pytestmark = pytest.mark.filterwarnings("ignore:the value .* stands out")

SHAPE, CHUNKS = (80, 100), (32, 48)  # the last chunks are padded
GOALS = [{"max_error": 3, "effort": 1}, {"quality": 30, "effort": 1}]


def round_trip(picture, **options):
    """What comes back, and the warnings that name `nodata`."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        decoded = Frac().decode(Frac(**options).encode(picture))
    return decoded, [str(each.message) for each in caught if "nodata" in str(each.message)]


def through_xarray(data, zarr_format, options, **encoding):
    if zarr_format == 2:
        encoding["compressors"] = [Frac(**options)]
    else:
        encoding |= {"serializer": FracCodec(**options), "compressors": None}
    settings = {"store": zarr.storage.MemoryStore(), "consolidated": False}
    xr.Dataset({"v": (("y", "x"), data)}).to_zarr(
        **settings, zarr_format=zarr_format, encoding={"v": encoding | {"chunks": CHUNKS}}
    )
    return xr.open_zarr(**settings, chunks=None).v.values


def gaps():
    """One fills a chunk and a corner of the next, one lies within, and one is all of the last."""
    missing = np.zeros(SHAPE, bool)
    missing[:33, :50] = missing[45:55, 60:80] = missing[64:, 96:] = True
    return missing


@pytest.mark.parametrize("zarr_format", [2, 3])
@pytest.mark.parametrize("options", GOALS, ids=str)
@pytest.mark.parametrize(
    ("dtype", "fill", "low", "high"),
    [
        ("int16", -1, 0, 900),
        ("uint8", 255, 20, 240),
        ("uint8", 0, 30, 255),
        ("int8", -128, -100, 100),
        ("uint16", 999, 10, 940),
        ("int16", -99, -70, 400),
        ("float32", -1, 0, 900),
    ],
)
def test_xarray_gets_its_gaps_back(zarr_format, options, dtype, fill, low, high):
    data = np.where(gaps(), np.nan, terrain(SHAPE, low, high, "float64").round())
    back = through_xarray(data, zarr_format, options, dtype=dtype, _FillValue=fill)
    assert np.array_equal(np.isnan(back), gaps())
    assert np.nanmax(abs(back - data)) <= options.get("max_error", (high - low) / 4)


@pytest.mark.parametrize("zarr_format", [2, 3])
@pytest.mark.parametrize("options", GOALS, ids=str)
@pytest.mark.parametrize(("dtype", "fill", "scale"), [("int16", -1, 0.05), ("uint8", 255, 0.125)])
def test_packed_floats_get_their_gaps_back(zarr_format, options, dtype, fill, scale):
    data = np.where(gaps(), np.nan, terrain(SHAPE, 270, 299, "float64"))
    packing = {"dtype": dtype, "_FillValue": fill, "scale_factor": scale, "add_offset": 270}
    assert np.array_equal(np.isnan(through_xarray(data, zarr_format, options, **packing)), gaps())


@pytest.mark.parametrize("zarr_format", [2, 3])
@pytest.mark.parametrize("options", GOALS, ids=str)
@pytest.mark.filterwarnings("error:the value .* stands out")
def test_nodata_keeps_gaps_that_do_not_stand_out(zarr_format, options):
    data = terrain(SHAPE, -20, 20, "float64").round()
    data[data == 0] = np.nan
    back = through_xarray(data, zarr_format, options | {"nodata": 0}, dtype="int8", _FillValue=0)
    assert np.array_equal(np.isnan(back), np.isnan(data))


@pytest.mark.parametrize("options", GOALS, ids=str)
@pytest.mark.parametrize(
    "missing",
    [
        corner((64, 64), 0),
        corner((64, 64), 0.99),
        np.indices((64, 64))[0] % 9 == 4,
        np.random.default_rng(0).random((64, 64)) < 0.05,
    ],
    ids=["one pixel in a corner", "all but a corner", "lines", "scattered"],
)
def test_a_gap_of_any_shape_is_kept(options, missing):
    picture = np.where(missing, 255, terrain((64, 64), 0, 230, "uint8")).astype(np.uint8)
    assert np.array_equal(round_trip(picture, **options)[0] == 255, missing)


@pytest.mark.parametrize("options", GOALS, ids=str)
def test_a_gap_in_noise_is_kept_and_named(options):
    picture = np.random.default_rng(0).integers(0, 255, (64, 64), np.uint8)
    picture[20:40, 10:40] = 255
    decoded, told = round_trip(picture, **options)
    assert np.array_equal(decoded == 255, picture == 255)
    assert "nodata=255," in told[0]


@pytest.mark.parametrize("options", [{"quality": 5}, {"mode": "classic"}], ids=str)
@pytest.mark.parametrize("dtype", ["uint8", "uint16"])
def test_a_gap_that_fills_the_picture_is_kept(options, dtype):
    assert (round_trip(np.full((32, 32), 127, dtype), **options)[0] == 127).all()


@pytest.mark.parametrize("options", GOALS, ids=str)
@pytest.mark.parametrize("fill", [-1, -7])  # the second is on the grid of max_error=3
def test_a_gap_amid_the_values_is_kept_and_named(options, fill):
    picture = terrain((64, 64), -200, 900, "int16")
    picture[20:30, 20:34] = fill
    decoded, told = round_trip(picture, **options)
    assert (decoded[picture == fill] == fill).all()
    assert f"nodata={fill}," in told[0]


@pytest.mark.parametrize(
    "part", [np.s_[:2, :3], np.s_[10:30, 20:45], np.s_[50:]], ids=["corner", "area", "last rows"]
)
@pytest.mark.parametrize(("dtype", "fill", "low"), [("u1", 255, 0), ("i2", -1, -20), ("i2", 0, -9)])
def test_a_gap_in_a_rough_picture_is_kept(part, dtype, fill, low):
    picture = np.random.default_rng(1).integers(low, 200, (64, 64)).astype(dtype)
    picture[part] = fill
    assert (round_trip(picture, quality=30, effort=1)[0][part] == fill).all()


@pytest.mark.parametrize("dtype", ["uint8", "int8"])
def test_noise_gets_no_warning(dtype):
    noise = np.random.default_rng(0).integers(0, 256, (128, 128)).astype(dtype)
    assert round_trip(noise, max_error=2)[1] == []


def test_a_second_gap_is_named():
    picture = terrain((64, 64), 40, 220, "uint8")
    picture[5:25, 5:25], picture[40:50, 40:50] = 255, 1
    decoded, told = round_trip(picture)
    assert np.array_equal(decoded == 255, picture == 255)
    assert "nodata=1," in told[1]


def test_a_size_that_has_no_room_for_the_gaps_is_still_met():
    picture = terrain((64, 64), 0, 200, "uint8")
    picture[np.random.default_rng(0).random(picture.shape) < 0.3] = 255
    with pytest.warns(UserWarning, match="nodata=255"):
        assert len(Frac(size=300).encode(picture)) < 340


@pytest.mark.parametrize("name", ["astronaut", "camera", "coffee"])
@pytest.mark.filterwarnings("error:the value .* stands out")
def test_photographs_with_clipped_highlights_get_no_warning(name):
    photograph = (getattr(skimage.data, name)() * 1.6).clip(0, 255).astype(np.uint8)
    codec = FracCodec(max_error=2, effort=1)
    chunks = (96, 96, 3)[: photograph.ndim]
    array = zarr.create_array({}, data=photograph, chunks=chunks, serializer=codec)
    assert errors(photograph, array[:]).max() == 2


def test_clipped_highlights_are_coded_as_any_other_value(camera):
    picture = (camera[60:188, 160:288, None] * 1.5).clip(0, 255).astype(np.uint8)
    assert np.mean(picture == 255) > 0.1
    assert Frac().encode(picture).endswith(fraccodec.encode(picture))


@pytest.mark.parametrize(
    ("dtype", "fill", "low", "high"),
    [("u1", 255, 150, 255), ("i2", -1, 0, 90), ("i2", -5, -40, 40), ("i2", -4, -40, 40)],
)
def test_a_bound_holds_as_gaps_come_and_go(dtype, fill, low, high):
    rng, written = np.random.default_rng(0), terrain((24, 32), low, high, dtype)
    array = zarr.create_array({}, data=written, serializer=FracCodec(max_error=2, effort=1))
    for seed in range(30):
        if seed % 3 == 0:
            y, x = rng.integers([14, 20])
            part = np.s_[y : y + 10, x : x + 12]
        values = terrain((24, 32), low, high, dtype, seed)[part] if seed % 3 else fill
        array[part] = written[part] = values
        assert errors(written, array[:]).max() <= 2


def test_gaps_outlast_the_rewriting_of_a_lossy_chunk():
    picture = terrain((48, 48), 0, 220, "uint8")
    picture[corner(picture.shape, 0.2)] = 255
    array = zarr.create_array({}, data=picture, serializer=FracCodec(quality=40))
    for row in range(40, 44):
        array[row] = picture[row]
    assert np.array_equal(array[:] == 255, picture == 255)


def test_a_gap_that_others_round_to_does_not_push_them_past_the_bound():
    written = np.full((24, 32), -7, np.int16)
    written[0, :2] = -6, -20  # so −7 is first stored as −6, and would next be pushed to −4
    array = zarr.create_array({}, data=written, serializer=FracCodec(max_error=2))
    written[8:] = terrain((16, 32), 100, 200, "int16")
    written[12:20, 8:20] = -5
    with pytest.warns(UserWarning, match="nodata=-5,"):
        array[8:] = written[8:]
    assert errors(written, array[:]).max() <= 2
    assert (array[12:20, 8:20] == -5).all()
