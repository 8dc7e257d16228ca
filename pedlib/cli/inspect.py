"""`pedlib inspect`: say what a trajectory file holds."""

import json
from pathlib import Path
from typing import Any

import click

from pedlib.cli.flags import reading_options


@click.command()
@click.argument("file", type=click.Path(readable=False))
@reading_options
@click.option("--walls", metavar="WKT", help="Walls to draw and check, in metres. With --exit, the floor.")
@click.option("--exit", "exits", multiple=True, metavar="WKT", help="Where people go. Repeat it for each.")
@click.option(
    "--out", type=click.Path(file_okay=False, path_type=Path), help="Write inspect.html here, with a picture."
)
def inspect(
    file: str,
    reading: dict[str, Any],
    as_json: bool,
    walls: str | None,
    exits: tuple[str, ...],
    out: Path | None,
) -> None:
    """Say what a trajectory file holds, and whether it suits the model.

    FILE is a table in text, Excel, Parquet, HDF5, SQLite or JSON, packed or not; a folder with a file for
    each person or frame; or the name of a catalogued recording, such as synthetic_counterflow.txt. Each WKT
    is well-known text, such as 'POLYGON((0 0, 4 0, 4 2, 0 2, 0 0))', or a file that holds it.
    """
    from pedlib._support.files import check_writable
    from pedlib.measures.summary import summarise
    from pedlib.recordings.lookup import open_recording

    if out:
        check_writable(out)
    recording = open_recording(file, **reading)
    drawn = None
    if walls or exits:
        from pedlib.calibration.rooms import drawn_walls, with_rooms  # slow to import

        ways_out = exits[0] if len(exits) == 1 else list(exits) or "auto"
        [recording] = with_rooms([recording], walls or "auto", ways_out)
        [drawn] = drawn_walls([recording], walls)
    summary = summarise(recording, drawn)
    click.echo(json.dumps(summary.to_dict(), indent=2) if as_json else summary)
    if out:
        from pedlib.report.inspection import write_inspection  # slow to import, as it draws

        click.echo(f"Wrote {write_inspection(summary, recording, out, drawn)}.", err=True)
