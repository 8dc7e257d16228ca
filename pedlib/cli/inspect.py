"""`pedlib inspect`: say what a trajectory file holds."""

import json
from pathlib import Path
from typing import Any

import click

from pedlib.cli.flags import reading_options


@click.command()
@click.argument("file", type=click.Path(readable=False))
@reading_options
@click.option(
    "--out", type=click.Path(file_okay=False, path_type=Path), help="Write inspect.html here, with a picture."
)
def inspect(file: str, reading: dict[str, Any], as_json: bool, out: Path | None) -> None:
    """Say what a trajectory file holds, and whether it suits the model.

    FILE is a table in text, Excel, Parquet, HDF5, SQLite or JSON, packed or not; a folder with a file for
    each person; or the name of a catalogued recording, such as synthetic_counterflow.txt.
    """
    from pedlib._support.files import check_writable
    from pedlib.measures.summary import summarise
    from pedlib.recordings.lookup import open_recording

    if out:
        check_writable(out)
    recording = open_recording(file, **reading)
    summary = summarise(recording)
    click.echo(json.dumps(summary.to_dict(), indent=2) if as_json else summary)
    if out:
        from pedlib.report.inspection import write_inspection  # slow to import, as it draws

        click.echo(f"Wrote {write_inspection(summary, recording, out)}.", err=True)
