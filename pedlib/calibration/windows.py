"""Cut a recording into windows, each a small initial value problem with its sightings."""

import math
from dataclasses import dataclass

import numpy as np

from pedlib.calibration.cost import Misfit, differentiate
from pedlib.calibration.space import Model
from pedlib.simulation.crowd import Crowd
from pedlib.simulation.kernels.records import Law, Sightings
from pedlib.simulation.stepping import Stepper
from pedlib.trajectories import Floats, Ints, Trajectories

_LONGEST_BRIDGE = 2.0  # seconds: over a longer gap we do not guess where someone was at a window's start
_FINEST_STEP = 0.004  # seconds: sightings on a finer clock go to the nearest step


@dataclass(frozen=True, eq=False)
class Window:
    """People as they were at the start or when they entered, and where they were seen afterwards."""

    stepper: Stepper
    sightings: Sightings
    stream: Ints  # of each person; -1 for someone who stands
    rows: Ints  # of the recording, one for each sighting

    def misfit(self, model: Model, softness: float = math.inf) -> Misfit:
        return Misfit(*self._problem(model), softness)

    def differentiate(self, model: Model, softness: float) -> tuple[float, Floats, Floats]:
        return differentiate(*self._problem(model), softness)

    def _problem(self, model: Model) -> tuple[Stepper, Law, Sightings]:
        stepper = self.stepper.varied(model.wishes[self.stream], model.obstacle_rows, model.social)
        return stepper, stepper.law(model.parameters), self.sightings

    def predicted(self, model: Model | None) -> Floats:
        """Where the model puts people at each sighting. With None, they keep their first velocity."""
        step, person, crowd = self.sightings.step, self.sightings.person, self.stepper.crowd
        if model is None:
            return crowd.positions[person] + self.lead_times[:, None] * crowd.velocities[person]
        return self.misfit(model).tape[0][step, person]

    def errors(self, model: Model | None) -> Floats:
        return self.predicted(model) - self.sightings.position

    @property
    def lead_times(self) -> Floats:
        """For each sighting, the seconds since that person's position was last given."""
        scene = self.stepper.scene
        return (self.sightings.step - scene.first[self.sightings.person]) * scene.dt


class Cutter:
    """Cuts one table into windows, in time and memory that follow the people in each."""

    def __init__(self, table: Trajectories, membership: Ints, largest_dt: float) -> None:
        self.table, self.membership = table, membership
        self.by_frame = np.argsort(table.frame, kind="stable")
        self.frames = table.frame[self.by_frame]
        self.velocities = np.nan_to_num(table.velocities())
        # The step divides the recording's own tick, so that every sighting falls on a step.
        tick = max(1, np.gcd.reduce(self.frames - self.frames[0])) / table.fps
        tick *= math.ceil(min(_FINEST_STEP, largest_dt) / tick - 1e-9)
        self.dt = tick / math.ceil(tick / largest_dt - 1e-9)

    def tile(self, seconds: float, first: int | None = None, last: float = math.inf) -> list[Window]:
        """Windows of this length from frame `first` to `last`, leaving out those with nothing to predict."""
        first, stride = self.frames[0] if first is None else first, self.table.frame_step
        length = stride * max(1, round(seconds * self.table.fps / stride))
        occupied = np.unique(
            (self.frames[(self.frames > first) & (self.frames <= last)] - first - 1) // length
        )
        windows = (
            self._cut(start, min(start + length, last)) for start in (first + occupied * length).tolist()
        )
        return [window for window in windows if window is not None]

    def _cut(self, start: int, stop: float) -> Window | None:
        """The window from frame `start` to frame `stop`, or None if no one in it is seen twice."""
        table = self.table
        rows = self.by_frame[
            np.searchsorted(self.frames, start) : np.searchsorted(self.frames, stop, "right")
        ]
        people, earliest, person = np.unique(table.person[rows], return_index=True, return_inverse=True)
        entry = rows[earliest]

        # Someone who is unseen at the start, but not for long, is there all the same.
        before = np.maximum(entry - 1, table.first_row[people])
        gap = table.frame[entry] - table.frame[before]
        bridged = (gap > 0) & (gap <= _LONGEST_BRIDGE * table.fps)
        share = (bridged * (table.frame[entry] - start) / np.maximum(gap, 1))[:, None]
        x, v = (q[entry] + share * (q[before] - q[entry]) for q in (table.position, self.velocities))
        enter = np.where(bridged, 0, table.frame[entry] - start) / table.fps
        leave = (table.frame[table.last_row[people]] - start) / table.fps

        step = np.rint((table.frame[rows] - start) / table.fps / self.dt).astype(np.int64)
        later = step > np.rint(enter / self.dt)[person]
        if not later.any():
            return None
        stepper = Stepper(Crowd(x, v, v, enter, leave), int(step[-1]), self.dt)
        sightings = Sightings(step[later], person[later], table.position[rows[later]], np.ones(later.sum()))
        return Window(stepper, sightings, self.membership[people], rows[later])
