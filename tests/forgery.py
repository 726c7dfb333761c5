"""Files with valid checksums around any content, so that damage reaches the parsers behind them."""

import math
import struct
import zlib

from construct import VarInt

SIGNATURE = b"\x89FRC"
STACK_MARK = b"\x89S"  # starts a flat Zarr chunk; no flat file has so long a header
PARSED_TAGS = b"t", b"l"  # inflated in a flat file, or zlib's checksum would shield their parsers
MAX_SEED_BYTES = 2048  # the -max_len of `make fuzz`
MAX_PIXELS = 2**14  # of a picture or chunk that the fuzzer decodes


def chunk(tag, payload):
    body = tag + VarInt.build(len(payload)) + payload
    return body + struct.pack(">I", zlib.crc32(body))


def forge(header, tiles, extra=b"", version=1):
    """From the header's payload, each tile's parts (colour, and any exact part), and chunks."""
    index = b"".join(
        b"".join(VarInt.build(len(part)) for part in parts)
        + struct.pack(">I", zlib.crc32(b"".join(parts)))
        for parts in tiles
    )
    body = b"".join(part for parts in tiles for part in parts)
    return SIGNATURE + bytes([version]) + chunk(b"H", header) + extra + chunk(b"T", index) + body


def forge_stack(shape, files, byte_order=0, is_fortran=0, channel_axis=-1):
    """A stored Zarr chunk."""
    fields = byte_order, is_fortran, len(shape), *shape, channel_axis
    outline = b"\x89FRS\1" + struct.pack(f">BBB{len(shape)}Ib", *fields)
    body = b"".join(struct.pack(">I", len(file)) + file for file in files)
    return outline + struct.pack(">II", zlib.crc32(outline), len(files)) + body


def flatten(data):
    """A file's header, first metadata chunk and first tile, as plain fields.

    Each follows a byte of length, but for the colour part, which is last.
    """
    from fraccodec.container.chunks import FracFile
    from fraccodec.container.metadata import write_metadata

    file = FracFile(data)
    file.check_outline()
    colour, exact_part = map(bytes, file.tile(0))
    tag, payload = next(iter(write_metadata(file.headers.metadata).items()), (b"", b""))
    if tag in PARSED_TAGS:
        payload = zlib.decompress(payload)
    fields = data[7 : 7 + data[6]], tag + payload, exact_part
    return b"".join(bytes([len(field)]) + field for field in fields) + colour


def split_field(flat):
    length = flat[0] if flat else 0
    return flat[1 : 1 + length], flat[1 + length :]


def unflatten(flat):
    """Any bytes at all as a file. If the header asks for several tiles, they are all alike."""
    from fraccodec.container.header import read_header
    from fraccodec.format.versions import VERSIONS

    header, flat = split_field(flat)
    extra, flat = split_field(flat)
    exact_part, flat = split_field(flat)
    version = 2 if header and header[0] > 1 else 1
    try:
        parsed = read_header(header, VERSIONS[version - 1])
        tiles = [(flat, exact_part) if parsed.has_exact_part else (flat,)] * min(
            parsed.tile_count, 9
        )
    except Exception:  # the decoder is about to meet the same fault, and is judged on it there
        tiles = [(flat,)]
    tag, payload = extra[:1], extra[1:]
    if tag in PARSED_TAGS:
        payload = zlib.compress(payload, 9)
    return forge(header, tiles, chunk(tag, payload) if extra else b"", version)


def flatten_stack(data):
    """A Zarr chunk's outline, with a byte for each number, and then its first picture."""
    byte_order, is_fortran, rank = data[5:8]
    outline = struct.Struct(f">{rank}IbIII")
    *shape, channel_axis, _, count, size = outline.unpack_from(data, 8)
    fields = struct.pack("BBbB", byte_order, is_fortran, channel_axis, count) + bytes(
        [rank, *shape]
    )
    return STACK_MARK + fields + flatten(data[8 + outline.size :][:size])


