"""Multiple shooting: simulate each window of a recording from its recorded start, and average the errors.

A crowd is chaotic, so one long simulation soon loses the recording whatever the parameters are. Starting
afresh in each window keeps the errors small enough to say which parameters are better.
"""

import math
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from pedlib.adjoint import ForwardRun, Regularisation, discrete_adjoint, run_forward
from pedlib.calibration.windows import Window, map_windows
from pedlib.interface import AnyParameters
from pedlib.kernels.records import Adjoint, obstacle_records
from pedlib.scene import Obstacles
from pedlib.simulator import Stepper
from pedlib.trajectories import Floats


@dataclass(frozen=True, eq=False)
class Model:
    """Everything that turns the people of a window into a prediction."""

    parameters: AnyParameters
    velocities: Floats  # the desired velocity of each stream, of one recording after another
    walls: tuple[Obstacles | None, ...] = (None,)  # of each recording
    interacting: bool = True  # false if people feel the walls but not each other
    copying: Mapping[str, float] = field(default_factory=dict)  # the weight of each cue that sets their pace

    def predict(self, window: Window) -> Floats:
        """Where people are at each of the window's sightings."""
        states = self.stepper(window).run(self.parameters)
        return states.positions[window.sightings.step, window.sightings.person]

    def stepper(self, window: Window) -> Stepper:
        """The window's people, with this model's desired velocities and walls."""
        desired = self.velocity_by_stream[window.stream]
        for cue, weight in self.copying.items():
            desired = desired + weight * window.cues[cue]
        return window.stepper.varied(desired, self.wall_records[window.recording], self.interacting)

    def with_parameters(self, **changes: float) -> Self:
        return replace(self, parameters=self.parameters.replace(**changes))

    def without_forces(self) -> Self:
        """People who only relax to their desired velocity."""
        return replace(self, parameters=self.parameters.law.without_forces(self.parameters))

    @cached_property
    def velocity_by_stream(self) -> Floats:
        """The streams' velocities and, in row -1, that of those who stand."""
        return np.vstack([self.velocities, [0, 0]])

    @cached_property
    def wall_records(self) -> list[np.ndarray]:
        return [obstacle_records(walls) for walls in self.walls]

    @property
    def has_walls(self) -> bool:
        return any(self.walls)


class Evaluation(NamedTuple):
    """A shooting cost with its exact derivatives."""

    value: float
    by_parameters: Floats
    by_desired_velocities: Floats  # of the streams
    by_copying: dict[str, float]


@dataclass(frozen=True, eq=False)
class ShootingCost:
    """The mean pseudo-Huber loss over all sightings of some windows, plus the regularisation."""

    windows: Sequence[Window]
    softness: float  # metres; infinite for least squares
    regularisation: Regularisation = field(default_factory=Regularisation)
    pool: Executor | None = None

    def value(self, model: Model) -> float:
        return self.loss(model) + self.regularisation.value(model.parameters)

    def loss(self, model: Model) -> float:
        """The cost without the regularisation."""
        misfits = map_windows(lambda window: self._forward(model, window).misfit, self.windows, self.pool)
        return math.fsum(misfits) / self.sightings

    def value_and_gradient(self, model: Model) -> Evaluation:
        def forth_and_back(window: Window) -> tuple[float, Adjoint]:
            forward = self._forward(model, window)
            return forward.misfit, discrete_adjoint(forward)

        misfits, adjoints = zip(*map_windows(forth_and_back, self.windows, self.pool), strict=True)
        by_parameters = np.sum([adjoint.by_parameters for adjoint in adjoints], axis=0)

        # A person's desired velocity is that of their stream, plus a weight times each cue.
        by_person = np.concatenate([adjoint.by_w for adjoint in adjoints])
        by_stream = np.zeros_like(model.velocity_by_stream)
        np.add.at(by_stream, np.concatenate([window.stream for window in self.windows]), by_person)
        by_copying = {}
        for cue in model.copying:
            added = np.vstack([window.cues[cue] for window in self.windows])
            by_copying[cue] = math.fsum((by_person * added).flat) / self.sightings

        return Evaluation(
            value=math.fsum(misfits) / self.sightings + self.regularisation.value(model.parameters),
            by_parameters=by_parameters / self.sightings + self.regularisation.gradient(model.parameters),
            by_desired_velocities=by_stream[:-1] / self.sightings,
            by_copying=by_copying,
        )

    @cached_property
    def sightings(self) -> int:
        return sum(len(window.rows) for window in self.windows)

    def thinned(self, count: int) -> Self:
        """The cost on about so many of the windows, evenly spread."""
        stride = max(1, len(self.windows) // count)
        return replace(self, windows=self.windows[stride // 2 :: stride])

    def _forward(self, model: Model, window: Window) -> ForwardRun:
        return run_forward(model.stepper(window), model.parameters, window.sightings, self.softness)
