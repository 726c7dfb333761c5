"""Write the trained tables as C. It needs only the standard library, so any build can run it.

Usage: python kernels/trained.py OUT.c
"""

import ast
import struct
import sys
import zipfile
from collections.abc import Iterator, Sequence
from itertools import product
from pathlib import Path

TABLES = Path(__file__).resolve().parents[1] / "fraccodec" / "format" / "tables"
BUNDLE = 4  # as in postfilter/postfilter.h
# Winograd's four terms, each as its weights for the three taps. See postfilter/network.simd.c.
MIXING = (2, 0, 0), (1, 1, 1), (1, -1, 1), (0, 0, 2)
_CODES = {"<i2": "h", "<i4": "i"}

Numbers = Sequence[int]


def load(path: Path) -> dict[str, tuple[Numbers, Numbers]]:
    """The shape of each array in an .npz file, and its numbers in C's order."""
    arrays = {}
    with zipfile.ZipFile(path) as archive:
        for name in archive.namelist():
            content = archive.read(name)
            start = 10 + int.from_bytes(content[8:10], "little")  # in version 1 of .npy
            header = ast.literal_eval(content[10:start].decode())
            if header["fortran_order"]:
                raise ValueError(f"{name} in {path} must be saved in C's order")
            code = _CODES[header["descr"]]
            count = (len(content) - start) // struct.calcsize(code)
            numbers = struct.unpack_from(f"<{count}{code}", content, start)
            arrays[name.removesuffix(".npy")] = header["shape"], numbers
    return arrays


def mixed(weights: Numbers, outputs: int, inputs: int) -> Iterator[int]:
    """From (3, 3, outputs, inputs) to the order of `Layer`, with two weights in each number."""

    def term(across: Numbers, down: Numbers, output: int, source: int) -> int:
        taps = weights[output * inputs + source :: outputs * inputs]
        return sum(a * b * tap for (a, b), tap in zip(product(down, across), taps, strict=True))

    bundles, pairs = range(0, outputs, BUNDLE), range(0, inputs, 2)
    for first, across, down, pair, i in product(bundles, MIXING, MIXING, pairs, range(BUNDLE)):
        low, high = (term(across, down, first + i, pair + half) for half in (0, 1))
        yield high << 16 | low & 0xFFFF


def literal(numbers: Numbers) -> str:
    rows = (",".join(map(str, numbers[i : i + 32])) for i in range(0, len(numbers), 32))
    return "(const int32_t[]){\n" + ",\n".join(rows) + "}"


def logits(stem: str) -> str:
    _, numbers = load(TABLES / f"{stem}_model.npz")["logits"]
    # As a string of 16-bit characters, they compile in a tenth of the time.
    escapes = [f"\\x{number & 0xFFFF:x}" for number in numbers]
    rows = (f'u"{"".join(escapes[i : i + 32])}"' for i in range(0, len(escapes), 32))
    return "{(const int16_t *)\n" + "\n".join(rows) + f", {len(numbers)}}}"


def layers(stem: str) -> Iterator[str]:
    arrays = load(TABLES / f"{stem}_filter.npz")
    for i in range(len(arrays) // 2):
        (_, _, outputs, inputs), weights = arrays[f"weights{i}"]
        tables = list(mixed(weights, outputs, inputs)), arrays[f"biases{i}"][1]
        yield f"{{{inputs}, {outputs}, {', '.join(map(literal, tables))}}}"


def parts() -> Iterator[str]:
    yield '/* Written by kernels/trained.py. */\n#include "format/tables.h"'
    yield f"const Logits EXACT_LOGITS = {logits('exact')};"
    for path in sorted(TABLES.glob("*_filter.npz")):
        stem = path.name.removesuffix("_filter.npz")
        network = ",\n".join(layers(stem))
        yield f"const Trained TRAINED_{stem.upper()} = {{{logits(stem)}, {{{network}}}}};"


def write(path: Path) -> None:
    path.write_text("\n".join(parts()) + "\n", encoding="ascii")


if __name__ == "__main__":
    write(Path(sys.argv[1]))