def unflatten_stack(flat):
    """Any bytes after the mark as a Zarr chunk of at most MAX_PIXELS. Its pictures are alike."""
    flat = flat.removeprefix(STACK_MARK)
    byte_order, is_fortran, channel_axis, count = struct.unpack("BBbB", flat[:4].ljust(4, b"\0"))
    shape, flat = split_field(flat[4:])
    while math.prod(shape) > MAX_PIXELS:
        shape = shape[1:]
    return forge_stack(shape, [unflatten(flat)] * (count % 9), byte_order, is_fortran, channel_axis)


def samples():
    """Small files of every coding, dtype, channel count and metadata chunk."""
    import numpy as np
    from skimage import data

    import fraccodec
    from fraccodec.images.tags import packed

    encode = fraccodec.encode
    colour, text = data.astronaut()[100:132, 190:230], data.page()[12:44, :40]
    alpha = np.tri(32, 40, dtype=np.uint8) * 255
    images = (
        colour,
        text,
        np.dstack([text, alpha]).astype(np.uint16) * 16,
        np.dstack([colour, alpha]),
        np.tile(text[:8, :9], (4, 7)),
    )
    codings = (
        {"quality": 40},
        {"mode": "fractal", "residual": False},
        {"mode": "fractal", "quality": 30},
        {"mode": "classic", "window": 16},
    )
    plain = [encode(image, **options) for image in images for options in codings]
    rarer = [
        encode(colour, quality=40, mode=mode, maps=maps, tune=tune)
        for mode in ("hybrid", "fractal")
        for maps, tune in ((False, "psnr"), (True, "visual"), (False, "visual"))
    ]

    field = np.where(alpha[:12, :20], text[:12, :20] / np.float32(9), np.float32("nan"))
    signed = colour[:12, :20].astype(np.int16) // 16 * 100 - 700
    two_tiles = np.tile(text[:2, :4], (1, 192))  # alike, so that they can be flattened
    with_exact_parts = [
        encode(np.dstack([colour, alpha])[:12, :20], lossless=True),
        encode(np.tile(colour[:4, :5], (4, 4, 1)), lossless=True),
        encode(text[:12, :20].astype(np.uint16) * 200, max_error=300),
        encode(signed, lossless=True, nodata=-100),
        encode(field, max_error=0.1),
        encode(np.dstack([field, alpha[:12, :20].astype(np.float32)]), max_error=0.1),
        encode(two_tiles, lossless=True),
        encode(field, quality=40),
        encode(field, mode="fractal", tune="visual"),
        encode(signed, mode="classic", nodata=0),
        encode(signed, mode="fractal", nodata=0),
        encode(signed, mode="fractal", residual=False),
        encode(np.dstack([colour, alpha])[:12, :20].view(np.int8), tune="visual", quality=40),
    ]

    items = {
        "icc_profile": b"a profile",
        "exif": b"II*\0",
        "xmp": b"<x:xmpmeta/>",
        "dpi": (72, 96),
        "cicp": (9, 16, 0, 1),
        "text": {"Title": "8 × 8", "Comment": ""},
        "tiff_tags": packed({33550: (10.0, 10.0, 0.0)}),
        "white": 20,
    }
    with_metadata = [
        encode(text[:8, :8], mode="classic", metadata=fraccodec.Metadata(**{name: content}))
        for name, content in items.items()
    ]
    palette = fraccodec.Palette([(0, 0, 0, 255), (0, 0, 0, 255), (9, 9, 9, 0)], [0], 2)
    indexed = fraccodec.Metadata(palette=palette)
    with_metadata.append(encode(np.zeros((8, 8, 3), np.uint8), lossless=True, metadata=indexed))
    return plain + rarer + with_exact_parts + with_metadata


def stack_samples():
    """Small Zarr chunks whose pictures are alike."""
    import numpy as np
    from skimage import data

    from fraccodec.stacks import StackOptions

    colour = data.astronaut()[100:108, 190:202]
    grey = colour[..., 1]
    cases = (
        (colour.transpose(2, 0, 1), {"channel_axis": 0}),
        (np.stack([grey, grey]).astype(">u2", order="F"), {"mode": "fractal"}),
        (grey.astype(np.int16).ravel(), {"lossless": True}),
        (grey / np.float32(9), {"max_error": 0.1}),
    )
    return [StackOptions(**options).encode_stack(array) for array, options in cases]
