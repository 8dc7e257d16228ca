"""Let a fit predict a stretch of a recording."""

from dataclasses import replace

import numpy as np

from pedlib._support.checks import number, positive
from pedlib.calibration.crowd_model import CrowdModel
from pedlib.calibration.goals import Goals, find_goals
from pedlib.calibration.options import VelocityOption, WallOption
from pedlib.calibration.rooms import RecordedRoom, recorded_room
from pedlib.calibration.split import first_held_out_frame, rows_checksum
from pedlib.calibration.walls import inferred_walls, known_walls
from pedlib.calibration.windows import Window, make_timeline
from pedlib.errors import InputError
from pedlib.fits.fit import Fit, stored_room, stored_walls
from pedlib.fits.records import Member
from pedlib.law_interface import AnyParameters, with_reference_size
from pedlib.scene import Obstacles
from pedlib.trajectories import HasTrajectories, Source, Trajectories, as_trajectories


def predict(
    fit: Fit,
    recording: Trajectories | HasTrajectories,
    start: float | None = None,
    duration: float | None = None,
    *,
    window: float | None = None,
    parameters: AnyParameters | None = None,
) -> tuple[Trajectories, Trajectories]:
    """Simulate the people of a recording, who enter and leave as they did, with a fit's streams and walls.

    Args:
        fit: A fit to this recording, or to another one of the same place. A fit to a series also takes
            a run that it does not know, and reads the streams' directions and the walls from that run. If the
            fit has routes, a new run is predicted on its own ``walkable_area`` and ``exits``. Without those
            it gets the fit's floor, if there is just one.
        recording: The trajectories.
        start: In seconds. By default where the held-out part begins, or the start of a run that is not split.
        duration: In seconds. By default up to the end.
        window: Put everyone back on their recorded track after this many seconds, again and again. By
            default never.
        parameters: To use in place of the fitted ones. Without a `reference_size` they take the fit's.

    Returns:
        The predicted and the recorded trajectories, which match row for row. Like the fit's test, they
        leave out the sightings from which a starting velocity was read, unless the stretch has no others.

    Example:
        >>> recording = pedlib.load_recording("synthetic_counterflow.txt")
        >>> fit = pedlib.calibrate(recording, windows=(1, 2), progress=False)
        >>> predicted, recorded = pedlib.predict(fit, recording, duration=2)
        >>> metres_off = np.linalg.norm(predicted.position - recorded.position, axis=1)
        >>> print(metres_off.mean() < 0.1)
        True
    """
    table = as_trajectories(recording)
    room = room_of_run(fit, table)
    table = _in_room(table, room)
    goals, walls = streams_and_walls(fit, table)
    first = default_start(fit, table) if start is None else round(number("start", start) * table.fps)
    end = np.inf if duration is None else first + positive("duration", duration) * table.fps + 1e-6
    seconds = table.duration if window is None else positive("window", window)
    if parameters is None:
        parameters = fit.parameters
    model = CrowdModel(with_reference_size(parameters, like=fit.parameters), goals.velocities, (walls,))
    if fit.wall_strength:
        model = replace(model, wall_strength=fit.wall_strength.value)

    def cut(score_all: bool) -> list[Window]:
        membership = goals.membership(table, table.ids)
        timeline = make_timeline(table, membership, fit.settings.dt, score_all=score_all, room=room)
        return timeline.windows(seconds, first, end)

    # A fit of format 1 scored every sighting, and its predictions have to give the errors that it holds.
    from_format_1 = fit.protocol.velocity_span is None
    windows = cut(score_all=from_format_1) or cut(score_all=True)
    if not windows:
        raise InputError(f"No one is seen twice in that stretch of {table!r}. Change start or duration.")

    position = table.position.copy()
    kept = np.zeros(len(table), bool)
    for piece in windows:
        position[piece.rows] = model.predict(piece)
        kept[piece.rows] = True
    source = Source(name="prediction", format="simulation", synthetic=True)
    predicted = replace(table, position=position, velocity=None, source=source)
    return predicted.select(kept), table.select(kept)


