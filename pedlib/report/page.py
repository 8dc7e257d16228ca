"""Turn a fit, or a comparison of fits, into one self-contained page, and store the two together."""

import base64
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from pedlib import plots
from pedlib._support.files import PathLike
from pedlib.errors import InputError, UnstableError
from pedlib.fits.comparison import Comparison
from pedlib.fits.display import crowd_column, distinct, html_table
from pedlib.fits.fit import Fit, save_fits
from pedlib.fits.prediction import busiest_stretch, predict, room_of_run, run_in_series, streams_and_walls
from pedlib.plots.style import styled_figure
from pedlib.report.inspection import Overview, draw_overview
from pedlib.report.templates import environment, write_page
from pedlib.trajectories import OneOrSeveral, Trajectories, as_tables
from pedlib.validation.baselines import faced_copying

_ROLES = {"fit": "fitted", "test": "tested", "split": "70 % fitted, 30 % tested"}


def write_report(fit: Fit | Comparison, recording: OneOrSeveral, folder: PathLike) -> Path:
    """Write `fit.json` and then `report.html` to a folder.

    The fit is saved first, so that it is kept even if the page cannot be drawn. The report of an earlier
    fit is removed just before, as it would no longer describe the file beside it.

    Args:
        fit: The result of :func:`pedlib.calibrate`. Or that of :func:`pedlib.compare`, whose fits are each
            saved under their own name.
        recording: What it was fitted to. For a series, a list of its runs or of the tested ones.
        folder: Where to write.

    Returns:
        The path of the page.
    """
    target = save_fits(fit.fits if isinstance(fit, Comparison) else {"fit": fit}, folder)
    tables = as_tables(recording)
    page = render_comparison(fit, tables) if isinstance(fit, Comparison) else render(fit, tables)
    return write_page(page, target)


def render(fit: Fit, recordings: Sequence[Trajectories]) -> str:
    curves, (left, right) = styled_figure(1, 2)
    plots.error_by_horizon(left, fit)
    plots.cost_history(right, fit)
    pictures = {"curves": plots.png(curves)}
    if fit.crowd:
        pictures["speeds"] = _speeds(fit)

    table, start = _busiest_unseen_stretch(fit, recordings)
    try:
        predicted, recorded = predict(fit, table, start, fit.settings.windows[-1])
    except UnstableError:
        pass  # the page says so in place of the two pictures
    else:
        figure, axis = styled_figure(figsize=(7.2, 5.4))
        _, walls = streams_and_walls(fit, table)
        plots.fitted_paths(axis, predicted, recorded, walls)
        pictures["paths"] = plots.png(figure)
        pictures["animation"] = plots.side_by_side(predicted, recorded, whole=table).data
    overviews = [_overview([fit], each) for each in recordings]
    return _filled(
        "fit.html", fit, pictures, table, start, overviews=overviews, crowds_by_run=_crowds_by_run(fit)
    )


def render_comparison(comparison: Comparison, recordings: Sequence[Trajectories]) -> str:
    table, start = _busiest_unseen_stretch(comparison.first, recordings)
    pictures = {"speeds": _speeds(comparison)}
    predicted = {}
    for name, fit in comparison.fits.items():
        with suppress(UnstableError):
            predicted[name], recorded = predict(fit, table, start, fit.settings.windows[-1])
    if predicted:
        pictures["animation"] = plots.side_by_side(predicted, recorded, whole=table).data
    overviews = [_overview(list(comparison.fits.values()), each) for each in recordings]
    return _filled(
        "comparison.html",
        comparison.first,
        pictures,
        table,
        start,
        overviews=overviews,
        comparison=comparison,
    )


def _overview(fits: Sequence[Fit], table: Trajectories) -> Overview:
    """The recording on the floor of these fits, with the walls of the first that has any."""
    walls = None
    with suppress(InputError):  # a run that the fits cannot predict is drawn as it is
        if seen := room_of_run(fits[0], table):
            table = replace(table, walkable_area=seen.room.area, exits=seen.room.exits)
        walls = next(filter(None, (streams_and_walls(fit, table)[1] for fit in fits)), None)
    return draw_overview(table, walls)


def _speeds(fit: Fit | Comparison) -> bytes:
    figure, axis = styled_figure(figsize=(5.4, 3.2))
    plots.crowd_speeds(axis, fit)
    return plots.png(figure)


def _filled(
    template: str, fit: Fit, pictures: dict[str, bytes], shown: Trajectories, start: float, **more: Any
) -> str:
    templates = environment()
    templates.filters["table"] = html_table
    return templates.get_template(template).render(
        fit=fit,
        runs=_runs(fit),
        formula=_formula,
        faced_copying=faced_copying(fit.held_out_error),
        shown={"name": shown.source.name, "start": start},
        pictures={name: base64.b64encode(data).decode() for name, data in pictures.items()},
        **more,
    )


def _formula(fit: Fit) -> str:
    return "\n".join(fit.parameters.law.formula)


def _busiest_unseen_stretch(fit: Fit, recordings: Sequence[Trajectories]) -> tuple[Trajectories, float]:
    """The recording to show, and from when. Runs that were wholly fitted come last."""
    if not recordings:
        raise InputError("recording is an empty list. Give the recordings of the fit, for its pictures.")
    stretches = []
    merits = []
    for table in recordings:
        start, sightings = busiest_stretch(fit, table, fit.settings.windows[-1])
        run = run_in_series(fit, table)
        is_unseen = run is None or run.role != "fit"
        stretches.append((table, start))
        merits.append((is_unseen, sightings))
    return stretches[merits.index(max(merits))]


def _runs(fit: Fit) -> pd.DataFrame:
    rows = [
        {
            "use": _ROLES[run.role],
            "people": run.people,
            "duration (s)": f"{run.duration:.0f}",
            "streams": len(run.desired_velocities),
            "SHA-256": f"{run.sha256 or run.rows_sha256:.12}",
        }
        for run in fit.series
    ]
    names = [f"{run.name} (synthetic)" if run.synthetic else run.name for run in fit.series]
    return pd.DataFrame(rows, names)


def _crowds_by_run(fit: Fit) -> pd.DataFrame:
    rows = []
    for name, run in zip(distinct([run.name for run in fit.by_recording]), fit.by_recording, strict=True):
        for which, crowd in (run.crowd or {}).items():
            rows.append({"run": name, "crowd": which} | crowd_column(crowd))
    if not rows:
        return pd.DataFrame()
    return pd.DataFrame(rows).set_index(["run", "crowd"]).rename_axis([None, None])
