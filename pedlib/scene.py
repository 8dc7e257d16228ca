"""Who walks, and where: the crowd, fixed obstacles, and the domains."""

import math
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
import shapely
from numpy.typing import ArrayLike

from pedlib._support.checks import floats, number, positive, vectors
from pedlib._support.geometry import (
    Area,
    Shape,
    as_area,
    as_geometry,
    describe_joint,
    extent_of,
    overlap,
    place_of,
    polygons_in,
)
from pedlib._support.limits import check_memory
from pedlib.errors import InputError
from pedlib.trajectories import Floats

_BYTES_A_POINT = 400  # while a wall is being made
_SLIVER = 1e-7  # square metres, or metres: so little is a rounding error


class Crowd:
    """People, as they are at the start or at the moment when they enter.

    Args:
        positions: Shape (people, 2), in metres.
        velocities: Shape (people, 2), in metres a second.
        desired_velocities: Shape (people, 2), or a function of the time in seconds that returns such an
            array. Each step uses its value at the step's end.
        enter: For each person, the time in seconds at which they appear. By default 0.
        leave: For each person, the time in seconds at which they vanish; `inf` for never, the default. Both
            times are rounded to the nearest step. Someone who is absent neither pushes nor is pushed.

    Example:
        Two people who walk at each other, each at their desired velocity.

        >>> velocities = [(1, 0), (-1, 0)]
        >>> pedlib.Crowd([(-2, 0), (2, 0)], velocities, desired_velocities=velocities)
        <Crowd of 2>
    """

    def __init__(
        self,
        positions: ArrayLike,
        velocities: ArrayLike,
        desired_velocities: ArrayLike | Callable[[float], ArrayLike],
        enter: ArrayLike | None = None,
        leave: ArrayLike | None = None,
    ) -> None:
        self.positions = vectors("positions", positions)
        if not len(self):
            raise InputError("positions must hold at least one person.")
        self.velocities = vectors("velocities", velocities, len(self))
        self.desired_velocities = (
            desired_velocities
            if callable(desired_velocities)
            else vectors("desired_velocities", desired_velocities, len(self))
        )
        self.enter = self._times("enter", enter, 0.0)
        self.leave = self._times("leave", leave, math.inf)
        early = np.flatnonzero(self.leave < self.enter)
        if early.size:
            raise InputError(f"Person {early[0]} would leave before entering. Check enter and leave.")

    def __len__(self) -> int:
        return len(self.positions)

    def __repr__(self) -> str:
        return f"<Crowd of {len(self)}>"

    def desired_at(self, time: float) -> Floats:
        """Everyone's desired velocity at one time.

        Args:
            time: In seconds.

        Returns:
            Shape (people, 2), in metres a second.
        """
        if callable(self.desired_velocities):
            return vectors(f"desired_velocities({time:g})", self.desired_velocities(time), len(self))
        return self.desired_velocities

    def _times(self, name: str, value: ArrayLike | None, default: float) -> Floats:
        times = np.full(len(self), default) if value is None else floats(name, value)
        if times.shape != (len(self),) or not np.all(times >= 0):
            raise InputError(f"{name} must hold one time of at least 0 s for each of {len(self)} people.")
        times.flags.writeable = False
        return times


class Obstacles:
    """Agents that push as people do but never move (the paper's Remark 1). They do not count in N.

    Args:
        positions: Shape (obstacles, 2), in metres.
        velocities: The same shape, in metres a second. They only set the angle by which the force is
            turned; the default, 0, gives a straight push.
    """

    def __init__(self, positions: ArrayLike, velocities: ArrayLike | None = None) -> None:
        self.positions = vectors("obstacle positions", positions)
        given = np.zeros_like(self.positions) if velocities is None else velocities
        self.velocities = vectors("obstacle velocities", given, len(self))

    def __len__(self) -> int:
        return len(self.positions)

    def __repr__(self) -> str:
        return f"<Obstacles: {len(self)} fixed agents>"

    @classmethod
    def along(cls, geometry: shapely.Geometry, spacing: float = 0.5) -> Self:
        """Walls made of fixed agents.

        Args:
            geometry: Shapely lines, or polygons whose outlines are the walls, in metres.
            spacing: The greatest distance along a wall from one agent to the next, in metres.

        Returns:
            Obstacles that stand evenly along each wall, from end to end.

        Example:
            >>> import shapely
            >>> pedlib.Obstacles.along(shapely.LineString([(0, 0), (2, 0)]), spacing=0.5)
            <Obstacles: 5 fixed agents>
        """
        if not isinstance(geometry, shapely.Geometry) or geometry.is_empty:
            raise InputError(f"Walls must be a Shapely line or polygon that is not empty, not {geometry!r}.")
        spacing = positive("spacing", spacing)
        if not math.isfinite(geometry.length):
            raise InputError("Walls must have a finite length. Check their coordinates.")
        task = f"Lining {geometry.length:.3g} m of walls with agents {spacing:g} m apart"
        needed = _BYTES_A_POINT * geometry.length / spacing
        check_memory(needed, task, "Give walls in metres, or raise spacing.")
        points = []
        for part in shapely.get_parts(shapely.get_parts(geometry)):
            lines = shapely.get_rings(part) if isinstance(part, shapely.Polygon) else [part]
            points += [_points_along(line, spacing) for line in lines]
        return cls(np.concatenate(points))


