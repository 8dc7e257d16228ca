"""The options of the commands that read recordings, and of those that fit them."""

import functools
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

import click

if TYPE_CHECKING:
    from pedlib.trajectories import Trajectories

Command = TypeVar("Command", bound=Callable[..., Any])
LAWS = "paper|social-force|anticipating|crowding|FILE.py"


def reading_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Give a command the parameters `as_json` and `reading`, the arguments of `open_recording`."""

    @functools.wraps(command)
    def with_reading(**given: Any) -> Any:
        names = ("unit", "fps", "columns", "select", "scale", "homography")
        reading = {name: given.pop(name) for name in names}
        return command(reading=reading, **given)

    options = [
        click.option(
            "--unit",
            type=click.Choice(["m", "cm", "mm", "degrees"], case_sensitive=False),
            help="Unit of the positions, if the file does not state it.",
        ),
        click.option("--fps", type=float, help="Frames a second, if the file does not state it."),
        click.option(
            "--columns",
            metavar="LIST",
            help="What the columns hold: in order (frame,id,-,x,y) or by name (id=walker,x=across).",
        ),
        click.option(
            "--select",
            multiple=True,
            metavar="NAME=VALUE",
            help="Keep only these rows: type=pedestrian, z=3..4, id!=7,9. Also file=NAME and sheet=NAME.",
        ),
        click.option("--scale", type=float, help="For pixels: the metres that one covers."),
        click.option(
            "--homography", metavar="FILE", help="For pixels: the 3 by 3 matrix that takes them to metres."
        ),
        click.option("--json", "as_json", is_flag=True, help="Print one JSON object and nothing else."),
    ]
    return _with(options, with_reading)


def open_for_fitting(
    files: Sequence[str], tests: Sequence[str], reading: dict[str, Any], options: dict[str, Any]
) -> "list[Trajectories]":
    """Read the recordings, and say at once what is odd in them, so that no one waits for a doubtful fit."""
    from pedlib.calibration.rooms import drawn_walls, with_rooms
    from pedlib.recordings.lookup import open_recording
    from pedlib.recordings.plausibility import judge_all

    recordings = [open_recording(path, **reading) for path in (*files, *tests)]
    walls = options["walls"]
    if isinstance(walls, list) and len(walls) != len(recordings) and options["exits"] == "auto":
        options["walls"] = walls[-1]  # as with any flag that is given again
        click.echo(
            "Warning: --walls is repeated, but not once for each recording. The last counts.", err=True
        )
    recordings = with_rooms(recordings, options["walls"], options["exits"], fitted=len(files))
    for concern in judge_all(recordings, drawn_walls(recordings, options["walls"])):
        if options["force"] or concern.prevents != "fit":  # or else the refusal will say it
            click.echo(f"Warning: {concern.text}", err=True)
    return recordings


def fitting_options(command: Command) -> Command:
    """Give a command the parameters `file` and `test`, and those of `calibrate` that suit every law."""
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
            multiple=True,
            metavar="auto|none|file|WKT",
            callback=_one_or_several,
            help="Infer walls, have none, take the file's, or give their geometry in metres: once for all "
            "recordings, or once for each. With --exit, the polygon of the floor.  [default: auto]",
        ),
        click.option(
            "--exit",
            "exits",
            multiple=True,
            metavar="auto|none|file|WKT",
            callback=_one_or_several,
            help="Where people go, as a polygon in metres. Repeat it for more exits or, if each recording "
            "has its own --walls, for each recording.  [default: auto, the catalogue's if routes bend]",
        ),
        click.option(
            "--flow-stage/--no-flow-stage",
            default=True,
            help="With a jam at a door, end by fitting flows, jams and spacing.  [default: yes]",
        ),
        click.option("--dt", type=float, default=0.02, show_default=True, help="The longest time step (s)."),
        click.option(
            "--max-iterations", type=int, default=100, show_default=True, help="For each window length."
        ),
        click.option("--force", is_flag=True, help="Fit even a recording that seems unfit for it."),
    ]
    return _with(options, command)


def _one_or_several(context: click.Context, option: click.Parameter, given: tuple[str, ...]) -> Any:
    """Geometries add up. Of several words, the last one counts."""
    if len(given) > 1 and set(given) - {"auto", "none", "file"}:
        return list(given)
    return given[-1] if given else "auto"


def _with(options: list[Any], command: Command) -> Command:
    for option in reversed(options):
        command = option(command)
    return command
