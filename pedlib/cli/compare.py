"""`pedlib compare`: fit several force laws to the same recordings."""

from pathlib import Path
from typing import Any

import click

from pedlib.cli.flags import LAWS, fitting_options, open_for_fitting, reading_options


@click.command(short_help="Fit several force laws to the same recordings.")
@fitting_options
@click.option("--law", multiple=True, metavar=LAWS, help="Repeat it for each.  [default: the first three]")
@reading_options
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    help="Write report.html and each law's fit here.",
)
def compare(
    file: tuple[str, ...],
    test: tuple[str, ...],
    law: tuple[str, ...],
    reading: dict[str, Any],
    as_json: bool,
    out: Path | None,
    **options: Any,
) -> None:
    """Calibrate each law as `pedlib calibrate` does, and print their errors and crowds in one table.

    Every law fits tau and the desired velocities, so that none has an aid that another lacks.
    """
    import pedlib

    recordings = open_for_fitting(file, test, reading, options)
    if law:
        options["laws"] = law
    comparison = pedlib.compare(recordings[: len(file)], test=recordings[len(file) :], save_to=out, **options)
    click.echo(comparison.to_json() if as_json else comparison)
    if out:
        click.echo(
            f"Wrote {pedlib.write_report(comparison, recordings, out)} and the fits beside it.", err=True
        )
