"""Pictures in every format, depth, sign and palette that the installed writers offer."""

import io
import struct
import warnings
from contextlib import suppress
from itertools import product

import imagecodecs
import numpy as np
import rasterio
from astropy.io import fits
from image_files import png, saved, tiff
from PIL import Image

PLACE = {"crs": "EPSG:32633", "transform": rasterio.Affine(10, 0, 5e5, 0, -10, 4e6)}
TIFF_CODECS = ["none", "lzw", "deflate", "packbits", "zstd"]
PILLOW_MODES = ["1", "L", "LA", "P", "PA", "RGB", "RGBA", "CMYK", "YCbCr", "I;16", "I", "F"]


def samples(random, bits, channels=1, is_signed=False):
    """Noise with both extremes, or dim noise beside a flat area that could be taken for a fill."""
    low = -(2 ** (bits - 1)) if is_signed else 0
    high = low + 2**bits - 1
    shape = *random.integers(17, 30, 2), channels
    size = next(size for size in (1, 2, 4, 8) if bits <= 8 * size)
    dtype = f"{'i' if is_signed else 'u'}{size}"
    if bits > 8 and random.random() < 0.4:
        values = random.integers(low // 16, high // 16, shape, dtype, endpoint=True)
        values[:6, :6] = random.choice([low, high])
    else:
        values = random.integers(low, high, shape, dtype, endpoint=True)
        values[0, 0], values[-1, -1] = low, high
    return values[..., 0] if channels == 1 else values


def colours(random, count, repeats=False):
    """No two are alike, unless it `repeats`."""
    table = random.integers(0, 256, (count, 3), np.uint8)
    table[:, random.integers(3)] = random.permutation(256)[:count]
    if repeats:
        table[1] = table[0]
    return table


def gdal(values, driver, palette=None, mask=None, overviews=(), **options):
    bands = np.moveaxis(np.atleast_3d(values), -1, 0)
    count, height, width = bands.shape
    layout = {"width": width, "height": height, "count": count, "dtype": bands.dtype}
    with rasterio.Env(GDAL_PAM_ENABLED=False), rasterio.MemoryFile() as file:
        with file.open(driver=driver, **layout, **options) as dataset:
            if palette is not None:
                dataset.write_colormap(1, dict(enumerate(map(tuple, palette.tolist()))))
            dataset.write(bands)
            if mask is not None:
                dataset.write_mask(mask)
            if overviews:
                dataset.build_overviews(overviews)
        return file.read()


def netpbm(values, white):
    header = b"P%d %d %d %d\n" % (5 if values.ndim == 2 else 6, *values.shape[1::-1], white)
    return header + values.astype(">u2" if white > 255 else "u1").tobytes()


def fits_file(values, **cards):
    unit = fits.PrimaryHDU(values)
    unit.header.update(cards)
    unit.writeto(file := io.BytesIO())
    return file.getvalue()


def bmp(indices, bits, table):
    """Written here, as other writers choose the depth by themselves."""
    digits = indices[::-1, :, None] >> np.arange(bits)[::-1] & 1
    rows = np.packbits(digits.reshape(len(indices), -1), axis=1)
    rows = np.pad(rows, [(0, 0), (0, -rows.shape[1] % 4)]).tobytes()
    palette = np.pad(np.uint8(table)[:, ::-1], [(0, 0), (0, 1)]).tobytes()
    start, (height, width) = 54 + len(palette), indices.shape
    fields = start + len(rows), start, 40, width, height, 1, bits, len(table)
    return struct.pack("<2sI4xIIiiHH16xI4x", b"BM", *fields) + palette + rows


def jpeg_2000(values, bits):
    return bytes(imagecodecs.jpeg2k_encode(values, reversible=True, bitspersample=bits))


def _pngs(random):
    for bits, channels in [*product((1, 2, 4), [1]), *product((8, 16), (1, 2, 3, 4))]:
        yield png(values := samples(random, bits, channels), bits)
        if channels % 2:
            yield png(values, bits, b"tRNS" + values[0, :1].astype(">u2").tobytes())
    for bits, repeats, clear in product((1, 2, 4, 8), (False, True), (None, 1, "some")):
        image = Image.fromarray(samples(random, bits))
        image.putpalette(colours(random, 2**bits, repeats).tobytes())
        clear = random.bytes(2**bits // 2) if clear == "some" else clear
        yield saved(image, "PNG", bits=bits, **({} if clear is None else {"transparency": clear}))


def _geotiffs(random):
    def layout():
        options = PLACE | {
            "compress": random.choice(TIFF_CODECS),
            "tiled": random.choice([False, True]),
            "interleave": random.choice(["pixel", "band"]),
            "endianness": random.choice(["little", "big"]),
            "bigtiff": random.choice(["no", "yes"]),
            "overviews": [2] * random.integers(2),
        }
        return options | ({"blockxsize": 16, "blockysize": 16} if options["tiled"] else {})

    def write(values, **options):
        nodata = values.flat[5].item() if random.random() < 0.5 else None
        return gdal(values, "GTiff", nodata=nodata, **layout() | options)

    for bits in [*range(1, 17), 24]:
        packing = {"nbits": bits} if bits not in (8, 16) else {}
        for photometric, channels in ("minisblack", 1), ("miniswhite", 1), ("rgb", 3):
            yield write(samples(random, bits, channels), photometric=photometric, **packing)
    for bits, repeats in product((1, 2, 4, 8), (False, True)):
        table = colours(random, 2**bits, repeats)
        yield write(samples(random, bits), palette=table, photometric="palette", nbits=bits)
    yield write(samples(random, 16), palette=colours(random, 256), photometric="palette")
    for bits, is_signed in product((8, 16, 32, 64), (False, True)):
        for channels, photometric, alpha in [
            (1, "minisblack", "no"), (2, "minisblack", "yes"), (2, "minisblack", "no"),
            (3, "rgb", "no"), (3, "minisblack", "no"), (4, "rgb", "yes"), (4, "minisblack", "no"),
            (4, "rgb", "premultiplied"), (4, "rgb", "unspecified"),
        ][: 1 if bits > 16 else None]:  # fmt: skip
            extra = {} if alpha == "no" else {"alpha": alpha}
            values = samples(random, bits, channels, is_signed)
            yield write(values, photometric=photometric, **extra)
    for bits in 8, 16:
        yield write(samples(random, bits), compress="deflate", predictor=2)
        yield write(values := samples(random, bits), mask=values % 3 > 0, overviews=[])
        (values := samples(random, bits))[:16] = 7
        holes = {"tiled": True, "blockxsize": 16, "blockysize": 16, "sparse_ok": True}
        yield gdal(values, "GTiff", nodata=7, **holes)
    for photometric in "minisblack", "miniswhite":
        yield write(samples(random, 1), nbits=1, compress="ccittfax4", photometric=photometric)
    yield write(samples(random, 8, 3), compress="jpeg", photometric="ycbcr", interleave="pixel",
                tiled=True, blockxsize=16, blockysize=16)  # fmt: skip
    yield write(samples(random, 12).astype("f4"))


def _tiffs(random):
    for dtype in "?", "u1", "i1", "u2", "i2", "u4", "i4", "u8", "f2", "f4", "f8", "c8":
        order, is_big = random.choice(["<", ">"]), random.choice([False, True])
        yield tiff(samples(random, 6).astype(dtype), byteorder=order, bigtiff=is_big)
    for bits in 8, 16:  # without a PhotometricInterpretation: its tag becomes Threshholding
        yield tiff(samples(random, bits)).replace(b"\6\1\3\0\1\0\0\0", b"\7\1\3\0\1\0\0\0", 1)
    yield tiff(samples(random, 8), colormap=random.integers(0, 2**16, (3, 256), np.uint16))
    yield tiff(samples(random, 8), extratags=[(274, "H", 1, random.integers(2, 9))])
    yield tiff(samples(random, 8, 4), photometric="separated", byteorder=">", bigtiff=True)


def _netpbms(random):
    for bits, channels in product(range(1, 17), (1, 3)):
        white = random.choice([2**bits - 1, random.integers(2 ** (bits - 1), 2**bits)])
        yield netpbm(samples(random, bits, channels).clip(0, white), white)
    yield netpbm(samples(random, 16, 3), 2**16 - 1)
    yield netpbm(samples(random, 5), 20)  # with values above its maximum
    values = samples(random, 4)
    yield b"P2 %d %d 15\n" % values.shape[::-1] + " ".join(map(str, values.flat)).encode()


def _jpeg_2000s(random):
    for bits in [*range(1, 17), 20]:
        for channels, is_signed in (1, False), (3, False), (1, True):
            if bits > is_signed:
                yield jpeg_2000(samples(random, bits, channels, is_signed), bits)
    for bits, channels, is_signed in product((4, 8, 12, 16), (2, 3, 4), (False, True)):
        yield jpeg_2000(samples(random, bits, channels, is_signed), bits)


def _others(random):
    for driver in "GIF", "BMP":
        yield gdal(samples(random, 8), driver)
        yield gdal(samples(random, 3), driver, palette=colours(random, 256))
    for bits, greys in product((1, 4, 8), ([0, 255], [255, 0], [0, 1], range(16))):
        if len(greys) <= 2**bits:
            yield bmp(samples(random, 8) % len(greys), bits, np.c_[greys, greys, greys])
    yield gdal(samples(random, 8), "GIF", palette=colours(random, 256), nodata=9)
    for bits, channels in product((8, 12, 16), (1, 3)):
        yield bytes(
            imagecodecs.jpegxl_encode(
                samples(random, bits, channels), lossless=True, effort=1, bitspersample=bits
            )
        )
    for channels in 3, 4:
        yield saved(samples(random, 8, channels), "WEBP", lossless=True, exact=True)
    for bits, is_signed in product((8, 16, 32), (False, True)):
        yield fits_file(samples(random, bits, 1, is_signed))


def _by_pillow(random):
    Image.init()
    for kind, mode in product(sorted(Image.SAVE.keys() - {"FRAC", "ICNS", "PDF"}), PILLOW_MODES):
        image = Image.fromarray(samples(random, 8, 4))
        with suppress(OSError, ValueError, KeyError, NotImplementedError):  # it has no such mode
            image = image if "A" in mode else image.convert("RGB")
            yield saved(image.convert("L" if mode == "I;16" else mode).convert(mode), kind)


def every_kind(seed):
    """The bytes of each file."""
    random = np.random.default_rng(seed)
    with warnings.catch_warnings(action="ignore"):
        writers = _pngs, _geotiffs, _tiffs, _netpbms, _jpeg_2000s, _others, _by_pillow
        return [file for write in writers for file in write(random)]
