"""A trust-region quasi-Newton method (BFGS), on ever longer windows and from several starts.

Each step goes to the lowest point of a quadratic model of the cost, within the bounds and a *trust region*.
The model's slope is the exact gradient. Its Hessian starts as that of Gauss-Newton, and then learns from the
change of the gradient by the BFGS update. With so few unknowns, a stage takes a handful of simulations.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from scipy.optimize import lsq_linear

from pedlib.adjoint import Regularisation
from pedlib.calibration.crowd_model import CrowdModel
from pedlib.calibration.gauss_newton import linearised
from pedlib.calibration.multiple_shooting import ShootingCost
from pedlib.calibration.split import Split
from pedlib.calibration.unknowns import Unknowns
from pedlib.errors import UnstableError
from pedlib.trajectories import Floats

ALL_STAGES = slice(None)
LAST_THREE_STAGES = slice(-3, None)
LAST_STAGE = slice(-1, None)

# Lengths are in units of the unknowns' scales.
_SAME_POINT = 0.1  # starts that come this close go on as one
_FIRST_RADIUS = 2.0  # of the trust region
_ON_THE_WAY = 1e-3  # a stage ends when a step promises less than this share of the cost
_AT_THE_END = 1e-4  # the same for the last stage
_MOST_FAILURES = 4  # steps in a row that raise the cost
_FOR_THE_HESSIAN = 4  # windows
_EXACT = 1e-20  # m²: a lower cost is rounding
_LAST_BITS = 1e-9  # of a step
_STEEPEST = 1e6  # m² for each unit

_CONVERGED = "converged: the cost no longer falls"
_OUT_OF_ITERATIONS = "reached the limit of {} iterations; raise max_iterations to go on"
_STALLED = "stalled: no step along the gradient lowers the cost, which is rough at this scale"


class Progress(NamedTuple):
    """The lowest cost so far on windows of one length, after one evaluation. A polish starts afresh."""

    window: float
    cost: float


@dataclass(frozen=True, eq=False)
class Minimum:
    """Where a search ended, and the way there."""

    model: CrowdModel
    cost: float
    stop_reason: str = ""
    history: tuple[Progress, ...] = ()
    hessian: Floats | None = None  # of the cost, as the search has learned it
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

    def minimise(
        self, unknowns: Unknowns, starts: Sequence[CrowdModel], stages: slice = ALL_STAGES
    ) -> Minimum:
        """Follow every start, and return the one that ends lowest. One that proves unstable drops out."""
        candidates = [Minimum(start, cost=np.inf) for start in starts]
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
        """One stage. If it `goes_on`, it keeps the Hessian and the count of iterations."""
        cost = self.stages[length]
        start = previous.model
        if not len(unknowns):
            return Minimum(start, cost.value(start), "nothing is free", previous.history)

        def evaluate(point: Floats) -> tuple[float, Floats]:
            self.on_evaluation()
            here = cost.value_and_gradient(unknowns.model(point, start))
            # In a chaotic window the gradient can grow beyond all bounds, while the cost cannot.
            return here.value, np.clip(np.nan_to_num(unknowns.gradient(here)), -_STEEPEST, _STEEPEST)

        point = unknowns.point(start)
        value, gradient = evaluate(point)
        hessian = previous.hessian if goes_on else None
        if hessian is None:
            hessian = _first_hessian(cost, unknowns, unknowns.model(point, start), value)
        iterations = previous.iterations if goes_on else 0
        tolerance = _AT_THE_END if length == max(self.stages) else _ON_THE_WAY
        radius = _FIRST_RADIUS
        failures = 0
        history = [*previous.history, Progress(length, value)]
        stop_reason = _OUT_OF_ITERATIONS.format(self.max_iterations)

        while iterations < self.max_iterations:
            # Go to the lowest point of the quadratic model, unless that promises next to nothing.
            low = np.maximum(unknowns.low - point, -radius)
            high = np.minimum(unknowns.high - point, radius)
            step = newton_step(gradient, hessian, low, high)
            step_length = np.abs(step).max()
            promised = -(gradient @ step + step @ hessian @ step / 2)
            if promised < tolerance * value or value < _EXACT:
                stop_reason = _CONVERGED
                break
            try:
                new_value, new_gradient = evaluate(point + step)
            except UnstableError:
                new_value, new_gradient = math.inf, gradient

            # Learn from the new slope, unless it changed far more than the cost did: that is a ripple.
            fall = value - new_value
            gradient_change = new_gradient - gradient
            is_a_ripple = np.abs(gradient_change).max() * step_length > 100 * (promised + abs(fall))
            if math.isfinite(fall) and not is_a_ripple:
                hessian = bfgs_update(hessian, step, gradient_change)

            # Trust the model further if it kept half its promise, and less if the cost rose.
            if fall > promised / 2:
                radius = max(radius, 2 * step_length)
            if fall > 0:
                point = point + step
                value, gradient = new_value, new_gradient
                failures = 0
            else:
                radius = step_length / 3
                failures += 1

            iterations += 1
            history.append(Progress(length, value))
            if failures == _MOST_FAILURES:
                stop_reason = _STALLED
                break
        return Minimum(unknowns.model(point, start), value, stop_reason, tuple(history), hessian, iterations)


class Solution(NamedTuple):
    """A minimum, with the unknowns that were varied to find it."""

    unknowns: Unknowns
    minimum: Minimum

    @property
    def model(self) -> CrowdModel:
        return self.minimum.model


@dataclass(frozen=True, eq=False)
class Search:
    """What a method found on the training part."""

    best: Solution
    plausible: list[Solution]  # all that the intervals have to cover
    optimiser: Optimiser | None = None  # on whose windows they were found; None for the paper's method


def make_optimiser(
    split: Split, pool: Executor | None, on_evaluation: Callable[[], object], coarse: bool
) -> Optimiser:
    """An optimiser for the training windows, with the user's time step or a `coarse` one."""
    options = split.options
    stages = split.coarse_stages if coarse else split.stages
    costs = {
        length: ShootingCost(windows, options.softness, options.regularisation, pool)
        for length, windows in stages.items()
    }
    return Optimiser(costs, options.max_iterations, on_evaluation, coarse)


