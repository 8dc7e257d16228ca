"""The argument and options of the commands that read a recording."""

import os
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeVar

import click

if TYPE_CHECKING:
    from pedlib.trajectories import Trajectories

Command = TypeVar("Command", bound=Callable[..., Any])


def reading_options(command: Command) -> Command:
    """Give a command the parameters `file`, `unit`, `fps`, `columns` and `as_json`."""
    options = [
        click.argument("file", type=click.Path(readable=False)),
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


def open_recording(file: str, unit: str | None, fps: float | None, columns: str | None) -> "Trajectories":
    """Read the file or, if there is none but the catalogue has that name, the catalogued recording."""
    from pedlib.errors import InputError
    from pedlib.recordings.catalogue import catalogue
    from pedlib.recordings.clock import same_rate
    from pedlib.recordings.finding import find_recording, load_recording
    from pedlib.recordings.reading import read_trajectories

    entry = catalogue().get(file)
    if entry is None or os.path.lexists(file):
        return read_trajectories(file, unit, fps, columns)
    if unit is fps is columns is None:
        return load_recording(file)
    if (unit and entry.unit not in (None, unit)) or (fps and entry.fps and not same_rate(fps, entry.fps)):
        given = f"--unit {unit}" if unit and unit != entry.unit else f"--fps {fps:g}"
        known = entry.unit if given.startswith("--unit") else f"{entry.fps:g} fps"
        raise InputError(f"{given} contradicts the catalogue, which says {known} for {file}. Leave it out.")
    rate = entry.fps if fps is None else fps
    table = read_trajectories(find_recording(file), unit or entry.unit, rate, columns or entry.columns)
    return replace(table, walkable_area=load_recording(file).walkable_area)
