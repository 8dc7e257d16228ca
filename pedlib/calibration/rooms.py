"""The room of each recording: its floor and exits, where people come in, and whether they suit it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from pedlib._support.geometry import Area, as_area, as_geometry
from pedlib.calibration.options import Exits, Walls
from pedlib.errors import InputError
from pedlib.kernels.floors import Floor, open_floor, sides
from pedlib.routes import RouteField, find_routes
from pedlib.scene import Obstacles, Room
from pedlib.trajectories import Concern, Floats, Trajectories

_STRAIGHT = 0.9  # a route that runs straight has at least this mean cosine, at nearly all sightings
_AT_AN_ENTRANCE = 0.8  # metres from a side of the floor, for a track that begins there
_FEWEST_ENTERING = 0.05  # the share of the people who have to come through a side for it to be open
_MOST_OFF_ROUTE = 0.2  # the share of all walking that may be more than 60° off
_SAMPLE = 5000  # sightings


@dataclass(frozen=True, eq=False)
class RecordedRoom:
    """A room as a recording saw it. Its sides are walls, but for the exits and the `entrances`."""

    room: Room
    entrances: Area | None

    @cached_property
    def floor(self) -> Floor:
        return open_floor(self.room, self.entrances)

    @cached_property
    def routes(self) -> RouteField:
        return find_routes(self.room)

    def out_of_walls(self, positions: Floats) -> Floats:
        """The same places, but for those in a wall, which move to the floor. Heads lean over low walls."""
        area = self.room.area
        off = np.flatnonzero(~shapely.contains_xy(area, *positions.T))
        if not len(off):
            return positions
        points = shapely.points(positions[off])
        openings = shapely.union_all([*self.room.exits, self.entrances])
        in_a_wall = shapely.distance(area, points) < shapely.distance(openings, points) - 1e-6
        ways = shapely.shortest_line(area.buffer(-0.02), points[in_a_wall])
        moved = positions.copy()
        moved[off[in_a_wall]] = shapely.get_coordinates(shapely.get_point(ways, 0)).round(6)
        return moved


def with_rooms(
    tables: Sequence[Trajectories], walls: Walls, exits: Exits, fitted: int | None = None
) -> list[Trajectories]:
    """The recordings, of which exactly those have `exits` that get routes. The first so many are `fitted`."""
    own_walls = _one_for_each(walls, len(tables))
    if exits is None or _is_one_of(exits, "auto", "file", "none"):
        return _with_own_rooms(tables, walls, str(exits or "none"), tables[:fitted])

    listed = exits if isinstance(exits, list | tuple) else [exits]
    has_own_exits = isinstance(walls, list | tuple) and 1 < len(walls) == len(listed)
    placed = []
    for index, (table, floor) in enumerate(zip(tables, own_walls, strict=True)):
        try:
            room = _room(table, floor, listed[index] if has_own_exits else listed)
        except InputError as error:
            raise InputError(f"{table.source.name}: {error}") from None
        placed.append(replace(table, walkable_area=room.area, exits=room.exits))
    return placed


def drawn_walls(tables: Sequence[Trajectories], walls: Walls) -> list[shapely.Geometry | None]:
    """For each recording, the walls that a fit would be given. A floor with exits is in its recording."""
    return list(map(_drawn, tables, _one_for_each(walls, len(tables))))


def _drawn(table: Trajectories, walls: Any) -> shapely.Geometry | None:
    if table.exits or walls is None or _is_one_of(walls, "auto", "none"):
        return None
    if _is_one_of(walls, "file"):
        return table.walkable_area
    if isinstance(walls, Obstacles):
        return shapely.multipoints(walls.positions)
    return as_geometry("walls", walls)


def _room(table: Trajectories, floor: Any, exits: Any) -> Room:
    """In place of either, "file" or "auto" stands for the recording's own."""
    if _is_one_of(floor, "auto", "file"):
        floor = table.walkable_area
    if floor is None or _is_one_of(floor, "none"):
        raise InputError("Exits need a floor, and this recording has none. Give its polygon as the walls.")
    if _is_one_of(exits, "auto", "file"):
        exits = table.exits
    room = Room(as_area("With exits, walls", floor), exits)
    if not room.exits:
        raise InputError("This recording has no exits of its own. Give their polygons.")
    return room


