"""Random starts: where people stand when a run begins."""

import numpy as np
import shapely

from pedlib._support.checks import integer, number, positive
from pedlib._support.geometry import Area, Shape, as_area, extent_of, overlap, place_of, polygons_in
from pedlib._support.limits import check_memory
from pedlib._support.packing import most_points, scatter
from pedlib.errors import InputError
from pedlib.routes import CLEARANCE, find_routes
from pedlib.scene import Corridor, Crossing, Crowd, Domain, Room
from pedlib.trajectories import Floats

BODY_WIDTH = 0.4  # metres: people are placed this far apart, and half as far from the walls
_BYTES_A_PERSON = 160  # while a crowd is being made
_BYTES_A_PLACE = 1000  # while people are being placed in a room


def random_crowd(
    domain: Domain,
    people: int = 80,
    seed: int = 0,
    speed: float = 0.7,
    gap: float | None = None,
    *,
    start: Shape | None = None,
) -> Crowd:
    """People at random places: the paper's two streams, or a crowd that is about to leave a room.

    In a corridor or at a crossing, each is already at their desired velocity. The first half of the people
    walk right. The rest walk left in a corridor, and up at a crossing. As in the paper, nothing keeps bodies
    from overlapping at the start.

    In a room with exits they stand still, at least 0.4 m apart and 0.2 m from the walls, and want to walk
    along the route to an exit.

    Args:
        domain: Where they stand.
        people: How many in all.
        seed: Fixes the places.
        speed: The desired speed, in metres a second.
        gap: In a corridor, start the streams in opposite halves with this many metres between them, as
            in the paper's Figure 5. By default they are mixed, as in its Figure 1.
        start: In a room, the polygon in which they stand, in metres and in any form that
            :class:`pedlib.Room` takes. By default the whole floor outside the exits.

    Returns:
        A :class:`pedlib.Crowd`, ready for :func:`pedlib.simulate`.

    Example:
        >>> crowd = pedlib.random_crowd(pedlib.Corridor(), people=4, seed=1)
        >>> crowd.velocities.round(1).tolist()
        [[0.7, 0.0], [0.7, 0.0], [-0.7, 0.0], [-0.7, 0.0]]
    """
    if isinstance(domain, Room) and domain.exits:
        if gap is not None:
            raise InputError("gap parts the two streams of a Corridor. In a Room, give start instead.")
        speed = positive("speed", speed)
        places = place_people(domain, people, start, seed)
        return Crowd(places, np.zeros_like(places), speed * find_routes(domain).directions(places))
    if not isinstance(domain, Corridor | Crossing):
        raise InputError(
            f"domain must be a Corridor or a Crossing, or a Room with exits, not {domain!r}. "
            "Or build a Crowd."
        )
    if start is not None:
        raise InputError("start is for a Room with exits. Leave it out in a Corridor or at a Crossing.")
    needed = _BYTES_A_PERSON * integer("people", people)
    check_memory(needed, f"A crowd of {people:,}", "Take fewer people.")
    random = np.random.default_rng(integer("seed", seed, 0))
    shares = random.random((people, 2))
    walks_right = np.arange(people) < (people + 1) // 2
    if gap is not None:
        shares[:, 0] = _apart(shares[:, 0], walks_right, domain, gap)
    low, high = np.transpose([domain.x, domain.y])
    other_way = (-1.0, 0.0) if isinstance(domain, Corridor) else (0.0, 1.0)
    desired = positive("speed", speed) * np.where(walks_right[:, None], (1.0, 0.0), other_way)
    return Crowd(low + shares * (high - low), desired, desired)


def _apart(shares: Floats, walks_right: np.ndarray, domain: Corridor | Crossing, gap: float) -> Floats:
    """Squeeze places, given as shares of the corridor's length, towards each stream's own end."""
    if not isinstance(domain, Corridor):
        raise InputError("gap parts the two streams of a Corridor. Leave it out at a Crossing.")
    left, right = domain.x
    length = right - left
    from_end = shares * (1 - number("gap", gap, 0, length) / length) / 2
    return np.where(walks_right, from_end, 1 - from_end)


def place_people(room: Room, people: int, start: Shape | None = None, seed: int = 0) -> Floats:
    """Random places in the start area, a body apart and clear of the walls, in the shape (people, 2)."""
    people = integer("people", people)
    random = np.random.default_rng(integer("seed", seed, 0))
    ground = _standing_room(room, start)
    if room.exits:
        _check_way_out(room, ground)
    most = most_points(ground, BODY_WIDTH, enough=people)
    if people > most:
        raise InputError(
            f"The start area is too small for a crowd of {people:,}: about {most:,} fit, "
            f"{BODY_WIDTH:g} m apart and {BODY_WIDTH / 2:g} m from the walls. "
            "Take fewer people, or a larger start area."
        )
    check_memory(_BYTES_A_PLACE * people, f"A crowd of {people:,}", "Take fewer people.")
    return scatter(ground, people, BODY_WIDTH, random)


def capacity(room: Room, start: Shape | None = None) -> int:
    """The most people that `place_people` puts in the start area. They then stand shoulder to shoulder."""
    return most_points(_standing_room(room, start), BODY_WIDTH)


def _standing_room(room: Room, start: Shape | None) -> Area:
    """Where in the start area the centre of a body can be."""
    # Shapely's buffer may fall short by a hundredth.
    clear_of_walls = room.area.buffer(-1.01 * BODY_WIDTH / 2, join_style="mitre")
    if start is None:
        return clear_of_walls - shapely.union_all([shapely.Polygon(), *room.exits])
    area = as_area("start", start, merge=True)
    if overlap(area, room.area).is_empty:
        raise InputError(
            f"The start area, at {place_of(area)}, is off the floor, which has {extent_of(room.area)}. "
            "Move it onto the floor, in the same unit."
        )
    return overlap(area, clear_of_walls)


def _check_way_out(room: Room, ground: Area) -> None:
    parts = polygons_in(ground)
    cut_off = ~find_routes(room).reaches(shapely.get_coordinates(shapely.point_on_surface(parts)))
    if cut_off.any():
        which = "the start area" if cut_off.all() else "a part of the start area"
        raise InputError(
            f"No exit can be reached from {which}, around {place_of(parts[cut_off][0])}: no way is wide "
            f"enough for a body. Give it an exit or an opening wider than {2 * CLEARANCE:g} m, or choose a "
            "start area without it."
        )
