"""`fraccodec ifs`."""

from typing import Any

from typer import Typer
from typer.core import TyperGroup
from typer.main import get_group

from fraccodec.cached import cached_attribute


class _OnDemand(TyperGroup):
    """Typer builds every command at each start, which for these takes a twentieth of it."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        del self.commands

    @cached_attribute
    def commands(self) -> Any:
        from fraccodec.cli.ifs import fitting, systems

        built = Typer(rich_markup_mode=None)
        built.command("list")(systems.list_names)
        built.command()(systems.attractor)
        built.command()(systems.measure)
        built.command()(systems.stages)
        built.command()(systems.dimension)
        built.command()(fitting.fit_function)
        built.command()(fitting.fit_image)
        return get_group(built).commands


app = Typer(
    cls=_OnDemand,
    no_args_is_help=True,
    help="Draw, measure and fit iterated function systems.\n\nA system is a set of maps "
    "that each make a smaller copy of a shape. Applied over and over, they lead to "
    "one shape, the attractor, such as a fern. These commands need the ifs extra.",
)
