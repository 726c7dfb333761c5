"""Programs written against a release keep working: lines of interface.txt are only ever added."""

import ast
import dataclasses
import inspect
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import typer

import fraccodec
from fraccodec import similarity
from fraccodec.cli import app

PINNED = Path(__file__).with_name("interface.txt")
ADAPTERS = ["fraccodec.numcodecs.Frac", "fraccodec.zarr.FracCodec"]
# A part may import only those before it.
ORDER = [
    "errors", "arrays", "metadata", "limits", "parallel", "geometry", "code", "tables", "pixels",
    "backends", "container", "matching", "decoder", "inspection", "anatomy", "encoder", "stacks",
    "pillow", "numcodecs", "zarr", "similarity", "bench", "cli", "__main__",
]  # fmt: skip


def describe(name):
    module, _, attribute = name.rpartition(".")
    value = getattr(import_module(module), attribute)
    if inspect.isclass(value) and issubclass(value, Exception):
        yield from (f"{name} is a {base.__name__}" for base in value.__bases__)
        return
    for position, parameter in enumerate(inspect.signature(value).parameters.values()):
        place = "by name" if parameter.kind == parameter.KEYWORD_ONLY else f"at {position}"
        if not parameter.name.startswith("_"):
            yield f"{name} takes {parameter.replace(annotation=parameter.empty)} {place}"
    if dataclasses.is_dataclass(value) and name not in ADAPTERS:
        members = {*vars(value), *(field.name for field in dataclasses.fields(value))}
        yield from (f"{name} has {member}" for member in members if not member.startswith("_"))


def flags(command, words):
    for position, parameter in enumerate(command.params):
        if parameter.param_type_name == "argument":
            yield f"{words} takes {'' if parameter.required else 'optional '}argument {position}"
        else:
            yield from (
                f"{words} {flag}, by default {parameter.default!r}" for flag in parameter.opts
            )
    for name, child in getattr(command, "commands", {}).items():
        yield from flags(child, f"{words} {name}")


def surface():
    names = [
        f"{module.__name__}.{name}" for module in (fraccodec, similarity) for name in module.__all__
    ]
    lines = {line for name in names + ADAPTERS for line in describe(name)}
    return lines | set(flags(typer.main.get_command(app), "fraccodec"))


def test_names_signatures_and_flags_are_as_pinned():
    assert surface() == set(PINNED.read_text().splitlines())


def test_imports_run_one_way():
    package = Path(fraccodec.__file__).parent
    for path in package.rglob("*.py"):
        part = path.relative_to(package).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if (
                part != "__init__"
                and isinstance(node, ast.ImportFrom)
                and node.module.startswith("fraccodec")
            ):
                imported = {f"{node.module}.{alias.name}".split(".")[1] for alias in node.names}
                assert not imported & set(ORDER[ORDER.index(part) + 1 :]), path


def test_decoding_needs_neither_the_encoder_nor_pillow():
    program = "import sys, fraccodec; fraccodec.decode; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True
    )
    assert "fraccodec.decoder" in loaded.stdout.split()
    assert not {"fraccodec.encoder", "PIL", "cupy"} & set(loaded.stdout.split())
