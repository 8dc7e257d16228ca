"""The options of the commands that read recordings, and of those that fit them."""

from collections.abc import Callable
from typing import Any, TypeVar

import click

Command = TypeVar("Command", bound=Callable[..., Any])
LAWS = "paper|social-force|anticipating|FILE.py"


def reading_options(command: Command) -> Command:
    """Give a command the parameters `unit`, `fps`, `columns` and `as_json`."""
    options = [
        click.option(
            "--unit",
            type=click.Choice(["m", "cm", "mm"], case_sensitive=False),
            help="Unit of the positions, if the file does not state it.",
        ),
        click.option("--fps", type=float, help="Frames a second, if the file does not state it."),
        click.option(
            "--columns",
            metavar="LIST",
            help="What the columns hold: in order (frame,id,-,x,y) or by name (id=walker,x=east).",
        ),
        click.option("--json", "as_json", is_flag=True, help="Print one JSON object and nothing else."),
    ]
    return _with(options, command)


def fitting_options(command: Command) -> Command:
    """Give a command the parameters `file`, `test`, `walls`, `dt` and `max_iterations`."""
    options = [
        click.argument("file", nargs=-1, required=True, type=click.Path(readable=False)),
        click.option(
            "--test",
            multiple=True,
            type=click.Path(readable=False),
            metavar="FILE",
            help="A recording to test on and never to fit. Repeat it for each.",
        ),
        click.option(
            "--walls",
            default="auto",
            show_default=True,
            metavar="auto|none|file|WKT",
            callback=_as_geometry,
            help="Infer walls, have none, take the file's, or give their geometry in metres.",
        ),
        click.option("--dt", type=float, default=0.02, show_default=True, help="The longest time step (s)."),
        click.option(
            "--max-iterations", type=int, default=100, show_default=True, help="For each window length."
        ),
    ]
    return _with(options, command)


def _as_geometry(context: click.Context, option: click.Parameter, walls: str) -> Any:
    import shapely

    return shapely.from_wkt(walls, on_invalid="ignore") or walls


def _with(options: list[Any], command: Command) -> Command:
    for option in reversed(options):
        command = option(command)
    return command
