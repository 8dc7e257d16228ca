"""People keep to their floor. Where they do not, the walls are in another unit or have another origin."""

from collections.abc import Iterator
from typing import Literal

import numpy as np
import shapely
from numpy.typing import NDArray

from pedlib._support.geometry import Area, extent_of, polygons_in, valid_floor
from pedlib.trajectories import Concern, Trajectories

_LEANING = 0.15  # metres by which a tracked head may be beyond a wall
_MOST_IN_WALLS = 0.1  # the share of the people who may ever be further
_OUT_OF_REACH = 3.0  # metres
_VAST = 1000.0  # metres: more than the walls of any recorded floor span
_SAMPLE = 200  # tracks
_Fault = tuple[str, Literal["fit", "claim"] | None] | None  # what is wrong, and what that prevents


def judge_walls(table: Trajectories, given: shapely.Geometry | None) -> Iterator[Concern]:
    """Hold the tracks against the walls that the user has `given`, or else against their own floor."""
    walls = table.walkable_area if given is None else given
    if walls is None:
        return
    are_used = given is not None or bool(table.exits)
    low, high = np.reshape(walls.bounds, (2, 2))
    size, span = np.max(high - low), np.ptp(table.position, axis=0).max()

    def would_hold_the_crowd(per_metre: int) -> bool:
        is_within = (table.position > low / per_metre - _LEANING) & (
            table.position < high / per_metre + _LEANING
        )
        return bool(span > 2 and is_within.all(axis=1).mean() > 0.8)

    if would_hold_the_crowd(100) or (given is not None and size > max(_VAST, 50 * span)):
        unit, per_metre = ("mm", 1000) if would_hold_the_crowd(1000) else ("cm", 100)
        text = (
            f"The walls span {size:.0f} m and the people {span:.0f} m, so the walls seem to be in {unit}. "
            f"Give them in metres: divide their coordinates by {per_metre}."
        )
        yield Concern(code="walls_in_another_unit", text=text, prevents="fit" if are_used else None)
        return

    view = shapely.box(*table.position.min(axis=0), *table.position.max(axis=0))
    parts = polygons_in(walls)
    area = shapely.union_all([valid_floor(part) for part in parts])
    shapely.prepare(area)
    is_inside = shapely.intersects_xy(area, *table.position.T)
    # Polygons may also be pillars, or walls with a thickness.
    are_solid = area.area <= view.area / 2 or (len(parts) > 1 and is_inside.mean() < 0.05)
    if given is not None and are_solid:
        fault = _against_obstacles(table, walls)
    else:
        fault = _off_the_floor(table, area, is_inside, has_openings=walls is table.walkable_area)
    if fault:
        text = (
            f"{fault[0]}. The people have {extent_of(view)} m, and the walls {extent_of(walls)} m. Give this "
            "recording's own walls, in metres, in its coordinates, and round all the ground that people use."
        )
        yield Concern(code="off_the_floor", text=text, prevents=fault[1] if are_used else None)


def _off_the_floor(
    table: Trajectories, floor: Area, is_inside: NDArray[np.bool_], has_openings: bool
) -> _Fault:
    outside = 1 - is_inside.mean()
    text = f"{100 * outside:.0f} % of the positions lie outside the walls, off the floor"
    if outside > 0.5:
        is_beside = floor.distance(shapely.multipoints(table.position[table.first_row])) < _OUT_OF_REACH
        may_be_a_building = outside > 0.95 and is_beside and not table.exits
        return text, None if may_be_a_building else "fit"
    rows = np.flatnonzero(~is_inside & ~_come_or_go(table, is_inside) if has_openings else ~is_inside)
    rows = rows[:: len(rows) // 50_000 + 1]
    points = shapely.points(table.position[rows])
    depth = shapely.distance(floor, points)
    is_past_an_exit = shapely.distance(shapely.union_all(table.exits), points) <= depth + 1e-6
    share = len(np.unique(table.person[rows[(depth > _LEANING) & ~is_past_an_exit]])) / table.people
    if share > _MOST_IN_WALLS:
        return f"{100 * share:.0f} % of the people step off the floor", "fit" if table.exits else "claim"
    return None


def _come_or_go(table: Trajectories, is_inside: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """The rows of people who have not reached the floor yet or, if it has no exits, have left it for good."""
    so_far = np.cumsum(is_inside)
    was_inside = so_far > (so_far - is_inside)[table.first_row][table.person]
    will_be_inside = so_far < so_far[table.last_row][table.person]
    stays_to_the_end = (table.frame[table.last_row] == table.frame.max())[table.person]
    return np.where(was_inside, ~will_be_inside & (not table.exits), will_be_inside | stays_to_the_end)


def _against_obstacles(table: Trajectories, walls: shapely.Geometry) -> _Fault:
    ends = list(zip(table.first_row, table.last_row, strict=True))[:: table.people // _SAMPLE + 1]
    tracks = [shapely.LineString(table.position[np.r_[first, first : last + 1]]) for first, last in ends]
    distance = shapely.distance(tracks, walls)
    if distance.min() > _OUT_OF_REACH:
        return f"People stay {distance.min():.0f} m or more from every wall", None
    share = np.mean(distance == 0)
    return (f"{100 * share:.0f} % of the people walk through a wall", "claim") if share > 0.25 else None
