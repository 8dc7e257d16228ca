"""Multiple shooting: simulate each window of a recording from its recorded start, and average the errors.

A crowd is chaotic, so one long simulation soon loses the recording whatever the parameters are. Starting
afresh in each window keeps the errors small enough to say which parameters are better. Unlike the classical
method, ours does not ask one window to end where the next begins: the recording gives every start.
"""

import math
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from pedlib.adjoint import ForwardRun, Regularisation, discrete_adjoint, run_forward
from pedlib.calibration.crowd_model import CrowdModel
from pedlib.calibration.windows import Window, map_windows
from pedlib.trajectories import Floats


class Evaluation(NamedTuple):
    """A shooting cost with its exact derivatives."""

    value: float
    by_parameters: Floats
    by_desired_velocities: Floats  # of the streams
    by_copying: dict[str, float]
    by_wall_strength: float


class _OfWindow(NamedTuple):
    """All that is kept of a window's run and sweep."""

    misfit: float
    by_parameters: Floats
    by_desired_velocities: Floats  # of its people
    by_wall_strength: float


@dataclass(frozen=True, eq=False)
class ShootingCost:
    """The mean pseudo-Huber loss over all sightings of some windows, plus the regularisation."""

    windows: Sequence[Window]
    softness: float  # metres; infinite for least squares
    regularisation: Regularisation = field(default_factory=Regularisation)
    pool: Executor | None = None

    def value(self, model: CrowdModel) -> float:
        return self.loss(model) + self.regularisation.value(model.parameters)

    def loss(self, model: CrowdModel) -> float:
        """The cost without the regularisation."""
        misfits = map_windows(lambda window: self._forward(model, window).misfit, self.windows, self.pool)
        return math.fsum(misfits) / self.sightings

    def value_and_gradient(self, model: CrowdModel) -> Evaluation:
        def forth_and_back(window: Window) -> _OfWindow:
            forward = self._forward(model, window)
            adjoint = discrete_adjoint(forward)
            return _OfWindow(forward.misfit, adjoint.by_parameters, adjoint.by_w, adjoint.by_wall_strength[0])

        parts = map_windows(forth_and_back, self.windows, self.pool)
        loss = math.fsum(part.misfit for part in parts) / self.sightings
        by_parameters = np.sum([part.by_parameters for part in parts], axis=0)

        # A person's desired velocity is that of their stream, plus a weight times each cue.
        by_person = np.concatenate([part.by_desired_velocities for part in parts])
        by_stream = np.zeros_like(model.velocity_by_stream)
        np.add.at(by_stream, np.concatenate([window.stream for window in self.windows]), by_person)
        by_copying = {}
        for cue in model.copying:
            added = np.vstack([window.cues[cue] for window in self.windows])
            by_copying[cue] = math.fsum((by_person * added).flat) / self.sightings

        return Evaluation(
            value=loss + self.regularisation.value(model.parameters),
            by_parameters=by_parameters / self.sightings + self.regularisation.gradient(model.parameters),
            by_desired_velocities=by_stream[:-1] / self.sightings,
            by_copying=by_copying,
            by_wall_strength=math.fsum(part.by_wall_strength for part in parts) / self.sightings,
        )

    @cached_property
    def sightings(self) -> int:
        return sum(len(window.rows) for window in self.windows)

    def thinned(self, count: int) -> Self:
        """The cost on about so many of the windows, evenly spread."""
        stride = max(1, len(self.windows) // count)
        return replace(self, windows=self.windows[stride // 2 :: stride])

    def _forward(self, model: CrowdModel, window: Window) -> ForwardRun:
        return run_forward(model.stepper(window), model.parameters, window.sightings, self.softness)
