"""`pedlib calibrate`: fit the model to a recording or a series."""

from pathlib import Path
from typing import Any

import click

from pedlib.cli.flags import LAWS, fitting_options, open_for_fitting, reading_options


@click.command(short_help="Fit the model to recordings and test the fit.")
@fitting_options
@click.option("--law", default="paper", show_default=True, metavar=LAWS, help="The force law to fit.")
@reading_options
@click.option(
    "--out", type=click.Path(file_okay=False, path_type=Path), help="Write fit.json and report.html here."
)
@click.option(
    "--free",
    metavar="LIST",
    help="The parameters to fit.  [default: lam,A,R, in a series tau too, and all of another law]",
)
@click.option(
    "--start", type=(str, float), multiple=True, metavar="NAME VALUE", help="A starting or fixed value."
)
@click.option(
    "--bound", type=(str, float, float), multiple=True, metavar="NAME LOW HIGH", help="Limit a parameter."
)
@click.option("--sigma2", type=float, default=0.0, help="Weight of the pull towards the --reference values.")
@click.option(
    "--reference", type=(str, float), multiple=True, metavar="NAME VALUE", help="A value to pull towards."
)
@click.option(
    "--stream",
    type=(float, float),
    multiple=True,
    metavar="VX VY",
    help="A stream's desired velocity, in m/s.",
)
@click.option(
    "--desired-velocities",
    type=click.Choice(["auto", "measure", "fit"]),
    default="auto",
    show_default=True,
    help="Measure the streams' velocities, or fit them.",
)
@click.option(
    "--method",
    type=click.Choice(["growing", "paper"]),
    default="growing",
    show_default=True,
    help="Growing windows, or the paper's Algorithm 2.",
)
def calibrate(
    file: tuple[str, ...],
    test: tuple[str, ...],
    reading: dict[str, Any],
    as_json: bool,
    out: Path | None,
    free: str | None,
    start: tuple[tuple[str, float], ...],
    bound: tuple[tuple[str, float, float], ...],
    reference: tuple[tuple[str, float], ...],
    stream: tuple[tuple[float, float], ...],
    **options: Any,
) -> None:
    """Fit the model to the first 70 % of each FILE, and test it against baselines on the rest.

    With --test, all of each FILE is fitted. Several recordings share their parameters and one desired
    speed. The options of reading apply to them all.
    """
    import pedlib
    from pedlib._support.files import check_writable
    from pedlib.fits.fit import save_fits

    recordings = open_for_fitting(file, test, reading, options)
    if out:
        check_writable(out)
    fit = pedlib.calibrate(
        recordings[: len(file)],
        test=recordings[len(file) :],
        free=None if free is None else [name.strip() for name in free.split(",")],
        start=dict(start),
        bounds={name: (low, high) for name, low, high in bound},
        reference=dict(reference),
        streams=stream or None,
        **options,
    )
    if out:
        save_fits({"fit": fit}, out)  # before anything else can fail, such as a closed pipe
    click.echo(fit.to_json() if as_json else fit)
    if out:
        click.echo(f"Wrote {pedlib.write_report(fit, recordings, out)} and fit.json beside it.", err=True)
