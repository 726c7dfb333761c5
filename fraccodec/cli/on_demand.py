"""Commands that are imported and built only when they are named. Typer would build them all."""

from collections.abc import Iterator, Mapping
from importlib import import_module
from typing import Any

from typer import Typer
from typer.core import TyperGroup
from typer.main import get_group


class _Commands(Mapping[str, Any]):
    def __init__(self, homes: Mapping[str, str]) -> None:
        self._homes = homes

    def __getitem__(self, name: str) -> Any:
        module, _, attribute = self._homes[name].rpartition(".")
        found = getattr(import_module(f"fraccodec.cli.{module}"), attribute)
        parent = Typer(rich_markup_mode=None)
        if isinstance(found, Typer):
            parent.add_typer(found, name=name)
        else:
            parent.command(name)(found)
        return get_group(parent).commands[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._homes)

    def __len__(self) -> int:
        return len(self._homes)


def group_of(homes: Mapping[str, str]) -> type[TyperGroup]:
    """From each command's name, and its function or `Typer` as a dotted path in this package."""

    class Group(TyperGroup):
        def __init__(self, **settings: Any) -> None:
            super().__init__(**settings)
            self.commands: Any = _Commands(homes)

    return Group
