"""What a recording shows of a whole crowd, and a run from the floor alone that should show the same.

A recording with a jam at a narrowing gives a `Door`. One whose route runs straight gives a `Stream`. Both are
found by following the route from where people are first seen, and measuring how wide the floor is on the way.
"""

from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
import shapely
from shapely.ops import split

from pedlib._support.geometry import Area
from pedlib.calibration.crowd_model import CrowdModel
from pedlib.calibration.rooms import RecordedRoom
from pedlib.departures import empty_room
from pedlib.errors import InputError
from pedlib.experiments import corridor_speed
from pedlib.measures.capacity import DoorStatistics, door_statistics, stream_speeds
from pedlib.measures.statistics import SpeedCurve
from pedlib.placing import capacity, place_people
from pedlib.scene import Room
from pedlib.trajectories import Floats, Trajectories

_STRIDE = 0.1  # metres between two cross-sections of the floor
_LONGEST_WAY = 2000  # strides
_FAR = 50.0  # metres: a wider floor is as good as open
_JAMMED = 2.0  # people a square metre
_FEWEST_PEOPLE = 30  # for a flow that is more than noise
_WAITING = 3.0  # metres before the door, behind which the simulated crowd starts
_PATIENCE = 4  # times the recording's length, after which a simulated crowd is stuck
_SHORTEST_STRETCH = 3.0  # metres
_AHEAD = 0.8  # the least cosine between the first and the last direction of a way that does not turn


class Reading(NamedTuple):
    """One number of a recording."""

    measure: str  # "flow", "jam", "close" or "speed"
    value: float
    density: float | None = None  # at which a speed holds


class Gauge(Protocol):
    def recorded(self) -> list[Reading]: ...

    def simulated(self, model: CrowdModel, dt: float, seed: int) -> list[float]:
        """The same numbers from a run into which nothing enters but the floor and the head count."""


@dataclass(frozen=True, eq=False)
class Door:
    room: Room
    line: shapely.LineString
    jam: Area
    view: Area
    start: Area
    people: int
    time_limit: float
    statistics: DoorStatistics
    used_width: float  # metres between the outermost who pass, but for a few

    def recorded(self) -> list[Reading]:
        return [Reading(measure, value) for measure, value in self.statistics.items()]

    def simulated(self, model: CrowdModel, dt: float, seed: int) -> list[float]:
        run = empty_room(
            self.room,
            place_people(self.room, self.people, self.start, seed),
            model.parameters,
            speed=max(model.speed, 0.01),
            wall_strength=model.wall_strength,
            dt=dt,
            time_limit=self.time_limit,
        )
        with suppress(InputError):  # next to no one has passed
            return list(door_statistics(run.trajectories, self.line, self.jam, self.view).values())
        return [0.0, 0.0, 0.0]


@dataclass(frozen=True, eq=False)
class Stream:
    width: float
    curve: SpeedCurve

    def recorded(self) -> list[Reading]:
        return [Reading("speed", *point) for point in zip(self.curve.speed, self.curve.density, strict=True)]

    def simulated(self, model: CrowdModel, dt: float, seed: int) -> list[float]:
        walking = {"speed": max(model.speed, 0.01), "wall_strength": model.wall_strength}
        return [
            corridor_speed(model.parameters, density, width=self.width, dt=dt, seed=seed, **walking)
            for density in self.curve.density
        ]


class _Way(NamedTuple):
    """The part of the route that the cameras saw, in strides."""

    points: Floats
    directions: Floats
    chords: list[shapely.LineString]  # from wall to wall, across the route
    widths: Floats


