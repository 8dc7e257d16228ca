"""`pedlib inspect`: say what a trajectory file holds."""

import json
from typing import Any

import click

from pedlib.cli.flags import reading_options


@click.command()
@click.argument("file", type=click.Path(readable=False))
@reading_options
def inspect(file: str, reading: dict[str, Any], as_json: bool) -> None:
    """Say what a trajectory file holds, and whether it suits the model.

    FILE is a table in text, Excel, Parquet, HDF5, SQLite or JSON, packed or not; a folder with a file for
    each person; or the name of a catalogued recording, such as synthetic_counterflow.txt.
    """
    from pedlib.measures.summary import summarise
    from pedlib.recordings.lookup import open_recording

    summary = summarise(open_recording(file, **reading))
    click.echo(json.dumps(summary.to_dict(), indent=2) if as_json else summary)
