"""What a calibration fits: a force law with its values, the desired velocities, and the walls."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from pedlib.calibration.windows import Window
from pedlib.kernels.records import obstacle_records
from pedlib.law_interface import AnyParameters
from pedlib.scene import Obstacles
from pedlib.simulator import WALL_STRENGTH, Stepper
from pedlib.trajectories import Floats


@dataclass(frozen=True, eq=False)
class CrowdModel:
    """Everything that turns the people of a window into a prediction."""

    parameters: AnyParameters
    velocities: Floats  # the desired velocity of each stream, of one recording after another
    walls: tuple[Obstacles | None, ...] = (None,)  # of each recording
    interacting: bool = True  # false if people feel the walls but not each other
    copying: Mapping[str, float] = field(default_factory=dict)  # the weight of each cue that sets their pace
    wall_strength: float = WALL_STRENGTH  # on floors with exits

    def predict(self, window: Window) -> Floats:
        """Where people are at each of the window's sightings."""
        states = self.stepper(window).run(self.parameters)
        return states.positions[window.sightings.step, window.sightings.person]

    def stepper(self, window: Window) -> Stepper:
        """The window's people, with this model's desired velocities and walls."""
        desired = self.velocity_by_stream[window.stream]
        for cue, weight in self.copying.items():
            desired = desired + weight * window.cues[cue]
        walls = self.wall_records[window.recording]
        return window.stepper.varied(desired, walls, self.interacting, self.wall_strength)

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
    def speed(self) -> float:
        """The desired speed, if all streams have the same."""
        return float(np.linalg.norm(self.velocities, axis=1).max().round(8))

    @property
    def has_walls(self) -> bool:
        """Whether there are walls of fixed agents."""
        return any(self.walls)