def _is_one_of(given: object, *words: str) -> bool:
    return isinstance(given, str) and given in words


def _one_for_each(given: Walls, recordings: int) -> list[Any]:
    """The walls, which were given once for all recordings, or as a list with an entry for each."""
    listed = list(given) if isinstance(given, list | tuple) else [given]
    if len(listed) not in (1, recordings):
        raise InputError(
            f"Walls are given {len(listed)} times for {recordings} recordings. Give them once for all, or "
            "once for each: first the fitted ones, and then those for the test."
        )
    return listed * (recordings // len(listed))


def _with_own_rooms(
    tables: Sequence[Trajectories], walls: Walls, exits: str, fitted: Sequence[Trajectories]
) -> list[Trajectories]:
    takes_own_floors = _is_one_of(walls, "auto", "file")
    if exits == "file":
        if not takes_own_floors:
            raise InputError(
                "The recordings' own exits belong to their own floors. Drop walls, or give exits."
            )
        for table in tables:
            if not table.exits:
                raise InputError(
                    f"exits='file', but {table!r} has none. Give the exits themselves, or 'auto'."
                )
    is_needed = exits == "auto" and takes_own_floors and any(map(_routes_bend, fitted))
    if exits == "file" or is_needed:
        return list(tables)
    return [replace(table, exits=()) if table.exits else table for table in tables]


def _routes_bend(table: Trajectories) -> bool:
    if not table.exits:
        return False
    directions = find_routes(room_of(table)).directions(table.position[_sample(table)])
    along = directions @ directions.mean(axis=0)
    return bool(np.quantile(along, 0.05) < _STRAIGHT)


def room_of(table: Trajectories) -> Room:
    if table.walkable_area is None:
        raise InputError(f"{table!r} has exits, but no walkable_area. Give it one.")
    return Room(table.walkable_area, table.exits)


def recorded_room(table: Trajectories) -> RecordedRoom | None:
    """A recording's room, if it has exits. A side of the floor is open if people come in through it."""
    if not table.exits:
        return None
    room = room_of(table)
    ends = sides(room.area)
    lines = shapely.linestrings(ends)
    first = table.first_row[table.frame[table.first_row] > table.frame.min()]
    person, side = shapely.STRtree(lines).query(
        shapely.points(table.position[first]), "dwithin", _AT_AN_ENTRANCE
    )

    along = ends[side, 1] - ends[side, 0]
    velocity = table.velocities()[first[person]]
    inward = along[:, 0] * velocity[:, 1] - along[:, 1] * velocity[:, 0]
    comes_in = inward > 0.7 * np.hypot(*along.T) * np.hypot(*velocity.T)
    is_open = np.bincount(side[comes_in], minlength=len(lines)) >= max(2, _FEWEST_ENTERING * len(first))
    if not is_open.any():
        return RecordedRoom(room, None)
    return RecordedRoom(room, shapely.union_all(shapely.buffer(lines[is_open], 0.01, cap_style="square")))


def off_route(table: Trajectories) -> Iterator[Concern]:
    """Whether people do not follow the routes to the exits that they were given."""
    if not table.exits:
        return
    rows = _sample(table)
    positions = table.position[rows]
    velocity = table.velocities(span=2.0)[rows]
    speed = np.hypot(*velocity.T)
    walking = speed > 0.25
    progress = (velocity * find_routes(room_of(table)).directions(positions)).sum(axis=1)
    share = np.mean(progress[walking] < 0.5 * speed[walking]) if walking.any() else 0.0
    if share > _MOST_OFF_ROUTE:
        text = (
            f"{table.source.name}: for {100 * share:.0f} % of their walk, people head more than 60° off "
            "the route to the nearest exit, so no gain is claimed. Check that the exits are where they go. "
            "Opposed or crossing streams have no common route: fit those without exits."
        )
        yield Concern(code="off_route", text=text, prevents="claim")


def _sample(table: Trajectories) -> slice:
    return slice(None, None, len(table) // _SAMPLE + 1)
