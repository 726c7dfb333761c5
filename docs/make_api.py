"""Write docs/api.md from the docstrings: `python docs/make_api.py`.

A docstring is paragraphs, and then an "Args:" section with an entry for each argument. One entry
may serve several arguments, as in "y, x: ...". An indented paragraph is an example in Python.
"""

import inspect
import re
import textwrap
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import Any

PAGE = Path(__file__).with_name("api.md")
MODULES = ("fraccodec", "fraccodec.similarity", "fraccodec.ifs")
# Their methods are for Zarr and numcodecs to call, so they are not listed.
CODECS = ("fraccodec.zarr.FracCodec", "fraccodec.numcodecs.Frac")
WIDTH = 100
OPENING = """\
<!-- Made from the docstrings by `python docs/make_api.py`. Edit those, and run it again. -->

# Python reference

This page lists every public function, class and argument of [`fraccodec`](#fraccodec),
[`fraccodec.similarity`](#fraccodecsimilarity), [`fraccodec.ifs`](#fraccodecifs) and the
[array codecs](#array-codecs). Python's `help()` shows the same text. The [glossary](glossary.md)
explains words such as range, domain and map, and [pipelines.md](pipelines.md) covers the Pillow
plugin."""


def members(module_name: str) -> Iterator[tuple[str, Any]]:
    """A module's functions, then its classes with their methods and properties, then its errors."""
    module = import_module(module_name)
    values = {name: getattr(module, name) for name in module.__all__}
    for name in sorted(values, key=lambda name: (is_error(values[name]), name[0].isupper())):
        yield f"{module_name}.{name}", values[name]
        if inspect.isclass(values[name]):
            for member, value in vars(values[name]).items():
                # A field's default is no descriptor, and the field has its entry under "Args:".
                if not member.startswith("_") and hasattr(value, "__get__"):
                    yield f"{module_name}.{name}.{member}", getattr(values[name], member)


def codecs() -> Iterator[tuple[str, Any]]:
    for name in CODECS:
        module, _, attribute = name.rpartition(".")
        yield name, getattr(import_module(module), attribute)


def is_error(value: Any) -> bool:
    return inspect.isclass(value) and issubclass(value, Exception)


def parameters(value: Any) -> list[inspect.Parameter]:
    if is_error(value) or not callable(value):
        return []
    return [
        each.replace(annotation=each.empty)
        for each in inspect.signature(value).parameters.values()
        if each.name != "self" and not each.name.startswith("_")
    ]


def parse(value: Any) -> tuple[list[str], list[tuple[list[str], str]]]:
    """A docstring's paragraphs, and each entry's names and text."""
    prose, _, section = inspect.cleandoc(value.__doc__ or "").partition("\n\nArgs:\n")
    entries = []
    for entry in re.split(r"\n(?=\S)", textwrap.dedent(section)) if section else []:
        names, _, text = " ".join(entry.split()).partition(": ")
        entries.append((names.split(", "), text))
    return re.findall(r"(?: {4}.*\n*)+|(?:.+\n?)+", prose), entries


def describe(value: Any) -> Iterator[str]:
    paragraphs, entries = parse(value)
    for paragraph in paragraphs:
        text = textwrap.dedent(paragraph).strip()
        yield f"```python\n{text}\n```" if paragraph.startswith(" ") else text
    if entries:
        rows = (f"| `{'`, `'.join(names)}` | {text} |" for names, text in entries)
        heading = "Field" if getattr(value, "__match_args__", ()) else "Argument"
        yield "\n".join([f"| {heading} | Meaning |", "| --- | --- |", *rows])


def section(name: str, value: Any) -> Iterator[str]:
    is_member = name.rpartition(".")[0] not in MODULES and name not in CODECS
    short = ".".join(name.split(".")[-2 if is_member else -1 :])
    yield f"#### {short}" if is_member else f"### {name.removeprefix('fraccodec.')}"
    if callable(value) and not is_error(value):
        # Wrapped as text rather than as code, because `encode` has over twenty arguments.
        call = f"{short if is_member else name}{inspect.Signature(parameters(value))}"
        yield f"```text\n{textwrap.fill(call, WIDTH, subsequent_indent='    ')}\n```"
    yield from describe(value)
    if is_error(value):
        yield f"It is a subclass of `{'` and `'.join(base.__name__ for base in value.__bases__)}`."


def page() -> str:
    parts = [OPENING]
    for module in MODULES:
        parts += [f"## {module}", *describe(import_module(module))]
        parts += [part for member in members(module) for part in section(*member)]
    parts += ["## Array codecs", "[pipelines.md](pipelines.md#zarr-and-numcodecs) has examples."]
    parts += [part for codec in codecs() for part in section(*codec)]
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8", newline="\n")
