"""The conformance files give the same pixels in every decoder, and use every tool."""

import ast
import json
import sys
from functools import cache
from itertools import product
from pathlib import Path

import numpy as np
import plain_decoder
import pytest
from conformance import (
    FOLDERS,
    FORMATS,
    PIXELS,
    STACKS,
    fingerprint,
    folder_hash,
    read,
    stack_fingerprint,
    table_hashes,
)
from forgery import forge_stack

import fraccodec
from fraccodec.container.chunks import FracFile
from fraccodec.format.codings import Exact
from fraccodec.format.metadata import METADATA_NAMES
from fraccodec.format.values import DTYPES
from fraccodec.format.versions import VERSION_OF, VERSIONS
from fraccodec.stacks import decode_stack

# A released version's files and lists are never made again. A new tool needs a new version.
FOLDER_HASHES = {
    1: "4bbcb6c1583f7f7b758abecf2d52e65d93502a5f8689fc3b43be046c37e1ced7",
    2: "f20fe6465fef0bc5fd2e5c4f4a95ef208507563984be0f0545282dfe08897e57",
}
BOTH = (False, True)
VERSION_1 = {
    "mode": ("classic", "fractal", "hybrid"),
    "deep": BOTH,
    "channels": (1, 2, 3, 4),
    "channel_axis": BOTH,
    "has_maps": BOTH,
    "chunk": (*"cexd", "unknown"),
    "alpha order": range(3),
    "tile beside another": BOTH,
    "tile below another": BOTH,
    "block": (2, 4, 8, 16, 32),
    "bounded": BOTH,
    "empty window": BOTH,
    "address bits": BOTH,
    "classic isometry": range(8),
    "near": BOTH,
    "maps alone side": (4, 8, 16, 32),
    "maps alone isometry": range(8),
    "maps alone filtered": BOTH,
    "hybrid side": (4, 8, 16, 32),
    "hybrid isometry": range(8),
    "hybrid filtered": BOTH,
    "tree 0 kind": range(7),
    "tree 1 kind": range(7),
    "angle": range(64),
    "template variant": (0, 1, 2, "no candidate"),
    "source": range(4),
    "cfl": ("none", "fitted", "stored"),
    "transform": range(5),
    "bracket": range(15),  # the last is the escape
}
VERSION_2 = {
    "chunk": ("unknown",),
    "qstep": (64, 131072),
    "fractal side": (4, 8, 16, 32),
    "tree 0 map side": (4, 8, 16, 32),
    "tree 1 map side": (4, 8, 16, 32),
    "tree 0 sweeps": range(3),  # the last stands for two or more
    "tree 1 sweeps": range(3),
    "distance": range(6),
    "fractal isometry": range(8),
    "fractal contrast": (-4, -3, -2, -1, 1, 2, 3, 4),
    "fractal cfl": range(26),
    "fractal filtered": BOTH,
    "transform": range(5),
    "bracket": range(15),
    "exceptions": BOTH,
    "moved off nodata": BOTH,
    "group beside another": BOTH,
    "group below another": BOTH,
    "constant group": BOTH,
    "has_palette": BOTH,
    "palette of several groups": BOTH,
    "wide palette": BOTH,
    "has_repeats": BOTH,
    "skipped takes NE": BOTH,
    "flat": BOTH,
    "candidate's source": range(7),
    "recalled plane": (1, 2),
    "residual escapes": BOTH,
    "shift": range(20),
    "visual hybrid": (0, 1),
    "visual fractal": (0, 1),
    "masking": (-16, -1, 0, 1, 2, 16),
    "masking gap": range(6),
    "sloped transform": range(5),
    "steepest rise": BOTH,
}
TOOLS = {1: VERSION_1, 2: VERSION_2}
STACK_FIELDS = {
    "dtype": [np.dtype(name).newbyteorder(order) for name in DTYPES for order in "<>"],
    "is_fortran": BOTH,
    "rank": range(5),
    "has channel axis": BOTH,
    "vector of several rows": (True,),
}
each_version = pytest.mark.parametrize("version", [version.number for version in VERSIONS])


def pairs(table):
    return {(name, value) for name, values in table.items() for value in values}


def listed(version):
    return {name for name in PIXELS if name.startswith(f"{FOLDERS[version].name}/")}


@cache
def decode_plainly(name):
    met = set()
    return plain_decoder.decode(read(name), met), met


