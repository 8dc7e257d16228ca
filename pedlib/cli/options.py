"""The options of the commands that read a recording."""

from collections.abc import Callable
from typing import Any, TypeVar

import click

Command = TypeVar("Command", bound=Callable[..., Any])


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
    for option in reversed(options):
        command = option(command)
    return command
