"""Minimise a shooting cost by Newton steps, on ever longer windows and from several starts.

Each step goes to the lowest point of a quadratic model of the cost, within the bounds and a *trust region*.
The model's slope is the exact gradient. Its curvature starts as that of Gauss-Newton, and then learns from
the change of the gradient (BFGS). With so few unknowns, a stage takes a handful of simulations.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from scipy.optimize import lsq_linear

from pedlib.adjoint import Regularisation
from pedlib.calibration.shooting import Model, ShootingCost
from pedlib.calibration.unknowns import Unknowns, linearised
from pedlib.errors import UnstableError
from pedlib.trajectories import Floats

ALL_STAGES, LAST_THREE_STAGES, LAST_STAGE = slice(None), slice(-3, None), slice(-1, None)

# Lengths are in units of the unknowns' scales.
_SAME_POINT = 0.1  # starts that come this close go on as one
_FIRST_RADIUS = 2.0  # of the trust region
_ON_THE_WAY, _AT_THE_END = 1e-3, 1e-4  # a stage ends when a step promises less than this share of the cost
_MOST_FAILURES = 4  # steps in a row that raise the cost
_FOR_THE_CURVATURE = 4  # windows
_EXACT = 1e-20  # m²: a lower cost is rounding
_LAST_BITS = 1e-9  # of a step
_STEEPEST = 1e6  # m² for each unit

_CONVERGED, _GO_ON = "converged: the cost no longer falls", "raise max_iterations to go on"
_STALLED = "stalled: no step along the gradient lowers the cost, which is rough at this scale"


class Progress(NamedTuple):
    """The lowest cost so far on windows of one length, after one evaluation. A polish starts afresh."""

    window: float
    cost: float


@dataclass(frozen=True, eq=False)
class Minimum:
    """Where a search ended, and the way there."""

    model: Model
    cost: float
    stop_reason: str
    history: tuple[Progress, ...]
    curvature: Floats | None = None  # of the cost, as the search has learned it
    iterations: int = 0  # on the last length of window


@dataclass(frozen=True)
class Optimiser:
    """A descent on each of `stages` (window length to cost), each starting where the last ended."""

    stages: Mapping[float, ShootingCost]
    max_iterations: int = 100
    on_evaluation: Callable[[], object] = lambda: None
    is_coarse: bool = False  # whether the windows take longer time steps than the user asked for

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

    def polish(self, unknowns: Unknowns, near: Minimum) -> Minimum:
        """Go on from the minimum of a cost that is nearly that of the last stage."""
        return self._descend(unknowns, near, max(self.stages), goes_on=True)

    def _descend(
        self, unknowns: Unknowns, previous: Minimum, length: float, goes_on: bool = False
    ) -> Minimum:
        """One stage. If it `goes_on`, it keeps the curvature and the count of iterations."""
        cost, start = self.stages[length], previous.model
        if not len(unknowns):
            return Minimum(start, cost.value(start), "nothing is free", previous.history)

        def evaluate(point: Floats) -> tuple[float, Floats]:
            self.on_evaluation()
            here = cost.value_and_gradient(unknowns.model(point, start))
            # In a chaotic window the gradient can grow beyond all bounds, while the cost cannot.
            return here.value, np.clip(np.nan_to_num(unknowns.gradient(here)), -_STEEPEST, _STEEPEST)

        point, radius, failures = unknowns.point(start), _FIRST_RADIUS, 0
        value, gradient = evaluate(point)
        curvature, iterations = (previous.curvature, previous.iterations) if goes_on else (None, 0)
        if curvature is None:
            curvature = _first_curvature(cost, unknowns, unknowns.model(point, start), value)
        tolerance = _AT_THE_END if length == max(self.stages) else _ON_THE_WAY
        lowest, stop_reason = [value], f"reached the limit of {self.max_iterations} iterations; {_GO_ON}"
        while iterations < self.max_iterations:
            low, high = np.maximum(unknowns.low - point, -radius), np.minimum(unknowns.high - point, radius)
            step = _newton_step(gradient, curvature, low, high)
            promised = -(gradient @ step + step @ curvature @ step / 2)
            if promised < tolerance * value or value < _EXACT:
                stop_reason = _CONVERGED
                break
            try:
                new_value, new_gradient = evaluate(point + step)
            except UnstableError:
                new_value, new_gradient = math.inf, gradient
            change, fall = new_gradient - gradient, value - new_value
            # A slope that changes far more than the cost does belongs to a ripple, and not to the valley.
            is_a_ripple = np.abs(change).max() * np.abs(step).max() > 100 * (promised + abs(fall))
            if math.isfinite(fall) and not is_a_ripple:
                curvature = _learned(curvature, step, change)
            if fall > 0:  # trust the model further if it kept half its promise, and less if the cost rose
                radius = max(radius, 2 * np.abs(step).max()) if fall > promised / 2 else radius
                point, value, gradient, failures = point + step, new_value, new_gradient, 0
            else:
                radius, failures = np.abs(step).max() / 3, failures + 1
            iterations += 1
            lowest.append(value)
            if failures == _MOST_FAILURES:
                stop_reason = _STALLED
                break
        history = previous.history + tuple(Progress(length, each) for each in lowest)
        return Minimum(unknowns.model(point, start), value, stop_reason, history, curvature, iterations)


def _first_curvature(cost: ShootingCost, unknowns: Unknowns, model: Model, value: float) -> Floats:
    """That of Gauss-Newton on a few windows, and a little more, so that no direction is quite flat."""
    identity = np.eye(len(unknowns))
    try:
        _, hessians = linearised(cost.thinned(_FOR_THE_CURVATURE), unknowns, model, central=False)
    except UnstableError:
        return max(value, _EXACT) * identity
    pulled = [name in cost.regularisation.reference for name in unknowns.bounds]
    pull = np.zeros(len(unknowns))
    pull[: len(pulled)] = cost.regularisation.sigma2 * np.array(pulled)
    return hessians.sum(axis=0) + (pull * unknowns.scales**2 + 1e-4 * max(value, _EXACT)) * identity


def _newton_step(gradient: Floats, curvature: Floats, low: Floats, high: Floats) -> Floats:
    """The lowest point of the quadratic model within a box."""
    unit = np.trace(curvature)
    sizes, directions = np.linalg.eigh(curvature / unit)
    roots = np.sqrt(np.maximum(sizes, 1e-12))
    # Written as a sum of squares, the model is a problem of bounded least squares.
    matrix, target = roots[:, None] * directions.T, -(gradient / unit) @ directions / roots
    step = lsq_linear(matrix, target, (low, high), "bvls").x
    # Linear algebra differs in its last bits between processors and between releases of SciPy, and the
    # dynamics would amplify that. So we round, and a step that ends within last bits of an edge ends on it.
    step = np.where(step < low + _LAST_BITS, low, np.where(step > high - _LAST_BITS, high, step.round(6)))
    return np.clip(step, low, high)


def _learned(curvature: Floats, step: Floats, change: Floats) -> Floats:
    """The BFGS update for this change of the gradient, damped as by Powell to stay positive."""
    expected = curvature @ step
    ours, seen = step @ expected, step @ change
    if seen < 0.2 * ours:
        change = expected + 0.8 * ours / (ours - seen) * (change - expected)
    return curvature - np.outer(expected, expected) / ours + np.outer(change, change) / (step @ change)


def _distinct(minima: Sequence[Minimum], unknowns: Unknowns) -> list[Minimum]:
    """Drop each minimum that lies close to an earlier one."""
    kept: list[Minimum] = []
    for minimum in minima:
        point = unknowns.point(minimum.model)
        if all(np.linalg.norm(point - unknowns.point(other.model)) > _SAME_POINT for other in kept):
            kept.append(minimum)
    return kept
