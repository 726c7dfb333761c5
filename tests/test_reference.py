"""Every public argument is explained, and docs/api.md says what the docstrings say."""

import re
import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest
import typer
from PIL import Image
from skimage.data import astronaut

from fraccodec.cli import app

ROOT = Path(__file__).parents[1]


@pytest.fixture(scope="module")
def script():
    return SimpleNamespace(**runpy.run_path(ROOT / "docs" / "make_api.py"))


@pytest.fixture(scope="module")
def public(script):
    members = [member for module in script.MODULES for member in script.members(module)]
    return dict([*members, *script.codecs()])


def test_the_page_is_in_step_with_the_docstrings(script):
    assert script.PAGE.read_text("utf-8") == script.page(), "run python docs/make_api.py"


def test_each_argument_has_one_entry_and_each_entry_an_argument(script, public):
    for name, value in public.items():
        paragraphs, entries = script.parse(value)
        assert paragraphs, f"{name} has no docstring"
        explained = [each.lstrip("*") for names, text in entries if text for each in names]
        assert sorted(explained) == sorted(each.name for each in script.parameters(value)), name


def test_all_that_is_pinned_is_on_the_page(script, public):
    pinned = (ROOT / "tests" / "interface.txt").read_text("utf-8")
    found = re.findall(r"^(fraccodec\.\S+) (takes|has|is a) \**(\w+)", pinned, re.MULTILINE)
    assert found
    for name, verb, word in found:
        arguments = [each.name for each in script.parameters(public[name])]
        assert verb == "is a" or word in arguments or f"{name}.{word}" in public, (name, word)


@pytest.mark.parametrize("page", ["api.md", "similarity.md"])
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Image.fromarray(astronaut()[:256, 128:384]).save("photo.png")
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / page).read_text("utf-8"), re.S)
    assert blocks
    exec("\n".join(blocks), {})
    with Image.open("clean.png") as clean:
        assert clean.size == (256, 256)


def test_every_command_and_flag_has_help():
    commands = [typer.main.get_command(app)]
    for command in commands:
        commands += getattr(command, "commands", {}).values()
        assert command.help, command.name
        assert [each.name for each in command.params if not each.help] == [], command.name
