"""The tables in bench/results, which the docs quote."""

import csv
import platform
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TypeAlias

from fraccodec.backends.extension import Extension
from fraccodec.bench.spreadsheet import as_text

FOLDER = Path(__file__).parent / "results"

Row: TypeAlias = Mapping[str, object]


def processor() -> str:
    listing = Path("/proc/cpuinfo")
    found = listing.exists() and re.search(r"model name\s*: (.+)", listing.read_text())
    return found[1] if found else platform.processor() or platform.machine()


def record(name: str, rows: Iterable[Row], threads: int = 1) -> None:
    """Print each row as it comes, and then write NAME.csv, with what the rows ran on."""
    machine = {"processor": processor(), "path": Extension().path, "threads": threads}
    table = []
    for row in rows:
        print(*(f"{column}={value}" for column, value in row.items()), sep=", ", flush=True)
        table.append({**row} | {key: row.get(key, usual) for key, usual in machine.items()})
    columns = list(dict.fromkeys(column for row in table for column in row))
    with (FOLDER / f"{name}.csv").open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, columns, lineterminator="\n")
        writer.writeheader()
        writer.writerows({column: _cell(value) for column, value in row.items()} for row in table)


def _cell(value: object) -> object:
    """Figures often come formatted, and a negative one must stay a number."""
    is_text = isinstance(value, str) and not re.fullmatch(r"[+-][\d.]+(e[+-]?\d+)?%?", value)
    return as_text(str(value)) if is_text else value
