"""The cost of a model on many windows, spread over threads."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from typing import TypeVar

import numpy as np

from pedlib.calibration.cost import Penalty
from pedlib.calibration.space import Model
from pedlib.calibration.windows import Window
from pedlib.trajectories import Floats

Result = TypeVar("Result")


class Objective:
    """The mean loss over all sightings of some windows, plus the regularisation."""

    def __init__(
        self, windows: Sequence[Window], softness: float, penalty: Penalty, pool: Executor | None = None
    ) -> None:
        self.windows, self.softness, self.penalty, self._pool = windows, softness, penalty, pool
        self.sightings = sum(len(window.rows) for window in windows)

    def each(self, function: Callable[[Window], Result]) -> list[Result]:
        """Apply a function to each window. Results keep their order, so sums do not depend on threads."""
        return list((self._pool.map if self._pool else map)(function, self.windows))

    def value(self, model: Model) -> float:
        total = math.fsum(self.each(lambda window: window.misfit(model, self.softness).value))
        return total / self.sightings + self.penalty.value(model.parameters)

    def value_and_gradients(self, model: Model) -> tuple[float, Floats, Floats]:
        """The value, and its exact derivatives by the seven parameters and by the streams' velocities."""

        def differentiate(window: Window) -> tuple[float, Floats, Floats]:
            forward = window.misfit(model, self.softness)
            return forward.value, *forward.differentiate()

        values, by_parameters, by_person = zip(*self.each(differentiate), strict=True)
        by_stream = np.zeros((len(model.velocities) + 1, 2))  # the extra row takes those who stand
        np.add.at(by_stream, np.concatenate([w.stream for w in self.windows]), np.concatenate(by_person))
        return (
            math.fsum(values) / self.sightings + self.penalty.value(model.parameters),
            np.sum(by_parameters, axis=0) / self.sightings + self.penalty.gradient(model.parameters),
            by_stream[:-1] / self.sightings,
        )
