"""The parts of an `Evacuation`, and how each is counted."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import shapely

from pedlib._support.records import Record
from pedlib.measures.crossings import middle_of, rate_of
from pedlib.measures.neighbours import nearest_neighbour_distances
from pedlib.scene import Room
from pedlib.trajectories import Floats, Trajectories

_ROWS_SAMPLED = 30_000  # enough to know a share to a few tenths of a per cent
_FEWEST_FRAMES = 30
_GETTING_GOING = 3.0  # seconds
_BY_A_WALL = 1e-5  # metres


@dataclass(frozen=True, eq=False)
class Trial:
    """When people left in one of the runs of an :class:`pedlib.Evacuation`.

    Attributes:
        seed: That of their starting places. None if the places were given.
        left_at: For each person, the time in seconds. NaN for those still inside at the time limit.
    """

    seed: int | None
    left_at: Floats = field(repr=False)

    @property
    def times(self) -> Floats:
        """The times of those who left, in seconds and in rising order."""
        return np.sort(self.left_at[~np.isnan(self.left_at)])

    @property
    def time_to_empty(self) -> float | None:
        """Seconds until the last had left. None if anyone was still inside."""
        return self._time_for(len(self.left_at))

    @property
    def time_for_half(self) -> float | None:
        """Seconds until half had left. None if fewer did."""
        return self._time_for(math.ceil(len(self.left_at) / 2))

    def _time_for(self, people: int) -> float | None:
        times = self.times
        return float(times[people - 1]) if len(times) >= people else None


class Spread(Record):
    """How the time to empty varies with where people start. It leaves out every error of the model itself.

    Attributes:
        mean: Over the runs, in seconds.
        deviation: The standard deviation from run to run, in seconds.
        shortest: In seconds.
        longest: In seconds.
    """

    mean: float
    deviation: float
    shortest: float
    longest: float


class ExitUse(Record):
    """How one exit was used.

    Attributes:
        people: How many left by it.
        rate: People a second from the first of them to the last. None if no time lies between.
        steady_rate: The same over the middle 80 % of them.
        width: The length of the open sides by which they stepped in, in metres.
    """

    people: int
    rate: float | None
    steady_rate: float | None
    width: float


class Straggler(Record):
    """Someone who was still inside at the time limit.

    Attributes:
        person: Their id in the trajectories, counted from 0.
        x: Where they stood, in metres.
        y: Where they stood, in metres.
    """

    person: int
    x: float
    y: float


def spread_of(trials: Sequence[Trial]) -> Spread | None:
    """None for one run, or if any did not end: a mean of the others would flatter."""
    times = [trial.time_to_empty for trial in trials if trial.time_to_empty is not None]
    if len(trials) < 2 or len(times) < len(trials):
        return None
    deviation = float(np.std(times, ddof=1))
    return Spread(mean=float(np.mean(times)), deviation=deviation, shortest=min(times), longest=max(times))


def exit_uses(room: Room, left_at: Floats, last_positions: Floats) -> list[ExitUse]:
    has_left = ~np.isnan(left_at)
    spots = shapely.points(last_positions[has_left])
    nearest = np.argmin([shapely.distance(way_out, spots) for way_out in room.exits], axis=0)
    walls = room.area.boundary.buffer(_BY_A_WALL)
    uses = []
    for each, way_out in enumerate(room.exits):
        times = np.sort(left_at[has_left][nearest == each])
        open_sides = shapely.get_parts(shapely.line_merge(way_out.boundary - walls))
        used_sides = open_sides[
            np.unique(shapely.STRtree(open_sides).query_nearest(spots[nearest == each])[1])
        ]
        width = float(shapely.length(used_sides).sum())
        uses.append(
            ExitUse(
                people=len(times),
                rate=rate_of(times),
                steady_rate=rate_of(middle_of(times)),
                width=round(width, 3),
            )
        )
    return uses


def stragglers(left_at: Floats, last_positions: Floats) -> list[Straggler]:
    inside = np.flatnonzero(np.isnan(left_at))
    places = zip(inside.tolist(), last_positions[inside].tolist(), strict=True)
    return [Straggler(person=person, x=x, y=y) for person, (x, y) in places]


def queue_ends(table: Trajectories, speed: float) -> Floats:
    """For all who were ever held to a third of their desired speed, the last place at which that was so."""
    steps = np.hypot(*np.diff(table.position, axis=0).T)
    is_held = (steps * table.fps < speed / 3) & (table.time[1:] > _GETTING_GOING)
    is_held[table.last_row[:-1]] = False  # from one person to the next
    is_held[table.last_row[table.last_row > 0] - 1] = False  # the last step is cut short by the exit
    rows = np.flatnonzero(is_held)
    return table.position[rows[np.diff(table.person[rows], append=-1) != 0]]


def sampled_spacing(table: Trajectories) -> Floats:
    """How far each person is from the nearest other, in metres, in evenly spaced frames."""
    every = max(1, min(len(table) // _ROWS_SAMPLED, int(table.frame.max()) // _FEWEST_FRAMES))
    sample = table.select(table.frame % every == 0)
    return nearest_neighbour_distances(sample)
