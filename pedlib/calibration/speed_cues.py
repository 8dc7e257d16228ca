"""What the starting speeds in a window tell about each person's pace, without any interaction.

A simulation is given everyone's velocity at the window's start, or when they enter. A force that averages
neighbours' velocities can gain from that alone, even among strangers. So some baselines are given the same
speeds, as *cues*: a person's desired speed is that of their stream, plus a fitted weight times each cue.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from pedlib.calibration.goals import headings
from pedlib.routes import RouteField
from pedlib.scene import Crowd
from pedlib.trajectories import Floats, Ints

_NEIGHBOURS = 6  # about as many as stand round someone in a crowd


class Habits(NamedTuple):
    """For each person, the usual velocity and the number of their stream."""

    usual: Floats
    stream: Ints

    def of(self, people: Ints) -> "Habits":
        return Habits(self.usual[people], self.stream[people])


def speed_cues(crowd: Crowd, habits: Habits, routes: RouteField | None = None) -> dict[str, Floats]:
    """By how much some people start faster than usual, as a velocity along each person's way.

    Returns:
        ``own``: the person themselves.
        ``stream``: the mean of those of their stream who are there at the start, or who enter first.
        ``running``: the mean of all of their stream who appear before they leave.
        ``nearby``: the mean of the nearest in their stream, be they ahead, behind or yet to enter.
    """
    way = headings(habits.usual)
    facing, usual = way, habits.usual
    if routes is not None:  # then `way` and the cues are along the route, and these two are in the plane
        facing = routes.directions(crowd.positions).round(9)
        usual = habits.usual[:, :1] * facing
    own = ((crowd.velocities - usual) * facing).sum(axis=1)
    cues = {"own": own} | {name: np.empty(len(crowd)) for name in ("stream", "running", "nearby")}
    # Where those who enter later would have been at the start.
    places = crowd.positions - crowd.enter[:, None] * usual
    for stream in np.unique(habits.stream):
        members = np.flatnonzero(habits.stream == stream)
        members = members[np.argsort(crowd.enter[members], kind="stable")]
        enter, leave = crowd.enter[members], crowd.leave[members]
        mean_so_far = np.cumsum(own[members]) / np.arange(1, len(members) + 1)
        cues["stream"][members] = mean_so_far[np.searchsorted(enter, enter[0], "right") - 1]
        cues["running"][members] = mean_so_far[np.searchsorted(enter, leave, "right") - 1]
        cues["nearby"][members] = _mean_of_nearest(places[members], own[members])
    return {name: cue.round(9)[:, None] * way for name, cue in cues.items()}


def _mean_of_nearest(places: Floats, values: Floats) -> Floats:
    """For each place, the mean value at the nearest others. Someone who is alone keeps their own."""
    if len(places) == 1:
        return values
    ranks = range(2, 2 + min(_NEIGHBOURS, len(places) - 1))  # the nearest of all is the place itself
    _, nearest = KDTree(places).query(places, list(ranks))
    return values[nearest].mean(axis=1)
