"""Programs written against a release keep working: lines of interface.txt are only ever added."""

import ast
import dataclasses
import inspect
import pickle
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest
import typer

import fraccodec
from fraccodec import ifs, similarity
from fraccodec.cli import app
from fraccodec.pillow import saving

PINNED = Path(__file__).with_name("interface.txt")
ADAPTERS = ["fraccodec.numcodecs.Frac", "fraccodec.zarr.FracCodec"]
# A module of the package, or a folder, may import only those before it.
ORDER = [
    "errors", "atomic", "cached", "forking", "format", "parallel", "lockstep", "pixels", "images",
    "search", "entropy", "exact", "residual", "prediction", "attractor", "enlargement",
    "postfilter", "rdo", "backends", "matching", "container", "decoder", "encoder", "stacks",
    "pillow", "numcodecs", "zarr", "similarity", "ifs", "bench", "cli", "former", "freezing",
    "__main__",
]  # fmt: skip


def describe(name):
    module, _, attribute = name.rpartition(".")
    value = getattr(import_module(module), attribute)
    if inspect.isclass(value) and issubclass(value, Exception):
        yield from (f"{name} is a {base.__name__}" for base in value.__bases__)
        return
    yield from parameters(name, value)
    if inspect.isclass(value) and name not in ADAPTERS:
        fields = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
        for member in {*vars(value), *(field.name for field in fields)}:
            if not member.startswith("_"):
                yield f"{name} has {member}"
                if callable(method := getattr(value, member, None)):
                    yield from parameters(f"{name}.{member}", method)


def parameters(name, function):
    listed = inspect.signature(function).parameters.values()
    for position, parameter in enumerate(each for each in listed if each.name != "self"):
        place = "by name" if parameter.kind == parameter.KEYWORD_ONLY else f"at {position}"
        if not parameter.name.startswith("_"):
            yield f"{name} takes {parameter.replace(annotation=parameter.empty)} {place}"


def flags(command, words):
    for position, parameter in enumerate(command.params):
        if parameter.param_type_name == "argument":
            yield f"{words} takes {'' if parameter.required else 'optional '}argument {position}"
        else:
            yield from (
                f"{words} {flag}, by default {parameter.default!r}"
                for flag in parameter.opts + parameter.secondary_opts
            )
    for name, child in getattr(command, "commands", {}).items():
        yield from flags(child, f"{words} {name}")


def surface():
    names = [
        f"{module.__name__}.{name}"
        for module in (fraccodec, ifs, similarity)
        for name in module.__all__
    ]
    lines = {line for name in names + ADAPTERS for line in describe(name)}
    options = (*saving.SAVE_OPTIONS, *saving.OTHER_OPTIONS)
    lines |= {f"fraccodec.pillow saves with {option}" for option in options}
    return lines | set(flags(typer.main.get_command(app), "fraccodec"))


def test_names_signatures_and_flags_are_as_pinned():
    assert surface() == set(PINNED.read_text().splitlines())


def place_of(module):
    """In ORDER. None for other packages, and for this one's own names, which load on first use."""
    package, name, *_ = f"{module}.".split(".")
    return ORDER.index(name) if package == "fraccodec" and name in ORDER else None


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def test_imports_run_one_way():
    package = Path(fraccodec.__file__).parent
    for path in set(package.rglob("*.py")) - {package / "__init__.py"}:
        own = place_of(".".join(path.relative_to(package.parent).with_suffix("").parts))
        assert own is not None, f"{path} is not in ORDER"
        assert [name for name in imports_of(path) if (place_of(name) or 0) > own] == [], path


@pytest.mark.parametrize(
    "name",
    [
        "metadata.Metadata",
        "matching.Matches",
        "inspection.Info",
        "format.metadata.Metadata",
        "search.matching.Matches",
        "decoder.inspection.Info",
    ],
)
def test_a_class_is_found_where_the_pickles_of_earlier_releases_look(name):
    module, attribute = name.rsplit(".", 1)
    found = pickle.loads(f"cfraccodec.{module}\n{attribute}\n.".encode())
    assert found is getattr(fraccodec, attribute)


@pytest.mark.parametrize("backend", ["auto", "native", "numpy"])
def test_a_decode_on_the_cpu_imports_no_encoder_no_cuda_and_no_pillow(backend):
    names = (
        "fractal_grey",
        "layered_classic",
        "layered_maps_alone",
        "visual_hybrid",
        "exact_palette",
    )
    paths = [Path(__file__).parents[1] / f"formats/conformance-2/{name}.frac" for name in names]
    program = f"""
import sys, fraccodec
for path in sys.argv[1:]:
    with open(path, "rb") as file:
        fraccodec.decode(file.read(), backend={backend!r})
print(*sys.modules)
"""
    loaded = subprocess.run(
        [sys.executable, "-c", program, *paths], capture_output=True, text=True, check=True
    ).stdout.split()
    assert "fraccodec.decoder" in loaded
    unwanted = "fraccodec.encoder", "fraccodec.rdo", "fraccodec.backends.cuda", "PIL", "cupy"
    assert [name for name in loaded if name.startswith(unwanted)] == []


def test_decompress_imports_only_what_it_needs(tmp_path):
    program = """
import atexit, sys
from fraccodec.cli import main
atexit.register(lambda: print(*sys.modules))
main()
"""
    source = Path(__file__).parents[1] / "formats/conformance-2/visual_hybrid.frac"
    command = [sys.executable, "-c", program, "decompress", source, tmp_path / "out.png"]
    loaded = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    assert "fraccodec.decoder.library" in loaded
    own = "cli.compress", "cli.bench", "encoder", "decoder.stages", "backends.kernels"
    unwanted = *(f"fraccodec.{name}" for name in own), "PIL.PdfImagePlugin", "rich", "tifffile"
    assert [name for name in loaded if name.startswith(unwanted)] == []
