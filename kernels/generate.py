"""Write kernels/c/format/generated.h: the constants and records whose one home is the Python.

Usage: python kernels/generate.py        (a test fails while the header is out of date)
"""

import re
import textwrap
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fraccodec.backends import extension
from fraccodec.format import arrays, codings, geometry, header, limits, maps, tile, versions
from fraccodec.format.tables import contexts, exact, fixed, trained, visual
from fraccodec.pixels import planes
from fraccodec.postfilter import network
from fraccodec.rdo import options
from fraccodec.residual import trellis

HEADER = Path(__file__).parent / "c" / "format" / "generated.h"

CONSTANTS: dict[ModuleType, str] = {
    limits: "MAX_SWEEPS",
    arrays: "PEAK MIDDLE FRACTION_BITS",
    geometry: "ISOMETRIES",
    header: "UNIT MAX_SIDE SUPERBLOCK MAX_TILE CANVAS_MULTIPLE QSTEP_BITS MIN_QSTEP MAX_QSTEP",
    tile: "FULL_STRENGTH NEAR MAPS_ALONE_CONTRAST_LIMIT QUARTERS",
    versions: "ALL_TOOLS",
    contexts: "ROW",
    fixed: "BIT LOGIT_LIMIT BASIS_BITS IDENTITY ANGLES CFL_BITS FITTED "
    "BLENDED BEST_ALONE WITH_PLANAR BLENDS MATCHES THICKNESS LOW_FREQUENCIES",
    visual: "MAX_MASKING OCTAVE_BITS SLOPE_BITS LUMA_RISE STEP_A_RISE STEEPEST_RISE CHROMA_RISE",
    exact: "SAMPLE_BITS GROUP_SIDE BORDER STRETCH FIT_BITS FIT_LIMIT RIDGE FADE_BITS "
    "OBSERVED_LIMIT RESIDUAL_RATE REPEAT_RATE LONGEST_UNARY SOURCES NEIGHBOURHOODS TERM_COUNT "
    "GAIN_BITS SPREAD_FLOOR LEVELS OCTAVES RATIOS",
    trained: "WEIGHT_BITS",
    planes: "MATRIX_BITS",
    trellis: "WHOLE_STEP",
    network: "SIDE_INFO_CHANNELS LAYERS FILTER_MARGIN FEATURES",
    options: "MAX_KEPT MAP_SURCHARGE MAX_AQ_OFFSET",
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
}
# Small enough for the compiler to fold into the code. The larger tables are passed in.
FOLDED = "TRANSITIONS TRANSFORM_BASES BRACKET_STARTS BRACKET_BITS GRADES"


def wrapped(line: str) -> str:
    return textwrap.fill(line.replace(" = ", "~=~"), 100, subsequent_indent="    ").replace(
        "~", " "
    )


def enum(values: Mapping[str, int]) -> str:
    return wrapped(f"enum {{ {', '.join(f'{name} = {int(n)}' for name, n in values.items())} }};")


def _capitals(name: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])", "_", name).upper()


def axes(shape: Iterable[int]) -> str:
    return "".join(f"[{length}]" for length in shape)


def array(name: str, values: ArrayLike) -> str:
    braces = str(np.asarray(values).tolist()).replace("[", "{").replace("]", "}")
    return wrapped(f"static const int {name}{axes(np.shape(values))} = {braces};")


def struct(name: str, fields: Iterable[str]) -> str:
    return "\n".join(["\ntypedef struct {", *(f"    {field};" for field in fields), f"}} {name};"])


def record(name: str, dtype: np.dtype[Any]) -> str:
    fields = ((field, dtype[field]) for field in dtype.names or ())
    return struct(name, (f"{kind.base}_t {field}{axes(kind.shape)}" for field, kind in fields))


def numbers(name: str, fields: Iterable[str]) -> str:
    return struct(name, (f"int32_t {field.lower()}" for field in fields))


def parts() -> Iterator[str]:
    yield "/* Written by kernels/generate.py from the Python, which says what each name means. */"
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
    yield struct(
        "Tables", (f"int32_t {name}{axes(t.shape)}" for name, t in extension.TABLES.items())
    )
    yield "\ntypedef int32_t Row[ROW];"
    for model, families in ("Model", versions.FAMILIES), ("ExactModel", exact.EXACT_FAMILIES):
        yield struct(model, (f"Row {name}{axes(shape)}" for name, shape in families.items()))


def text() -> str:
    return "\n".join(parts()) + "\n"


if __name__ == "__main__":
    HEADER.write_text(text(), encoding="ascii", newline="\n")
