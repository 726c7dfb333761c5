"""`fraccodec ifs`."""

from typer import Typer

from fraccodec.cli.on_demand import group_of

_COMMANDS = {
    "list": "ifs.systems.list_names",
    "attractor": "ifs.systems.attractor",
    "measure": "ifs.systems.measure",
    "stages": "ifs.systems.stages",
    "dimension": "ifs.systems.dimension",
    "fit-function": "ifs.fitting.fit_function",
    "fit-image": "ifs.fitting.fit_image",
}

app = Typer(
    cls=group_of(_COMMANDS),
    no_args_is_help=True,
    help="Draw, measure and fit iterated function systems.\n\nA system is a set of maps "
    "that each make a smaller copy of a shape. Applied over and over, they lead to "
    "one shape, the attractor, such as a fern. These commands need the ifs extra.",
)
