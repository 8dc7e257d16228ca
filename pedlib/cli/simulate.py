"""`pedlib simulate`: empty a floor with a fitted model."""

from pathlib import Path
from typing import Any

import click


@click.command(short_help="Simulate a crowd that leaves a floor.")
@click.argument("fit", required=False, metavar="[FIT.json]", type=click.Path(readable=False))
@click.option("--floor", required=True, metavar="WKT", help="Where people can walk. Every edge is a wall.")
@click.option("--start", required=True, metavar="WKT", help="Where they stand at first.")
@click.option(
    "--exit",
    "exits",
    required=True,
    multiple=True,
    metavar="WKT",
    help="Where they leave. Repeat it for each.",
)
@click.option("--people", required=True, type=int, metavar="N", help="How many.")
@click.option("--seed", type=int, default=1, show_default=True, metavar="S", help="Fixes where they stand.")
@click.option(
    "--seeds", type=int, default=1, metavar="N", help="Make N runs, from --seed on, and give their spread."
)
@click.option("--speed", type=float, help="The desired speed (m/s).  [default: the fit's]")
@click.option("--dt", type=float, help="The time step (s).  [default: the fit's]")
@click.option(
    "--time-limit", type=float, help="Stop after this long (s).  [default: grows with floor and crowd]"
)
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="DIR",
    help="Write trajectories.txt and report.html here.",
)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object and nothing else.")
def simulate(floor: str, exits: tuple[str, ...], out: Path | None, as_json: bool, **options: Any) -> None:
    """Simulate a crowd that leaves a floor, and say how long that takes.

    It uses the fit that comes with pedlib, or the FIT.json that `pedlib calibrate --out` wrote. Each WKT is a
    polygon in metres, such as "POLYGON((0 0, 10 0, 10 4, 0 4, 0 0))", or the path of a file that holds one.
    """
    import pedlib
    from pedlib._support.files import check_writable
    from pedlib._support.geometry import as_area

    if out:
        check_writable(out)
    run = pedlib.evacuate(pedlib.Room(as_area("floor", floor), exits), progress=not as_json, **options)
    # Before anything is printed, as a closed pipe would end the command.
    page = pedlib.write_evacuation(run, out) if out else None
    click.echo(run.to_json() if as_json else run)
    if page and not as_json:
        click.echo(f"Wrote {page} and trajectories.txt beside it.", err=True)