def run_in_series(fit: Fit, table: Trajectories) -> Member | None:
    """This recording's entry in `fit.series`, if it has one."""
    checksum = rows_checksum(table)
    return next((run for run in fit.series if run.rows_sha256 == checksum), None)


def room_of_run(fit: Fit, table: Trajectories) -> RecordedRoom | None:
    """The room with exits in which the fit predicts this recording, if it does so in one."""
    if not fit.rooms:
        return None
    if not fit.series and (not table.exits or rows_checksum(table) == fit.data.rows_sha256):
        return stored_room(fit.rooms[0])
    if run := run_in_series(fit, table):
        return stored_room(fit.rooms[fit.series.index(run)])
    if (
        not table.exits
        and fit.settings.walls == "given"
        and len({room and room.floor for room in fit.rooms}) == 1
    ):
        table = _in_room(table, stored_room(fit.rooms[0]))
    if not table.exits and all(fit.rooms):
        raise InputError(
            f"This fit follows routes, and {table!r} has no exits. Give it its floor, as in "
            "dataclasses.replace(recording, walkable_area=floor, exits=(exit,))."
        )
    return recorded_room(table)


def _in_room(table: Trajectories, seen: RecordedRoom | None) -> Trajectories:
    if seen is None:
        return replace(table, exits=())
    return replace(table, walkable_area=seen.room.area, exits=seen.room.exits)


def default_start(fit: Fit, table: Trajectories) -> int:
    """The frame at which a recording's held-out part begins, or its first if it is not split."""
    run = run_in_series(fit, table)
    is_split = not fit.series or (run is not None and run.role == "split")
    return first_held_out_frame(table) if is_split else int(table.frame.min())


def busiest_stretch(fit: Fit, table: Trajectories, duration: float) -> tuple[float, int]:
    """When the held-out stretch of this length with the most sightings begins, and how many it has."""
    frames = np.sort(table.frame[table.frame >= default_start(fit, table)])
    sightings = np.searchsorted(frames, frames + duration * table.fps, "right") - np.arange(len(frames))
    return float(frames[sightings.argmax()] / table.fps), int(sightings.max())


def streams_and_walls(fit: Fit, table: Trajectories) -> tuple[Goals, Obstacles | None]:
    """Those with which the fit predicts this recording."""
    stored = run_in_series(fit, table) if fit.series else fit
    if stored is None:
        return _of_a_new_run(fit, _in_room(table, room_of_run(fit, table)))
    velocities = np.array(stored.desired_velocities)
    directions = stored.stream_directions
    if directions is None and table.people != len(velocities):
        raise InputError(
            "This fit has a desired velocity for each person of its own recording. Give that one."
        )
    goals = Goals(velocities, None if directions is None else np.array(directions))
    return goals, stored_walls(stored.walls)


def _of_a_new_run(fit: Fit, table: Trajectories) -> tuple[Goals, Obstacles | None]:
    """A series treats a run that it does not know as it treats those that it tests."""
    settings = fit.settings
    first = fit.series[0]  # streams or walls that were given are the same in every run
    given = np.array(first.desired_velocities) if settings.streams == "given" else None
    goals = find_goals(VelocityOption("measure", streams=given), table, table.ids)
    if fit.desired_speed or given is None:
        goals = goals.at_speed(fit.walking_speed)
    if fit.protocol.walls in ("none", "those of the floor"):
        return goals, None
    if settings.walls == "auto":
        return goals, inferred_walls(table)
    if settings.walls == "given" and any(run.walls != first.walls for run in fit.series):
        raise InputError(
            f"Each run of this fit has its own walls, and those of {table!r} are not among them."
        )
    return goals, known_walls(WallOption(settings.walls, (stored_walls(first.walls),)), table)
