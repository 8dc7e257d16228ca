"""Turn a fit into one self-contained page, and store the two together."""

import base64
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from pedlib import plots
from pedlib.calibration.describing import GIVEN, notes
from pedlib.calibration.prediction import predict
from pedlib.calibration.result import Fit
from pedlib.files import PathLike, atomic
from pedlib.trajectories import HasTrajectories, Trajectories, as_trajectories


def write_report(fit: Fit, recording: Trajectories | HasTrajectories, folder: PathLike) -> Path:
    """Write `fit.json` and `report.html` to a folder, and return the page's path.

    Earlier files of these names are replaced only once both new ones are complete.
    """
    page, target = render(fit, as_trajectories(recording)), Path(folder) / "report.html"
    with atomic(target) as scratch:
        scratch.write_text(page, encoding="utf-8", errors="backslashreplace")
        fit.save(target.with_name("fit.json"))
    return target


def render(fit: Fit, recording: Trajectories) -> str:
    predicted, recorded = predict(fit, recording, duration=fit.settings["windows"][-1])
    curves, (left, right) = plots.subplots(1, 2)
    plots.error_by_horizon(left, fit)
    plots.cost_history(right, fit)
    paths, axis = plots.subplots(figsize=(7.2, 4.2))
    plots.fitted_paths(axis, predicted, recorded, fit.obstacles)
    pictures = {
        "curves": plots.png(curves),
        "paths": plots.png(paths),
        "animation": plots.side_by_side(predicted, recorded, fit.parameters.d or 0.2).data,
    }
    templates = Environment(
        loader=PackageLoader("pedlib.report", ""), autoescape=True, undefined=StrictUndefined
    )
    return templates.get_template("report.html").render(
        fit=fit,
        headline=fit.headline,
        notes=notes(fit.data, fit.protocol, fit.stop_reason),
        given=GIVEN,
        pictures={name: base64.b64encode(data).decode() for name, data in pictures.items()},
    )
