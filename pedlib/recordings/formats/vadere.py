"""Vadere's `.traj` files, which hold footsteps and not frames."""

import re

import numpy as np

from pedlib.errors import InputError
from pedlib.recordings.clock import resample
from pedlib.recordings.columns import Column
from pedlib.recordings.sheet import Sheet
from pedlib.trajectories import FROM_FOOTSTEPS, FROM_FORMAT, number_people

#: Footsteps carry true times, so this sets only how finely they are sampled.
DEFAULT_FPS = 10.0
_ROLES = {
    "pedestrianid": "id",
    "simtime": "time",
    "startx": "x",
    "starty": "y",
    "endtime": "end time",
    "endx": "end x",
    "endy": "end y",
}
_STEP = ("time", "x", "y", "end time", "end x", "end y")


def footstep_columns(header: list[str]) -> dict[str, Column] | None:
    """Each of Vadere's columns, or None if this is another kind of table."""
    names = [re.sub(r"-pid\d+$", "", name.lower()) for name in header]
    if not _ROLES.keys() <= set(names):
        return None
    return {role: Column(names.index(name)) for name, role in _ROLES.items()}


def sample_footsteps(steps: Sheet, fps: float | None) -> Sheet:
    """Sample the footsteps at `fps`. People move evenly within a step and stand between steps."""
    values = steps.values
    for role in _STEP:
        steps.refuse(~(np.abs(values[role]) < 1e12), f"the {role} is missing or infinite. Mend that line.")
    steps.refuse(values["end time"] < values["time"], "the step ends before it starts. Mend that line.")
    ids, person = number_people(values["id"])
    order = np.lexsort((values["end time"], values["time"], person))
    knots = np.column_stack([values[role] for role in _STEP])[order]
    start = values["time"][order]
    end = values["end time"][order]
    same = np.diff(person[order]) == 0
    repeated = same & (knots[1:] == knots[:-1]).all(axis=1)
    start_at_once = (start[1:] == start[:-1]) & (end[:-1] > start[:-1])
    clash = np.flatnonzero(same & ~repeated & start_at_once)
    if len(clash):
        one, other = (steps.place(int(row)) for row in order[clash[0] : clash[0] + 2])
        raise InputError(f"One person starts two steps at once, on {one} and {other}. Delete one of them.")
    # A step that the next one interrupts ends where that one starts.
    interrupted = np.flatnonzero(same & (end[:-1] > start[1:]))
    knots[interrupted, 3:] = knots[interrupted + 1, :3]
    knots = knots.reshape(-1, 3)  # time, x and y at each end of each step
    person = np.repeat(person[order], 2)
    rate = fps or DEFAULT_FPS
    origin, frame, position = resample(person, knots[:, 0], knots[:, 1:], rate, across_gaps=True)
    sampled = {"id": ids[person[origin]], "frame": frame, "x": position[:, 0], "y": position[:, 1]}
    return Sheet(
        names=[],
        columns=[],
        values=sampled,
        labels=steps.labels,
        format="Vadere",
        unit="m",
        unit_from=FROM_FORMAT,
        fps=rate,
        fps_from=FROM_FOOTSTEPS,
        synthetic=True,
    )
