"""The program that check.py freezes. It imports no more than an ordinary application does."""

import hashlib
import io
import json
import pickle
import sys
import warnings

import numpy as np
from PIL import Image

import fraccodec


def results():
    import fraccodec.pillow
    from fraccodec.backends import statuses
    from fraccodec.backends.cuda.program import Program

    picture = (np.arange(48 * 48 * 3).reshape(48, 48, 3) ** 2 // 97).astype(np.uint8)
    for options in (
        {}, {"backend": "native"}, {"tune": "visual"}, {"lossless": True},
        {"mode": "classic"}, {"mode": "fractal"}, {"mode": "fractal", "residual": False},
    ):  # fmt: skip
        data = fraccodec.encode(picture, **options)
        yield str(options), data + fraccodec.decode(data, scale=2).tobytes()
    yield "info", fraccodec.info(data).map_share
    yield "match", fraccodec.match(picture[..., 0])
    yield "similarity", fraccodec.similarity.enlarge(picture).tobytes()
    Image.fromarray(picture).save(file := io.BytesIO(), "FRAC")
    yield "Pillow", Image.open(file).tobytes()
    for name in ("metadata\nMetadata", "search.matching\nMatches", "inspection\nInfo"):
        yield name, pickle.loads(f"cfraccodec.{name}\n.".encode())
    yield "back ends", statuses()[1:]
    yield "CUDA source", Program("sweep.cu").source


def extras():
    import numcodecs
    import zarr

    ramp = np.arange(256, dtype=np.uint16).reshape(16, 16)
    yield "numcodecs", bytes(numcodecs.get_codec({"id": "fraccodec"}).encode(ramp))
    codec = {"name": "fraccodec", "configuration": {"lossless": True}}
    yield "Zarr", zarr.create_array({}, data=ramp, serializer=codec, compressors=None)[:].tobytes()
    yield "ifs", fraccodec.ifs.IFS.named("fern").attractor(32).tobytes()


if sys.argv[1:]:
    from fraccodec.cli import main

    main()
else:
    warnings.simplefilter("error", UserWarning)  # such as the one about running on NumPy
    found = dict((*results(), *extras()))
    print(json.dumps({key: hashlib.sha256(repr(found[key]).encode()).hexdigest() for key in found}))
