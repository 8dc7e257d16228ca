"""Who takes part in a run: people, and fixed agents that stand for obstacles."""

import math
from collections.abc import Callable
from typing import Self

import numpy as np
import shapely
from numpy.typing import ArrayLike

from pedlib.errors import InputError, floats, positive, vectors
from pedlib.trajectories import Floats


class Crowd:
    """People, as they are at the start or at the moment when they enter.

    Args:
        positions: Shape (people, 2), in metres.
        velocities: Shape (people, 2), in metres a second.
        desired_velocities: Shape (people, 2), or a function of the time in seconds that returns such an
            array. Each step uses its value at the step's end.
        enter: For each person, the time at which they appear. By default 0.
        leave: For each person, the time at which they vanish; `inf` for never, the default. Both times are
            rounded to the nearest step. Someone who is absent neither pushes nor is pushed.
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
        if (early := np.flatnonzero(self.leave < self.enter)).size:
            raise InputError(f"Person {early[0]} would leave before entering. Check enter and leave.")

    def __len__(self) -> int:
        return len(self.positions)

    def __repr__(self) -> str:
        return f"<Crowd of {len(self)}>"

    def desired_at(self, time: float) -> Floats:
        """Everyone's desired velocity at this time."""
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
        velocities: The same shape. They only set the angle by which the force is turned; the default, 0,
            gives a straight push.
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
        """Fixed agents at most `spacing` metres apart along Shapely lines or the outlines of polygons."""
        if not isinstance(geometry, shapely.Geometry) or geometry.is_empty:
            raise InputError(f"Walls must be a Shapely line or polygon that is not empty, not {geometry!r}.")
        spacing = positive("spacing", spacing)
        points = []
        for part in shapely.get_parts(shapely.get_parts(geometry)):
            for line in shapely.get_rings(part) if isinstance(part, shapely.Polygon) else [part]:
                if not line.length:
                    points.append(shapely.get_coordinates(line)[:1])
                    continue
                gaps = math.ceil(round(line.length / spacing, 6))
                shares = np.linspace(0, 1, gaps + 1)[: gaps if line.is_closed else None]
                points.append(shapely.get_coordinates(line.interpolate(shares, normalized=True)))
        return cls(np.concatenate(points))
