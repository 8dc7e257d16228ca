"""People keep to their floor. Where they do not, the walls are in another unit or have another origin."""

from collections.abc import Iterator
from typing import Literal

import numpy as np
import shapely

from pedlib._support.geometry import Area, extent_of, polygons_in, valid_floor
from pedlib.trajectories import Concern, Trajectories

_LEANING = 0.15  # metres by which a tracked head may be beyond a wall
_MOST_IN_WALLS = 0.1  # the share of the people who may ever be further
_OUT_OF_REACH = 3.0  # metres
_SAMPLE = 200  # tracks
_Fault = tuple[str | None, Literal["fit", "claim"] | None]  # what is wrong, if anything, and what it prevents


def judge_walls(table: Trajectories, given: shapely.Geometry | None) -> Iterator[Concern]:
    """Hold the tracks against the walls that the user has `given`, or else against their own floor."""
    walls = table.walkable_area if given is None else given
    if walls is None:
        return
    view = shapely.box(*table.position.min(axis=0), *table.position.max(axis=0))
    are_used = given is not None or bool(table.exits)
    size = np.ptp(np.reshape(walls.bounds, (2, 2)), axis=0).max()
    span = np.ptp(table.position, axis=0).max()
    for unit, per_metre in ("cm", 100), ("mm", 1000):
        shrunk = shapely.box(*np.divide(walls.bounds, per_metre))
        if 0.4 < size / per_metre / max(span, 3) < 8 and (size > 1000 or shrunk.distance(view) < 1):
            text = (
                f"The walls span {size:.0f} m and the people {span:.0f} m, so the walls seem to be in "
                f"{unit}. Give them in metres: divide their coordinates by {per_metre}."
            )
            yield Concern(code="walls_in_another_unit", text=text, prevents="fit" if are_used else None)
            return

    area = shapely.union_all([valid_floor(part) for part in polygons_in(walls)])
    is_a_floor = given is None or area.area > view.area / 2  # and not a pillar, or a wall with a thickness
    fault, prevents = _off_the_floor(table, area) if is_a_floor else _against_obstacles(table, walls)
    if fault:
        text = (
            f"{fault}. The people have {extent_of(view)} m, and the walls {extent_of(walls)} m. Give this "
            "recording's own walls, in metres, in its coordinates, and round all the ground that people use."
        )
        yield Concern(code="off_the_floor", text=text, prevents=prevents if are_used else None)


def _off_the_floor(table: Trajectories, floor: Area) -> _Fault:
    shapely.prepare(floor)
    is_inside = shapely.intersects_xy(floor, *table.position.T)
    outside = 1 - is_inside.mean()
    if outside > (0.5 if table.exits else 0.25):
        text = f"{100 * outside:.0f} % of the positions lie outside the walls, off the floor"
        if outside > 0.95 and not table.exits:  # it may be a building beside the way
            return text, None
        return text, "fit" if outside > 0.5 else "claim"

    # People may come into view before they reach the floor, and leave it through an exit.
    so_far = np.cumsum(is_inside)
    before = so_far - (so_far - is_inside)[table.first_row][table.person]
    to_come = so_far[table.last_row][table.person] - so_far
    is_waiting = (to_come > 0) | (table.frame[table.last_row] == table.frame.max())[table.person]
    is_excused = np.where(before == 0, is_waiting, (to_come == 0) & (not table.exits))
    rows = np.flatnonzero(~is_inside & ~is_excused)
    rows = rows[:: len(rows) // 50_000 + 1]
    points = shapely.points(table.position[rows])
    depth = shapely.distance(floor, points)
    is_past_an_exit = shapely.distance(shapely.union_all(table.exits), points) <= depth + 1e-6
    share = len(np.unique(table.person[rows[(depth > _LEANING) & ~is_past_an_exit]])) / table.people
    text = f"{100 * share:.0f} % of the people step off the floor"
    return text if share > _MOST_IN_WALLS else None, "fit" if table.exits else None


def _against_obstacles(table: Trajectories, walls: shapely.Geometry) -> _Fault:
    ends = list(zip(table.first_row, table.last_row, strict=True))[:: table.people // _SAMPLE + 1]
    tracks = [shapely.LineString(table.position[np.r_[first, first : last + 1]]) for first, last in ends]
    distance = shapely.distance(tracks, walls)
    if distance.min() > _OUT_OF_REACH:
        return f"People stay {distance.min():.0f} m or more from every wall", None
    share = np.mean(distance == 0)
    return f"{100 * share:.0f} % of the people walk through a wall" if share > 0.25 else None, "claim"
