"""Drive the compiled scheme from Python, in pieces short enough for Ctrl-C to get through."""

import copy
import math
from collections.abc import Iterator
from typing import Self

import numpy as np
import psutil

from pedlib.errors import InputError, UnstableError, positive
from pedlib.simulation.crowd import Crowd, Obstacles
from pedlib.simulation.domain import Corridor, Domain, boundary_of
from pedlib.simulation.kernels.forward import advance
from pedlib.simulation.kernels.records import Law, Scene
from pedlib.simulation.parameters import Parameters
from pedlib.trajectories import Floats

_PAIRS_A_PIECE = 3e7  # about a tenth of a second


class Stepper:
    """A crowd on a time grid, checked once and ready to run with any parameters."""

    def __init__(
        self,
        crowd: Crowd,
        steps: int,
        dt: float,
        domain: Domain | None = None,
        obstacles: Obstacles | None = None,
        cutoff: float | None = None,
    ) -> None:
        if not isinstance(crowd, Crowd):
            raise InputError(f"crowd must be a pedlib.Crowd, not {type(crowd).__name__}.")
        if not isinstance(obstacles, Obstacles | None):
            raise InputError("obstacles must be pedlib.Obstacles(positions) or Obstacles.along(geometry).")
        self.crowd, self.steps = crowd, steps
        self._desired = None if callable(crowd.desired_velocities) else crowd.desired_velocities[None].copy()
        self.boundary = boundary_of(domain, crowd)
        self.scene = Scene(
            first=np.rint(np.minimum(crowd.enter / dt, steps + 1)).astype(np.int64),
            last=np.rint(np.minimum(crowd.leave / dt, steps)).astype(np.int64),
            obstacles=obstacle_rows(obstacles),
            dt=dt,
            cutoff=math.inf if cutoff is None else positive("cutoff", cutoff),
            period=self.boundary.size[0] if isinstance(domain, Corridor) and domain.nearest_image else 0.0,
        )

    def varied(self, desired_velocities: Floats, obstacles: Floats, social: bool) -> Self:
        """The same people with other wishes, among other rows of obstacles, without checking it all again."""
        other = copy.copy(self)
        other._desired = desired_velocities[None]
        other.scene = self.scene._replace(obstacles=obstacles, social=social)
        return other

    def law(self, parameters: Parameters) -> Law:
        """The parameters as the kernels take them."""
        if not isinstance(parameters, Parameters):
            raise InputError(f"parameters must be pedlib.Parameters, not {type(parameters).__name__}.")
        p = parameters
        return Law(p.lam, p.A, p.R, p.a, p.r, p.d, p.tau, float(p.reference_size or len(self.crowd)))

    def pieces(self, backward: bool = False) -> Iterator[tuple[int, int, Floats]]:
        """Ranges of steps, each with its desired velocities: one array a step, or one for all."""
        people, own_work = len(self.crowd), 30  # moving one person costs about as much as 30 pairs
        partners = people / 2 + len(self.scene.obstacles) + len(self.boundary.walls) + own_work
        piece = max(1, int(_PAIRS_A_PIECE / (people * partners)))
        starts = range(0, self.steps, piece)
        for start in reversed(starts) if backward else starts:
            stop = min(start + piece, self.steps)
            desired = self._desired
            if desired is None:
                desired = np.array(
                    [self.crowd.desired_at((k + 1) * self.scene.dt) for k in range(start, stop)]
                )
            yield start, stop, desired

    def run(self, law: Law, every: int = 1) -> tuple[Floats, Floats]:
        """Positions and velocities at every `every`-th step, NaN for those who are absent."""
        shape = (2, self.steps // every + 1, len(self.crowd), 2)
        _check_memory(8 * math.prod(shape))
        positions, velocities = np.empty(shape)
        x, v = self.crowd.positions.copy(), self.crowd.velocities.copy()
        for start, stop, desired in self.pieces():
            failed = advance(
                self.scene, law, self.boundary, start, stop, desired, x, v, every, positions, velocities
            )
            self.check(failed)
        return positions, velocities

    def check(self, failed: int) -> None:
        """Raise if a kernel has reported an unstable step."""
        if failed >= 0:
            raise UnstableError(
                f"The step is unstable at t = {failed * self.scene.dt:g} s: the forces are too stiff for "
                f"dt = {self.scene.dt:g}. Use a smaller dt, smaller A, R or d, or longer ranges a and r."
            )


def obstacle_rows(obstacles: Obstacles | None) -> Floats:
    """Obstacles as the kernels take them."""
    return np.hstack([obstacles.positions, obstacles.velocities]) if obstacles else np.zeros((0, 4))


def _check_memory(needed: int) -> None:
    if needed > 2**27 and needed > (free := psutil.virtual_memory().available):
        raise InputError(
            f"Storing this run takes {needed / 1e9:.3g} GB, and {free / 1e9:.3g} GB are free. "
            "Shorten duration, or raise dt or store_every."
        )