def find_gauge(table: Trajectories, seen: RecordedRoom) -> Door | Stream | None:
    """A door if there is a jam at one, or else a stream if there is a straight stretch."""
    if table.people < _FEWEST_PEOPLE:
        return None
    view = shapely.MultiPoint(table.position[:: len(table) // 20_000 + 1]).convex_hull
    way = _follow_route(seen, table, view)
    if not len(way.points):
        return None
    with suppress(InputError):  # no one passes there
        return _door(table, seen.room, way, view) or _stream(table, way)
    return None


def _follow_route(seen: RecordedRoom, table: Trajectories, view: Area) -> _Way:
    firsts = table.position[table.first_row]
    point = firsts[np.hypot(*(firsts - np.median(firsts, axis=0)).T).argmin()]
    area = seen.room.area
    ground = (view & area).buffer(_STRIDE) - shapely.union_all(seen.room.exits)
    points: list[Floats] = []
    directions, chords = [], []
    while shapely.contains_xy(ground, *point) and len(points) < _LONGEST_WAY:
        (direction,) = seen.routes.directions(point[None])
        if shapely.contains_xy(area, *point):
            across = _FAR * np.array([-direction[1], direction[0]])
            pieces = shapely.get_parts(shapely.LineString([point - across, point + across]) & area)
            chords.append(min(pieces, key=shapely.Point(point).distance))
            points.append(point)
            directions.append(direction)
        point = (point + _STRIDE * direction).round(6)
    return _Way(np.array(points), np.array(directions), chords, shapely.length(chords))


def _door(table: Trajectories, room: Room, way: _Way, view: Area) -> Door | None:
    is_narrow = way.widths < 1.05 * way.widths.min()
    mouth = int(is_narrow.argmax())
    if way.widths[: mouth + 1].max() < 1.5 * way.widths[mouth]:
        return None
    # Count half a metre into the door, if it is so deep. There the route also runs straight through it.
    deep = mouth + int(np.cumprod(is_narrow[mouth : mouth + 6]).sum()) - 1
    line = way.chords[deep]
    forward = way.directions[deep]
    sill = shapely.get_coordinates(line.centroid)[0] - (deep - mouth + 0.5) * _STRIDE * forward

    def before_the_door(near: float, far: float, half_width: float) -> Area:
        axis = shapely.LineString([sill - near * forward, sill - far * forward])
        return axis.buffer(half_width, cap_style="flat")

    jam = before_the_door(0.5, 2.0, 1.0) & room.area & view
    statistics = door_statistics(table, line, jam, view)
    if statistics.jam < _JAMMED:
        return None

    across = shapely.affinity.scale(line, 1.01, 1.01)
    halves = split(room.area, across).geoms
    upstream = min(halves, key=shapely.Point(way.points[0]).distance) & before_the_door(0, 1e3, 1e3)
    for start in (upstream & before_the_door(_WAITING, 1e3, 1e3), upstream):
        # Fewer than would fit, so that the crowd does not start in a crush.
        people = 0 if start.is_empty else min(table.people, int(0.7 * capacity(room, start)))
        if people >= table.people / 2:
            break
    if people < _FEWEST_PEOPLE:
        return None
    return Door(
        room, line, jam, view, start, people, _PATIENCE * table.duration, statistics, _used(table, line)
    )


def _used(table: Trajectories, line: shapely.LineString) -> float:
    at_the_line = shapely.contains_xy(line.buffer(0.25, cap_style="flat"), *table.position.T)
    if not at_the_line.any():
        return line.length
    across = shapely.line_locate_point(line, shapely.points(table.position[at_the_line]))
    return float(np.ptp(np.quantile(across, [0.02, 0.98])))


def _stream(table: Trajectories, way: _Way) -> Stream | None:
    """The middle half of the longest stretch in which neither width nor direction changes."""
    if way.directions[0] @ way.directions[-1] < _AHEAD:  # people slow down before a corner, however sparse
        return None
    stretch = range(0)
    for first in range(len(way.points)):
        is_alike = np.abs(way.widths[first:] / way.widths[first] - 1) < 0.01
        is_alike &= way.directions[first:] @ way.directions[first] > 0.995
        stretch = max(stretch, range(first, first + int(np.cumprod(is_alike).sum())), key=len)
    if len(stretch) * _STRIDE < _SHORTEST_STRETCH or way.widths[stretch[0]] >= _FAR:
        return None
    middle = stretch[len(stretch) // 4 : -(len(stretch) // 4)]
    area = shapely.union_all([way.chords[middle[0]], way.chords[middle[-1]]]).convex_hull
    curve = stream_speeds(table, area)
    return Stream(round(float(way.widths[middle].min()), 2), curve) if curve.density else None
