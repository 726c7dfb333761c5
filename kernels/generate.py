"""Write generated.h and generated.c in kernels/c/format: the constants, records and fixed tables
whose one home is the Python.

Usage: python kernels/generate.py        (a test fails while they are out of date)
"""

import re
import textwrap
import zlib
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fraccodec.backends import extension
from fraccodec.container.header import STORED_MODES
from fraccodec.format import arrays, codings, geometry, header, limits, maps, tile, values, versions
from fraccodec.format.tables import contexts, exact, fixed, packed, trained, visual
from fraccodec.pixels import planes
from fraccodec.postfilter import network
from fraccodec.rdo import options
from fraccodec.residual import trellis

FOLDER = Path(__file__).parent / "c" / "format"
NOTE = "/* Written by kernels/generate.py from the Python, which says what each name means. */"

CONSTANTS: dict[ModuleType, str] = {
    limits: "MAX_PIXELS MAX_SWEEPS MAX_METADATA_BYTES MAX_CHUNK_BYTES MAX_TEXTS MAX_CHUNKS "
    "FREE_PADDING",
    values: "MAX_WHOLE_STEP",
    maps: "CONTRAST_UNIT",
    arrays: "PEAK MIDDLE FRACTION_BITS",
    geometry: "ISOMETRIES",
    header: "UNIT MAX_SIDE SUPERBLOCK TILE_SIDE MAX_TILE CANVAS_MULTIPLE QSTEP_BITS MIN_QSTEP "
    "MAX_QSTEP",
    tile: "FULL_STRENGTH NEAR MAPS_ALONE_CONTRAST_UNIT MAPS_ALONE_CONTRAST_LIMIT QUARTERS",
    versions: "ALL_TOOLS",
    contexts: "ROW",
    fixed: "BIT LOGIT_LIMIT BASIS_BITS IDENTITY ANGLES CFL_BITS FITTED "
    "BLENDED BEST_ALONE WITH_PLANAR BLENDS MATCHES THICKNESS LOW_FREQUENCIES",
    visual: "MAX_MASKING OCTAVE_BITS SLOPE_BITS LUMA_RISE STEP_A_RISE STEEPEST_RISE CHROMA_RISE",
    exact: "SAMPLE_BITS GROUP_SIDE BORDER STRETCH FIT_BITS FIT_LIMIT RIDGE FADE_BITS "
    "OBSERVED_LIMIT RESIDUAL_RATE REPEAT_RATE LONGEST_UNARY SOURCES NEIGHBOURHOODS TERM_COUNT "
    "GAIN_BITS SPREAD_FLOOR LEVELS OCTAVES RATIOS",
    trained: "MODEL_SHIFT LEARNING_RATE WEIGHT_BITS",
    planes: "MATRIX_BITS",
    trellis: "WHOLE_STEP",
    network: "SIDE_INFO_CHANNELS LAYERS FILTER_MARGIN FEATURES",
    options: "MAX_KEPT WIDEST_MARGIN MAP_SURCHARGE RANGE_PRICE ANGLE_PRICE RATE_GAIN MAX_AQ_OFFSET",
    extension: "PICTURE_SLACK",
}
COUNTS = {
    "SIZES": len(header.SIDES),
    "CODINGS": len(codings.QUADTREE_CODINGS),
    "KINDS": len(tile.Kind),
    "ACCOUNTS": len(tile.Account),
    "TRANSFORMS": len(fixed.TRANSFORM_BASES),
    "CFL_CHOICES": len(fixed.CFL_ALPHAS),
    "STATES": len(fixed.TRANSITIONS),
    "BRACKETS": len(fixed.BRACKET_STARTS),
    "MAX_BLOCK": max(geometry.BLOCKS),
    "KNOWN_CODING_COUNT": len(versions.VERSION_OF),
    "LATEST_VERSION": len(versions.VERSIONS),
    "EXACT_VERSION": versions.EXACT_VERSION.number,
}
# Small enough for the compiler to fold into the code. The larger ones are in `Tables`.
FOLDED = "TRANSITIONS TRANSFORM_BASES BRACKET_STARTS BRACKET_BITS GRADES"


def wrapped(line: str) -> str:
    return textwrap.fill(line.replace(" = ", "~=~"), 100, subsequent_indent="    ").replace(
        "~", " "
    )


def enum(named: Mapping[str, int]) -> str:
    return wrapped(f"enum {{ {', '.join(f'{name} = {int(n)}' for name, n in named.items())} }};")


