"""Who walks, and where: the crowd, fixed obstacles, the domains, and the paper's random starts."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import shapely
from numpy.typing import ArrayLike

from pedlib._support.checks import floats, integer, number, positive, vectors
from pedlib._support.geometry import Area, valid_floor
from pedlib._support.limits import check_memory
from pedlib.errors import InputError
from pedlib.trajectories import Floats

_BYTES_A_PERSON = 160  # while a crowd is being made
_BYTES_A_POINT = 400  # while a wall is being made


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

    Attributes:
        area: The floor, as a Shapely polygon in metres.
        exits: Polygons in metres. Someone who steps into one has left. Only their parts on the floor count.
    """

    area: Area
    exits: Sequence[Area] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "area", valid_floor(self.area))
        object.__setattr__(self, "exits", tuple(exit & self.area for exit in self.exits))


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


def random_crowd(
    domain: Corridor | Crossing, people: int = 80, seed: int = 0, speed: float = 0.7, gap: float | None = None
) -> Crowd:
    """Two streams at uniformly random places, each already at its desired velocity.

    The first half of the people walk right. The rest walk left in a corridor, and up at a crossing.
    As in the paper, nothing keeps bodies from overlapping at the start.

    Args:
        domain: Where they stand.
        people: How many, in both streams together.
        seed: Fixes the places.
        speed: The desired speed, in metres a second.
        gap: In a corridor, start the streams in opposite halves with this many metres between them, as
            in the paper's Figure 5. By default they are mixed, as in its Figure 1.

    Returns:
        A :class:`pedlib.Crowd`, ready for :func:`pedlib.simulate`.

    Example:
        >>> crowd = pedlib.random_crowd(pedlib.Corridor(), people=4, seed=1)
        >>> crowd.velocities.round(1).tolist()
        [[0.7, 0.0], [0.7, 0.0], [-0.7, 0.0], [-0.7, 0.0]]
    """
    if not isinstance(domain, Corridor | Crossing):
        raise InputError(f"domain must be a Corridor or a Crossing, not {domain!r}. Or build a Crowd.")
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
