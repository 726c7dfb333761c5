"""What the hooks tell PyInstaller. `make frozen` builds and runs a whole application."""

import runpy
import tomllib
from importlib.machinery import PathFinder
from importlib.metadata import EntryPoint
from importlib.util import find_spec
from pathlib import Path
from types import SimpleNamespace

import pytest

import fraccodec

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def hooks():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    target = project["entry-points"]["pyinstaller40"]["hook-dirs"]
    (folder,) = EntryPoint("hook-dirs", target, "pyinstaller40").load()()
    return Path(folder)


@pytest.fixture(scope="module")
def hook(hooks):
    return runpy.run_path(str(hooks / "hook-fraccodec.py"))


def test_the_tables_and_the_former_modules_are_collected(hook):
    collected = {Path(folder, Path(source).name) for source, folder in hook["datas"]}
    for pattern in ("format/tables/*.npz", "bench/page/page.*", "former/*.py"):
        wanted = {path.relative_to(ROOT) for path in ROOT.glob(f"fraccodec/{pattern}")}
        assert wanted
        assert wanted <= collected


def test_the_modules_that_are_loaded_by_name_are_collected(hook):
    own = {name for name in hook["hiddenimports"] if name.startswith("fraccodec.")}
    names = ("_kernels", "ifs", "numcodecs", "similarity", "zarr")
    assert own >= {f"fraccodec.{name}" for name in names}
    assert all(map(find_spec, own))


def test_an_editable_install_is_found(hooks):
    hook = runpy.run_path(str(hooks / "pre_find_module_path" / "hook-fraccodec.py"))
    hook["pre_find_module_path"](api := SimpleNamespace(search_dirs=[]))
    assert PathFinder.find_spec("fraccodec", api.search_dirs).origin == fraccodec.__file__