def _capitals(name: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])", "_", name).upper()


def axes(shape: Iterable[int]) -> str:
    return "".join(f"[{length}]" for length in shape)


def braces(entries: ArrayLike) -> str:
    return str(np.asarray(entries).tolist()).replace("[", "{").replace("]", "}")


def array(name: str, entries: ArrayLike, kind: str = "static const int") -> str:
    return wrapped(f"{kind} {name}{axes(np.shape(entries))} = {braces(entries)};")


def struct(name: str, fields: Iterable[str]) -> str:
    return "\n".join(["\ntypedef struct {", *(f"    {field};" for field in fields), f"}} {name};"])


def record(name: str, dtype: np.dtype[Any]) -> str:
    fields = ((field, dtype[field]) for field in dtype.names or ())
    return struct(name, (f"{kind.base}_t {field}{axes(kind.shape)}" for field, kind in fields))


def numbers(name: str, fields: Iterable[str]) -> str:
    return struct(name, (f"int32_t {field.lower()}" for field in fields))


def header_parts() -> Iterator[str]:
    yield "#pragma once\n// clang-format off"
    for module, names in CONSTANTS.items():
        yield f"\n/* {module.__name__} */"
        yield enum({name: getattr(module, name) for name in names.split()})
    yield ""
    yield enum(COUNTS)
    yield enum(
        {_capitals(each.__name__) + "_CODING": n for n, each in enumerate(codings.QUADTREE_CODINGS)}
    )
    yield enum(tile.Kind.__members__)
    yield enum({f"ON_{account.name}": account for account in tile.Account})
    yield enum({f"{tool.name}_TOOL": tool for tool in versions.Tool})
    yield ""
    yield from (array(name, getattr(fixed, name)) for name in FOLDED.split())
    yield array("TERMS", exact.TERMS)
    yield array("SIXTEENTHS", visual.SIXTEENTHS)
    yield record("Range", tile.RANGE)
    yield record("Shortlisted", options.SHORTLISTED)
    yield numbers("Map", maps.MapField.__members__)
    for fields in options.HybridPreset, options.FractalPreset, options.Estimator, trellis.Quantiser:
        yield numbers(fields.__name__, fields._fields)
    yield struct("Tables", (f"int32_t {name}{axes(t.shape)}" for name, t in packed.TABLES.items()))
    yield "\ntypedef int32_t Row[ROW];"
    for model, families in ("Model", versions.FAMILIES), ("ExactModel", exact.EXACT_FAMILIES):
        yield struct(model, (f"Row {name}{axes(shape)}" for name, shape in families.items()))


def source_parts() -> Iterator[str]:
    yield '#include "format/tables.h"\n// clang-format off\n\nconst Tables TABLES = {'
    for name, table in packed.TABLES.items():
        trimmed = re.sub(r"(, 0)+}", "}", braces(table))  # C fills in the zeros
        yield wrapped(f".{name} = {re.sub(r'(, [{]0[}])+[}]', '}', trimmed)},")
    yield "};\n"
    layouts = (header.Layout(1, 1, 3, True, None, is_visual) for is_visual in (False, True))
    yield array("TO_RGB", [planes.matrices_of(each)[1] for each in layouts], "const int32_t")
    ones = 2**32 - 1  # zlib inverts the checksum before and after
    steps = [
        [zlib.crc32(bytes([byte] + [0] * zeros), ones) ^ ones for byte in range(256)]
        for zeros in range(8)
    ]
    yield array("CRC_STEPS", steps, "const uint32_t")

    known = [
        (STORED_MODES.index(mode), int(tools), version.number, version.codings[mode, tools])
        for (mode, tools), version in versions.VERSION_OF.items()
    ]
    names = sorted({f"TRAINED_{stem.upper()}" for *_, stem in known if stem})
    yield "\n" + wrapped(f"extern const Trained {', '.join(names)};")
    yield "const KnownCoding KNOWN_CODINGS[] = {"
    for mode, tools, version, stem in known:
        tables = f"&TRAINED_{stem.upper()}" if stem else "NULL"
        yield f"    {{{mode}, {tools}, {version}, {tables}}},"
    yield "};"


def texts() -> dict[Path, str]:
    files = {"generated.h": header_parts(), "generated.c": source_parts()}
    return {FOLDER / name: "\n".join([NOTE, *parts, ""]) for name, parts in files.items()}


if __name__ == "__main__":
    for path, text in texts().items():
        path.write_text(text, encoding="ascii", newline="\n")
