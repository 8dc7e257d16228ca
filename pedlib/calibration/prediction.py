"""Let a fit predict a stretch of a recording."""

from dataclasses import replace

import numpy as np

from pedlib.calibration.held_out import first_held_out_frame
from pedlib.calibration.inputs import Goals
from pedlib.calibration.result import Fit
from pedlib.calibration.shooting import Timeline
from pedlib.errors import InputError, number, positive
from pedlib.model import Parameters
from pedlib.trajectories import HasTrajectories, Source, Trajectories, as_trajectories


def predict(
    fit: Fit,
    recording: Trajectories | HasTrajectories,
    start: float | None = None,
    duration: float | None = None,
    *,
    window: float | None = None,
    parameters: Parameters | None = None,
) -> tuple[Trajectories, Trajectories]:
    """Simulate the people of a recording, who enter and leave as they did, with a fit's streams and walls.

    Args:
        fit: A fit to this recording, or to another one of the same place.
        recording: The trajectories.
        start: In seconds. By default where the held-out part begins.
        duration: In seconds. By default up to the end.
        window: Put everyone back on their recorded track after this many seconds, again and again. By
            default never.
        parameters: To use in place of the fitted ones.

    Returns:
        The predicted and the recorded trajectories, which match row for row.
    """
    table = as_trajectories(recording)
    directions = None if fit.stream_directions is None else np.array(fit.stream_directions)
    if directions is None and table.people != len(fit.desired_velocities):
        raise InputError(
            "This fit has a desired velocity for each person of its own recording. Give that one."
        )
    first = first_held_out_frame(table) if start is None else round(number("start", start) * table.fps)
    end = np.inf if duration is None else first + positive("duration", duration) * table.fps + 1e-6
    goals = Goals(np.array(fit.desired_velocities), directions)
    timeline = Timeline(table, goals.membership(table, table.ids), fit.settings["dt"])
    windows = timeline.windows(table.duration if window is None else positive("window", window), first, end)
    if not windows:
        raise InputError(f"No one is seen twice in that stretch of {table!r}. Change start or duration.")
    model = replace(fit.model(), parameters=parameters or fit.parameters)
    position, kept = table.position.copy(), np.zeros(len(table), bool)
    for piece in windows:
        position[piece.rows], kept[piece.rows] = piece.predicted(model), True
    source = Source(name="prediction", format="simulation", synthetic=True)
    return replace(table, position=position, velocity=None, source=source).select(kept), table.select(kept)
