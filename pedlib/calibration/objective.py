"""The cost of a model on many windows, spread over threads."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from itertools import chain
from typing import TypeVar

import numpy as np

from pedlib.calibration.cost import Penalty
from pedlib.calibration.space import Model
from pedlib.calibration.windows import Window
from pedlib.trajectories import Floats

Result = TypeVar("Result")
_BATCHES = 32  # short windows go to the threads in batches, since a hand-over costs as much as a small one


class Objective:
    """The mean loss over all sightings of some windows, plus the regularisation."""

    def __init__(
        self, windows: Sequence[Window], softness: float, penalty: Penalty, pool: Executor | None = None
    ) -> None:
        self.windows, self.softness, self.penalty, self._pool = windows, softness, penalty, pool
        self.sightings = sum(len(window.rows) for window in windows)

    def each(self, function: Callable[[Window], Result]) -> list[Result]:
        """Apply a function to each window. Results keep their order, so sums do not depend on threads."""
        if self._pool is None:
            return [function(window) for window in self.windows]
        size = 1 + len(self.windows) // _BATCHES
        batches = (self.windows[start : start + size] for start in range(0, len(self.windows), size))
        return list(chain.from_iterable(self._pool.map(lambda batch: list(map(function, batch)), batches)))

    def loss(self, model: Model) -> float:
        total = math.fsum(self.each(lambda window: window.misfit(model, self.softness).value))
        return total / self.sightings

    def value(self, model: Model) -> float:
        return self.loss(model) + self.penalty.value(model.parameters)

    def value_and_gradients(self, model: Model) -> tuple[float, Floats, Floats]:
        """The value, and its exact derivatives by the seven parameters and by the streams' velocities."""
        parts = self.each(lambda window: window.differentiate(model, self.softness))
        values, by_parameters, by_person = zip(*parts, strict=True)
        by_stream = np.zeros_like(model.wishes)
        np.add.at(by_stream, np.concatenate([w.stream for w in self.windows]), np.concatenate(by_person))
        return (
            math.fsum(values) / self.sightings + self.penalty.value(model.parameters),
            np.sum(by_parameters, axis=0) / self.sightings + self.penalty.gradient(model.parameters),
            by_stream[:-1] / self.sightings,
        )
