"""What a fit varies, as one vector for the optimiser."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pedlib.calibration.crowd_model import CrowdModel
from pedlib.calibration.multiple_shooting import Evaluation
from pedlib.calibration.options import Bounds
from pedlib.law_interface import Law, Range
from pedlib.trajectories import Floats

_WEIGHT = Range(valid=None, bounds=(-1.0, 2.0), scale=0.2)  # of a cue that a baseline copies
_VELOCITY = Range(valid=None, bounds=(-100.0, 100.0), scale=0.1)  # along x or y, in m/s
SPEED = Range(valid=None, bounds=(0.0, 100.0), scale=0.1)
WALL = Range(valid=None, bounds=(0.0, 20.0), scale=0.5)  # the strength of the walls of a floor, in m/s²


@dataclass(frozen=True, eq=False)
class Unknowns:
    """The free parameters, the weights of any `cues`, any strength of `walls`, and any desired velocities.

    Those are either the velocities of some `streams`, or one speed at which all streams walk along their
    `headings`. In a *point* each is divided by its scale, so that a step of 1 is a typical change.
    """

    law: Law
    bounds: Bounds  # of the free parameters
    streams: Sequence[int] = ()
    headings: Floats | None = None
    cues: Sequence[str] = ()
    walls: bool = False

    def __len__(self) -> int:
        return len(self.scales)

    def point(self, model: CrowdModel) -> Floats:
        """Where this model stands."""
        parameters = [model.parameters.values[name] for name in self.bounds]
        weights = [model.copying[cue] for cue in self.cues]
        if self.headings is None:
            velocities = model.velocities[list(self.streams)].ravel()
        else:
            velocities = np.array([model.speed])
        walls = [model.wall_strength] if self.walls else []
        values = np.concatenate([parameters, weights, walls, velocities])
        return np.clip(values / self.scales, self.low, self.high)

    def model(self, point: Floats, like: CrowdModel) -> CrowdModel:
        """The model at this point, with all that is not free taken from `like`."""
        # Rounded, so that last bits, which differ between processors, cannot reach the dynamics.
        values = np.clip(point.round(7) * self.scales, self._lowest, self._highest)
        sizes = [len(self.bounds), len(self.cues), self.walls]
        parameters, weights, walls, pace = np.split(values, np.cumsum(sizes))
        if self.headings is None:
            velocities = like.velocities.copy()
            velocities[list(self.streams)] = pace.reshape(-1, 2)
        else:
            velocities = pace * self.headings
        return replace(
            like,
            parameters=like.parameters.replace(**dict(zip(self.bounds, parameters, strict=True))),
            velocities=velocities,
            copying=dict(zip(self.cues, weights.tolist(), strict=True)),
            wall_strength=walls.item() if self.walls else like.wall_strength,
        )

    def gradient(self, cost: Evaluation) -> Floats:
        """The derivative of the cost by each coordinate of a point."""
        names = list(self.law.ranges)
        by_parameters = [cost.by_parameters[names.index(name)] for name in self.bounds]
        by_weights = [cost.by_copying[cue] for cue in self.cues]
        if self.headings is None:
            by_velocities = cost.by_desired_velocities[list(self.streams)].ravel()
        else:
            by_velocities = np.array([math.fsum((cost.by_desired_velocities * self.headings).flat)])
        by_walls = [cost.by_wall_strength] if self.walls else []
        return np.concatenate([by_parameters, by_weights, by_walls, by_velocities]) * self.scales

    @cached_property
    def scales(self) -> Floats:
        return np.array([each.scale for each in self._ranges])

    @cached_property
    def low(self) -> Floats:
        """The lowest point. `high` is the highest."""
        return self._lowest / self.scales

    @cached_property
    def high(self) -> Floats:
        return self._highest / self.scales

    @cached_property
    def _lowest(self) -> Floats:
        return np.array([min(each.bounds) for each in self._ranges], float)

    @cached_property
    def _highest(self) -> Floats:
        return np.array([max(each.bounds) for each in self._ranges], float)

    @property
    def _ranges(self) -> list[Range]:
        parameters = [self.law.ranges[name]._replace(bounds=ends) for name, ends in self.bounds.items()]
        weights = [_WEIGHT] * len(self.cues)
        velocities = [_VELOCITY] * 2 * len(self.streams) if self.headings is None else [SPEED]
        walls = [WALL] if self.walls else []
        return parameters + weights + walls + velocities
