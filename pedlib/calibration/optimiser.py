"""Minimise a shooting cost with L-BFGS-B, on ever longer windows and from several starts."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from scipy.optimize import minimize

from pedlib.adjoint import Regularisation, ValueAndGradient
from pedlib.calibration.options import Bounds
from pedlib.calibration.shooting import Model, ShootingCost
from pedlib.errors import UnstableError
from pedlib.model import RANGES, Range
from pedlib.trajectories import Floats

ALL_STAGES, LAST_THREE_STAGES, LAST_STAGE = slice(None), slice(-3, None), slice(-1, None)

_VELOCITY_SCALE, _TOP_SPEED = 0.1, 100.0  # metres a second
_SAME_POINT = 0.05  # in units of the scales: starts that come this close go on as one


class Unknowns:
    """What a fit varies, as one vector: the free parameters, and then any free desired velocities.

    Those are either the velocities of some `streams`, or one speed at which all streams walk along their
    `headings`. Each coordinate is divided by its scale, so that a step of 1 is a typical change.
    """

    def __init__(
        self,
        bounds: Bounds,
        ranges: Mapping[str, Range] = RANGES,
        streams: Sequence[int] = (),
        headings: Floats | None = None,
    ) -> None:
        self.bounds, self.streams, self.headings = bounds, list(streams), headings
        self._places = [list(ranges).index(name) for name in bounds]
        of_velocities = (
            [(-_TOP_SPEED, _TOP_SPEED)] * 2 * len(streams) if headings is None else [(0, _TOP_SPEED)]
        )
        self.scales = np.array(
            [ranges[name].scale for name in bounds] + [_VELOCITY_SCALE] * len(of_velocities)
        )
        self._ends = np.reshape([*bounds.values(), *of_velocities], (-1, 2)).T
        self.low, self.high = self._ends / self.scales

    def __len__(self) -> int:
        return len(self.scales)

    def with_bounds(self, bounds: Bounds) -> "Unknowns":
        """The same free velocities, with other free parameters of the paper's law."""
        return Unknowns(bounds, RANGES, self.streams, self.headings)

    def point(self, model: Model) -> Floats:
        of_parameters = [getattr(model.parameters, name) for name in self.bounds]
        if self.headings is None:
            of_velocities = model.velocities[self.streams].ravel()
        else:
            of_velocities = np.linalg.norm(model.velocities, axis=1).max(keepdims=True).round(8)
        return np.clip(np.concatenate([of_parameters, of_velocities]) / self.scales, self.low, self.high)

    def model(self, point: Floats, like: Model) -> Model:
        """The model at this point, with all that is not free taken from `like`."""
        # The optimiser's linear algebra differs between processors in its last bits, and the dynamics
        # would amplify that. Rounding keeps a fit the same everywhere, unless a stage is very long.
        values = np.clip(point.round(7) * self.scales, *self._ends)
        of_parameters, of_velocities = np.split(values, [len(self.bounds)])
        if self.headings is None:
            velocities = like.velocities.copy()
            velocities[self.streams] = of_velocities.reshape(-1, 2)
        else:
            velocities = of_velocities * self.headings
        parameters = like.parameters.replace(**dict(zip(self.bounds, of_parameters, strict=True)))
        return replace(like, parameters=parameters, velocities=velocities)

    def gradient(self, cost: ValueAndGradient) -> Floats:
        if self.headings is None:
            by_velocities = cost.by_desired_velocities[self.streams].ravel()
        else:
            by_velocities = np.array([math.fsum((cost.by_desired_velocities * self.headings).flat)])
        return np.concatenate([cost.by_parameters[self._places], by_velocities]) * self.scales


class Progress(NamedTuple):
    """The lowest cost so far on windows of one length, after one evaluation."""

    window: float
    cost: float


@dataclass(frozen=True, eq=False)
class Minimum:
    """Where a search ended, and the way there."""

    model: Model
    cost: float
    stop_reason: str
    history: tuple[Progress, ...]


@dataclass(frozen=True)
class Optimiser:
    """L-BFGS-B on each of `stages` (window length to cost), each stage starting where the last ended."""

    stages: Mapping[float, ShootingCost]
    max_iterations: int = 100
    on_evaluation: Callable[[], object] = lambda: None

    @property
    def last_cost(self) -> ShootingCost:
        """That of the longest windows."""
        return self.stages[max(self.stages)]

    def unregularised(self) -> Self:
        stages = {
            length: replace(cost, regularisation=Regularisation()) for length, cost in self.stages.items()
        }
        return replace(self, stages=stages)

    def minimise(self, unknowns: Unknowns, starts: Sequence[Model], stages: slice = ALL_STAGES) -> Minimum:
        """Follow every start, and return the one that ends lowest. One that proves unstable drops out."""
        candidates = [Minimum(start, np.inf, "", ()) for start in starts]
        for length in list(self.stages)[stages]:
            ended = []
            for candidate in candidates:
                try:
                    ended.append(self._descend(unknowns, candidate, length))
                except UnstableError:
                    none_is_left = not ended and candidate is candidates[-1]
                    if none_is_left:
                        raise
            candidates = _distinct(sorted(ended, key=lambda minimum: minimum.cost), unknowns)
        return candidates[0]

    def _descend(self, unknowns: Unknowns, previous: Minimum, length: float) -> Minimum:
        cost, start = self.stages[length], previous.model
        if not len(unknowns):
            return Minimum(start, cost.value(start), "nothing is free", previous.history)
        values: list[float] = []
        models: list[Model] = []

        def evaluate(point: Floats) -> tuple[float, Floats]:
            back_off = 10.0, np.zeros(len(unknowns))  # so far above the start that the line search retreats
            if np.isnan(point).any():  # as L-BFGS-B can propose once a fit is exact to the last bit
                return back_off
            model = unknowns.model(point, start)
            self.on_evaluation()
            try:
                here = cost.value_and_gradient(model)
            except UnstableError:
                if not values:
                    raise
                return back_off
            values.append(here.value)
            models.append(model)
            unit = max(values[0], 1e-20)  # the first cost, so that the tolerances are relative
            return here.value / unit, unknowns.gradient(here) / unit

        result = minimize(
            evaluate,
            unknowns.point(start),
            jac=True,
            method="L-BFGS-B",
            bounds=np.column_stack([unknowns.low, unknowns.high]),
            options={"maxiter": self.max_iterations, "ftol": 1e-5, "gtol": 1e-5, "maxls": 8},
        )
        history = tuple(Progress(length, lowest) for lowest in np.minimum.accumulate(values).tolist())
        best = int(np.argmin(values))
        return Minimum(
            models[best], values[best], self._stop_reason(result.status), previous.history + history
        )

    def _stop_reason(self, status: int) -> str:
        if status == 0:
            return "converged: the cost no longer falls"
        if status == 1:
            return f"reached the limit of {self.max_iterations} iterations; raise max_iterations to go on"
        return "stalled: no step along the gradient lowers the cost, which is rough at this scale"


def _distinct(minima: Sequence[Minimum], unknowns: Unknowns) -> list[Minimum]:
    """Drop each minimum that lies close to an earlier one."""
    kept: list[Minimum] = []
    for minimum in minima:
        point = unknowns.point(minimum.model)
        if all(np.linalg.norm(point - unknowns.point(other.model)) > _SAME_POINT for other in kept):
            kept.append(minimum)
    return kept