def _first_hessian(cost: ShootingCost, unknowns: Unknowns, model: CrowdModel, value: float) -> Floats:
    """That of Gauss-Newton on a few windows, and a little more, so that no direction is quite flat."""
    identity = np.eye(len(unknowns))
    try:
        _, hessians = linearised(cost.thinned(_FOR_THE_HESSIAN), unknowns, model, central=False)
    except UnstableError:
        return max(value, _EXACT) * identity
    pull = np.zeros(len(unknowns))
    for place, name in enumerate(unknowns.bounds):
        if name in cost.regularisation.reference:
            pull[place] = cost.regularisation.sigma2
    return hessians.sum(axis=0) + (pull * unknowns.scales**2 + 1e-4 * max(value, _EXACT)) * identity


def newton_step(gradient: Floats, hessian: Floats, low: Floats, high: Floats) -> Floats:
    """The lowest point of the quadratic model within a box."""
    unit = np.trace(hessian)
    sizes, directions = np.linalg.eigh(hessian / unit)
    roots = np.sqrt(np.maximum(sizes, 1e-12))
    # Written as a sum of squares, the model is a problem of bounded least squares.
    matrix = roots[:, None] * directions.T
    target = -(gradient / unit) @ directions / roots
    exact = lsq_linear(matrix, target, (low, high), "bvls").x
    # Linear algebra differs in its last bits between processors and between releases of SciPy, and the
    # dynamics would amplify that. So we round, and a step that ends within last bits of an edge ends on it.
    step = np.where(exact > high - _LAST_BITS, high, exact.round(6))
    step = np.where(exact < low + _LAST_BITS, low, step)
    return np.clip(step, low, high)


def bfgs_update(hessian: Floats, step: Floats, gradient_change: Floats) -> Floats:
    """The Hessian, corrected to give this change of the gradient. Powell's damping keeps it positive."""
    expected = hessian @ step
    expected_curvature = step @ expected
    seen_curvature = step @ gradient_change
    change = gradient_change
    if seen_curvature < 0.2 * expected_curvature:
        share = 0.8 * expected_curvature / (expected_curvature - seen_curvature)
        change = expected + share * (gradient_change - expected)
    forgotten = np.outer(expected, expected) / expected_curvature
    learned = np.outer(change, change) / (step @ change)
    return hessian - forgotten + learned


def _distinct(minima: Sequence[Minimum], unknowns: Unknowns) -> list[Minimum]:
    """Drop each minimum that lies close to an earlier one."""
    kept: list[Minimum] = []
    for minimum in minima:
        point = unknowns.point(minimum.model)
        if all(np.linalg.norm(point - unknowns.point(other.model)) > _SAME_POINT for other in kept):
            kept.append(minimum)
    return kept
