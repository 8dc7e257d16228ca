"""Minimise on growing windows, from several starts."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from pedlib.calibration.objective import Objective
from pedlib.calibration.space import Model, Space
from pedlib.errors import UnstableError
from pedlib.trajectories import Floats

LAST_STAGES, LAST_STAGE = slice(-3, None), slice(-1, None)
_SAME = 0.05  # in units of the scales: starts that come this close go on as one


@dataclass(frozen=True, eq=False)
class Minimum:
    """Where a search ended, and the way there as pairs of window length and cost."""

    model: Model
    cost: float
    stop_reason: str
    history: tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class Search:
    """L-BFGS-B on each of `stages` (window length to objective), each starting where the last ended."""

    stages: Mapping[float, Objective]
    max_iterations: int
    on_evaluation: Callable[[], object] = lambda: None

    def run(self, space: Space, starts: Sequence[Model], stages: slice = slice(None)) -> Minimum:
        """The start that ends lowest on the longest windows. One that proves unstable drops out."""
        alive = [Minimum(start, np.inf, "", ()) for start in starts]
        for length in list(self.stages)[stages]:
            ended = []
            for previous in alive:
                try:
                    ended.append(self._descend(space, previous, length))
                except UnstableError:
                    if not ended and previous is alive[-1]:
                        raise
            alive = []
            for minimum in sorted(ended, key=lambda minimum: minimum.cost):
                point = space.point(minimum.model)
                if all(np.linalg.norm(point - space.point(other.model)) > _SAME for other in alive):
                    alive.append(minimum)
        return alive[0]

    def _descend(self, space: Space, previous: Minimum, length: float) -> Minimum:
        objective, start = self.stages[length], previous.model
        if not len(space):
            return Minimum(start, objective.value(start), "nothing is free", previous.history)
        tried: list[tuple[float, Model]] = []

        def evaluate(point: Floats) -> tuple[float, Floats]:
            model = space.model(point, start)
            self.on_evaluation()
            try:
                value, *gradients = objective.value_and_gradients(model)
            except UnstableError:
                if not tried:
                    raise
                return 10.0, np.zeros(len(space))  # far above the start: the line search backs off
            tried.append((value, model))
            # In units of the first cost, so that the tolerances are relative.
            unit = max(tried[0][0], 1e-20)
            return value / unit, space.gradient(*gradients) / unit

        options = {"maxiter": self.max_iterations, "ftol": 1e-5, "gtol": 1e-5, "maxls": 8}
        bounds = np.column_stack([space.low, space.high])
        result = minimize(
            evaluate, space.point(start), jac=True, method="L-BFGS-B", bounds=bounds, options=options
        )
        stop_reason = {
            0: "converged: the cost no longer falls",
            1: f"reached the limit of {self.max_iterations} iterations; raise max_iterations to go on",
        }.get(
            result.status, "stalled: no step along the gradient lowers the cost, which is rough at this scale"
        )
        cost, model = min(tried, key=lambda entry: entry[0])
        lowest = np.minimum.accumulate([value for value, _ in tried]).tolist()
        return Minimum(model, cost, stop_reason, previous.history + tuple((length, low) for low in lowest))
