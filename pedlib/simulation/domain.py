"""Where people can walk: the corridor, the crossing, or any room."""

from dataclasses import dataclass

import numpy as np
import shapely

from pedlib.errors import InputError, number
from pedlib.simulation.crowd import Crowd
from pedlib.simulation.kernels.boundaries import SKIN
from pedlib.simulation.kernels.records import Boundary
from pedlib.trajectories import Area, Floats


@dataclass(frozen=True)
class _Box:
    x: tuple[float, float]
    y: tuple[float, float]

    def __post_init__(self) -> None:
        for name in ("x", "y"):
            ends = getattr(self, name)
            if np.shape(ends) != (2,) or number(name, ends[0]) >= number(name, ends[1]):
                raise InputError(f"{name} must be (low, high) in metres with low below high, not {ends!r}.")
            object.__setattr__(self, name, (float(ends[0]), float(ends[1])))

    @property
    def area(self) -> shapely.Polygon:
        """The floor, as a Shapely polygon."""
        return shapely.box(self.x[0], self.y[0], self.x[1], self.y[1])


@dataclass(frozen=True)
class Corridor(_Box):
    """A rectangle that is periodic along x, with reflective walls at both ends of y.

    Attributes:
        x: The periodic ends, in metres.
        y: The walls.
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
        y: The lower and upper sides.
    """

    x: tuple[float, float] = (-5.0, 5.0)
    y: tuple[float, float] = (-5.0, 5.0)


@dataclass(frozen=True)
class Room:
    """Any polygon, holes included, whose every edge reflects.

    Attributes:
        area: The floor, as a Shapely polygon in metres.
    """

    area: Area

    def __post_init__(self) -> None:
        if not isinstance(self.area, Area) or self.area.is_empty:
            raise InputError(f"area must be a Shapely polygon that is not empty, not {self.area!r}.")
        if not self.area.is_valid:
            # A hole that touches the outline along an edge is invalid to Shapely, but its meaning is plain.
            parts = shapely.get_parts(self.area)
            rings = [shapely.polygons(shapely.get_rings(part)) for part in parts]
            if not all(shapely.is_valid(filled).all() for filled in rings):
                reason = shapely.is_valid_reason(self.area)
                raise InputError(f"area is no valid polygon ({reason}). List its corners in order.")
            floors = [filled[0] - shapely.union_all(filled[1:]) for filled in rings]
            object.__setattr__(self, "area", shapely.union_all(floors))


Domain = Corridor | Crossing | Room


def periodic_axes(domain: Domain | None, crowd: Crowd) -> np.ndarray:
    """For each person and axis, whether they wrap round along it."""
    wraps = np.zeros((len(crowd), 2), bool)
    if isinstance(domain, Corridor):
        wraps[:, 0] = True
    elif isinstance(domain, Crossing):
        wraps[np.arange(len(crowd)), np.abs(crowd.desired_at(0.0)).argmax(axis=1)] = True
    return wraps


def boundary_of(domain: Domain | None, crowd: Crowd) -> Boundary:
    """The walls and periodic ends that this crowd meets, as the kernel takes them."""
    wraps = periodic_axes(domain, crowd)
    if domain is None:
        return Boundary(np.zeros((0, 5)), np.zeros((len(crowd), 0), bool), wraps, np.zeros(2), np.zeros(2))
    if not isinstance(domain, Domain):
        raise InputError(f"domain must be a Corridor, a Crossing or a Room(polygon), not {domain!r}.")
    outside = np.flatnonzero(~shapely.dwithin(domain.area, shapely.points(crowd.positions), SKIN / 2))
    if len(outside):
        raise InputError(
            f"Person {outside[0]} starts at {crowd.positions[outside[0]].tolist()}, outside the domain "
            f"({len(outside)} in all). Change positions or domain."
        )
    walls = _walls(domain.area)
    low, high = np.reshape(domain.area.bounds, (2, 2))
    if isinstance(domain, Room):
        blocks = np.ones((len(crowd), len(walls)), bool)
    else:
        blocks = ~wraps[:, (walls[:, 2] != 0).astype(int)]
        # Walls go on past the periodic ends, so that no one slips out at a corner.
        beyond = 1000 * walls[:, 4]
        walls[:, :2] -= beyond[:, None] * walls[:, 2:4]
        walls[:, 4] += 2 * beyond
    used = blocks.any(axis=0)
    return Boundary(walls[used], np.ascontiguousarray(blocks[:, used]), wraps, low, high - low)


def _walls(area: Area) -> Floats:
    rows = []
    for ring in shapely.get_rings(shapely.get_parts(shapely.orient_polygons(area))):
        corners = shapely.get_coordinates(shapely.remove_repeated_points(ring))
        edges = np.diff(corners, axis=0)
        lengths = np.sqrt((edges * edges).sum(axis=1, keepdims=True))
        rows.append(np.hstack([corners[:-1], edges / lengths, lengths]))
    return np.concatenate(rows)