@pytest.mark.parametrize("name", PIXELS)
def test_the_specification_gives_the_listed_pixels(name):
    pixels, _ = decode_plainly(name)
    assert fingerprint(pixels) == PIXELS[name]


@pytest.mark.parametrize("name", PIXELS)
def test_every_back_end_gives_the_listed_pixels(name, backend):
    pixels = fraccodec.decode(read(name), backend=backend)
    assert fingerprint(pixels) == PIXELS[name]


@pytest.mark.parametrize("name", STACKS)
@pytest.mark.parametrize(
    "decoder", [decode_stack, plain_decoder.decode_stack], ids=["own", "plain"]
)
def test_a_stored_zarr_chunk_gives_the_listed_array(name, decoder):
    assert stack_fingerprint(decoder((FORMATS / name).read_bytes())) == STACKS[name]


@pytest.mark.parametrize("decoder", [decode_stack, plain_decoder.decode_stack])
def test_a_vector_of_channels_opens_as_release_1_0_stored_it(decoder):
    name = "conformance/hybrid_one_pixel_metadata"
    vector = decoder(forge_stack((3,), [read(name)], channel_axis=0))
    assert fingerprint(vector) == PIXELS[name] | {"shape": [3]}


def test_the_stored_zarr_chunks_are_listed_and_use_every_field():
    met, paths = set(), list(FORMATS.glob("*/*.chunk"))
    assert {path.relative_to(FORMATS).as_posix() for path in paths} == set(STACKS)
    for path in paths:
        plain_decoder.decode_stack(path.read_bytes(), met)
    assert not pairs(STACK_FIELDS) - met


@each_version
def test_the_folder_is_as_it_was_released(version):
    assert folder_hash(version) == FOLDER_HASHES[version]


@each_version
def test_the_trained_tables_are_the_listed_ones(version):
    assert table_hashes(version) == json.loads((FOLDERS[version] / "tables.json").read_text())


@each_version
def test_every_file_is_listed_under_its_version(version):
    folder = FOLDERS[version]
    assert {f"{folder.name}/{path.stem}" for path in folder.glob("*.frac")} == listed(version)
    assert {read(name)[4] for name in listed(version)} == {version}


@each_version
def test_the_files_use_every_tool(version):
    met = set().union(*(decode_plainly(name)[1] for name in listed(version)))
    assert not pairs(TOOLS[version]) - met


def headers_of(names):
    return [FracFile(read(name)).headers for name in names]


def test_every_coding_has_a_file_with_an_exact_part_and_one_without():
    headers = [each.header for each in headers_of(PIXELS)]
    found = {((each.coding.mode, each.coding.tools), bool(each.values)) for each in headers}
    assert found == {*product(VERSION_OF, BOTH), ((Exact.mode, Exact.tools), True)}


def kind_of(header):
    if isinstance(header.coding, Exact):
        return "exact"
    return "lossy and exact" if header.values else "lossy"


@pytest.mark.parametrize("kind", ["lossy", "lossy and exact", "exact"])
def test_each_kind_of_version_2_file_comes_in_every_dtype_and_layout(kind):
    headers = [each.header for each in headers_of(listed(2)) if kind_of(each.header) == kind]
    assert {each.layout.channels for each in headers} == {1, 2, 3, 4}
    assert {each.layout.channel_axis for each in headers} == set(BOTH)
    assert {each.tile_counts for each in headers} >= {(1, 1), (1, 2), (2, 1)}
    assert {each.dtype for each in headers} == set(DTYPES[:2] if kind == "lossy" else DTYPES)
    if kind != "lossy":
        assert {each.dtype for each in headers if each.values.nodata is not None} == set(DTYPES)
        assert {each.values.is_float for each in headers if each.values.nodata is None} == set(BOTH)
    if kind == "exact":
        assert {each.dtype for each in headers if each.coding.max_error} == set(DTYPES)
        assert {each.dtype for each in headers if each.coding.step == 1} == set(DTYPES)


@pytest.mark.parametrize("item", METADATA_NAMES)
def test_every_item_of_metadata_is_in_a_file_of_version_2(item):
    assert any(getattr(each.metadata, item) for each in headers_of(listed(2)))


def test_the_plain_decoder_needs_only_numpy():
    imported = set()
    for path in Path(plain_decoder.__file__).parent.glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                imported |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and node.level == 0:
                imported.add(node.module)
    assert {name.partition(".")[0] for name in imported} - sys.stdlib_module_names == {"numpy"}