def _points_along(line: shapely.Geometry, spacing: float) -> Floats:
    if not line.length:
        return shapely.get_coordinates(line)[:1]
    gaps = math.ceil(round(line.length / spacing, 6))
    shares = np.linspace(0, 1, gaps + 1)
    if line.is_closed:
        shares = shares[:-1]  # its end is its start
    return shapely.get_coordinates(line.interpolate(shares, normalized=True))


@dataclass(frozen=True)
class _Box:
    x: tuple[float, float]
    y: tuple[float, float]

    def __post_init__(self) -> None:
        for name in ("x", "y"):
            ends = getattr(self, name)
            is_range = np.shape(ends) == (2,) and number(name, ends[0]) < number(name, ends[1])
            if not is_range:
                raise InputError(f"{name} must be (low, high) in metres with low below high, not {ends!r}.")
            object.__setattr__(self, name, (float(ends[0]), float(ends[1])))

    @property
    def area(self) -> shapely.Polygon:
        """The floor, as a Shapely polygon in metres."""
        left, right = self.x
        bottom, top = self.y
        return shapely.box(left, bottom, right, top)


@dataclass(frozen=True)
class Corridor(_Box):
    """A rectangle that is periodic along x, with reflective walls at both ends of y.

    Attributes:
        x: The periodic ends, in metres.
        y: The walls, in metres.
        nearest_image: Whether people feel each other across the periodic ends.
    """

    x: tuple[float, float] = (-10.0, 10.0)
    y: tuple[float, float] = (0.0, 6.0)
    nearest_image: bool = True


@dataclass(frozen=True)
class Crossing(_Box):
    """A rectangle in which each person is periodic along their own axis and reflected along the other.

    A person's axis is the one nearer to their desired velocity at the start. Distances are plain.

    Attributes:
        x: The left and right sides, in metres.
        y: The lower and upper sides, in metres.
    """

    x: tuple[float, float] = (-5.0, 5.0)
    y: tuple[float, float] = (-5.0, 5.0)


@dataclass(frozen=True)
class Room:
    """Any polygon, holes included. Without exits its every edge reflects; with them, people find a way out.

    Each polygon may be a Shapely geometry, well-known text (WKT), or the path of a file that holds WKT.

    Attributes:
        area: The floor, as a polygon in metres. A wall within it is a hole or a gap, and has a thickness.
        exits: A polygon in metres, or a list of them. Someone who steps into one has left. Only their parts
            on the floor count.

    Example:
        >>> room = pedlib.Room("POLYGON((0 0, 9 0, 9 4, 0 4, 0 0))", "POLYGON((8 1, 10 1, 10 3, 8 3, 8 1))")
        >>> room.exits[0].bounds
        (8.0, 1.0, 9.0, 3.0)
    """

    area: Area
    exits: tuple[Area, ...] = ()

    def __init__(self, area: Shape, exits: Shape | Iterable[Shape] | None = ()) -> None:
        if exits is None:
            exits = ()
        listed = list(exits) if isinstance(exits, Iterable) and not isinstance(exits, str) else [exits]
        drawn = as_geometry("area", area)
        floor = as_area("area", drawn, merge=not listed)
        if joint := describe_joint("area", drawn):
            warnings.warn(joint, stacklevel=2)
        on_floor = (_exit_on(floor, f"Exit {k}", exit) for k, exit in enumerate(listed, 1))
        object.__setattr__(self, "area", floor)
        object.__setattr__(self, "exits", tuple(on_floor))


def _exit_on(floor: Area, name: str, given: object) -> Area:
    """The part of an exit that lies on the floor."""
    exit = as_area(name, given, merge=True)
    on_floor = overlap(exit, floor)
    if on_floor.area > _SLIVER:
        return on_floor
    if exit.dwithin(floor, _SLIVER):
        fault = "only touches the floor's edge, so no one can step into it. Let it reach 0.5 m onto the floor"
    elif shapely.intersects(exit, shapely.polygons(shapely.get_exterior_ring(polygons_in(floor)))).any():
        fault = "lies inside an obstacle. Move it onto the floor"
    else:
        fault = f"is off the floor, which has {extent_of(floor)}. Move it onto the floor, in the same unit"
    raise InputError(f"{name}, at {place_of(exit)}, {fault}.")


Domain = Corridor | Crossing | Room


def periodic_axes(domain: Domain | None, crowd: Crowd) -> np.ndarray:
    """For each person and axis, whether they wrap round along it."""
    wraps = np.zeros((len(crowd), 2), bool)
    if isinstance(domain, Corridor):
        wraps[:, 0] = True
    elif isinstance(domain, Crossing):
        own_axis = np.abs(crowd.desired_at(0.0)).argmax(axis=1)
        wraps[np.arange(len(crowd)), own_axis] = True
    return wraps
