"""`pedlib inspect`: say what a trajectory file holds."""

import json

import click

from pedlib.cli.options import reading_options


@click.command()
@click.argument("file", type=click.Path(readable=False))
@reading_options
def inspect(file: str, unit: str | None, fps: float | None, columns: str | None, as_json: bool) -> None:
    """Say what a trajectory file holds.

    FILE is archive text or HDF5, CSV, TSV, JuPedSim SQLite, Vadere or ETH/UCY, or the name of a
    catalogued recording, such as synthetic_counterflow.txt.
    """
    from pedlib.measures.summary import summarise
    from pedlib.recordings.finding import open_recording

    summary = summarise(open_recording(file, unit, fps, columns))
    # A file's name need not be valid text.
    click.echo(
        json.dumps(summary.to_dict(), indent=2) if as_json else str(summary).encode(errors="replace").decode()
    )
