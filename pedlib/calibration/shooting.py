"""Multiple shooting: cut a recording into windows, simulate each from the data, and average the errors.

A crowd is chaotic, so one long simulation soon loses the recording whatever the parameters are. Starting
afresh in each window keeps the errors small enough to say which parameters are better.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain
from typing import NamedTuple, Self, TypeVar

import numpy as np

from pedlib import paper
from pedlib.adjoint import Misfit, Regularisation, ValueAndGradient, discrete_adjoint
from pedlib.calibration.copying import Habits, speed_cues
from pedlib.kernels.records import Sightings, obstacle_records
from pedlib.laws.law import AnyParameters
from pedlib.model import Parameters
from pedlib.scene import Crowd, Obstacles
from pedlib.simulator import Stepper
from pedlib.trajectories import LONG_GAP, Floats, Ints, Trajectories

Result = TypeVar("Result")

_FINEST_STEP = 0.004  # seconds: sightings on a finer clock go to the nearest step
_COARSER, _COARSEST_STEP = 4, 0.1  # times the true step, and seconds
_BATCHES = 32  # short windows go to the threads in batches, since a hand-over costs as much as a small one


@dataclass(frozen=True, eq=False)
class Model:
    """Everything that turns the people of a window into a prediction."""

    parameters: AnyParameters
    velocities: Floats  # the desired velocity of each stream, of one recording after another
    walls: tuple[Obstacles | None, ...] = (None,)  # of each recording
    interacting: bool = True  # false if people feel the walls but not each other
    copying: Mapping[str, float] = field(default_factory=dict)  # the weight of each cue that sets their pace

    def with_parameters(self, **changes: float) -> Self:
        return replace(self, parameters=self.parameters.replace(**changes))

    def without_forces(self) -> Self:
        """People who only relax to their desired velocity, under the paper's law with its ranges."""
        own = self.parameters
        law = own if isinstance(own, Parameters) else Parameters(**paper.START).replace(tau=own.tau)
        return replace(self, parameters=law.replace(lam=0, A=0, R=0))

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


@dataclass(frozen=True, eq=False)
class Window:
    """People as they were at the start or when they entered, and where they were seen afterwards."""

    stepper: Stepper
    sightings: Sightings
    stream: Ints  # of each person; -1 for someone who stands
    rows: Ints  # of the recording, one for each sighting
    recording: int  # its place in a series
    habits: Habits | None = None  # of its people, for the baselines that copy speeds

    def loss(self, model: Model, softness: float) -> float:
        return Misfit(self._stepper_for(model), model.parameters, self.sightings, softness).value

    def loss_and_gradient(self, model: Model, softness: float) -> ValueAndGradient:
        return discrete_adjoint(self._stepper_for(model), model.parameters, self.sightings, softness)

    def predicted(self, model: Model | None) -> Floats:
        """Where the model puts people at each sighting. With None, they keep their first velocity."""
        step, person, crowd = self.sightings.step, self.sightings.person, self.stepper.crowd
        if model is None:
            return crowd.positions[person] + self.lead_times[:, None] * crowd.velocities[person]
        return self._stepper_for(model).run(model.parameters).positions[step, person]

    def errors(self, model: Model | None) -> Floats:
        return self.predicted(model) - self.sightings.position

    @property
    def lead_times(self) -> Floats:
        """For each sighting, the seconds since that person's position was last given."""
        setup = self.stepper.setup
        return (self.sightings.step - setup.enter[self.sightings.person]) * setup.dt

    @property
    def duration(self) -> float:
        return self.stepper.steps * self.stepper.setup.dt

    @cached_property
    def cues(self) -> dict[str, Floats]:
        """For each cue, the velocity that a weight of 1 adds to each person's desired one."""
        assert self.habits is not None
        return speed_cues(self.stepper.crowd, self.habits)

    def _stepper_for(self, model: Model) -> Stepper:
        desired = model.velocity_by_stream[self.stream]
        for cue, weight in model.copying.items():
            desired = desired + weight * self.cues[cue]
        return self.stepper.varied(desired, model.wall_records[self.recording], model.interacting)


class Timeline:
    """A table in order of time, from which windows are cut at a cost that follows the people in each.

    A person's starting velocity is read from their next few sightings, so to predict those would be no
    feat. They are left out of the window, unless `score_all` is set. A jump in a track is no walk, so
    someone leaves before it and enters after it.

    `coarse` windows take steps up to four times as long, and score only the sightings that fall on them.
    """

    def __init__(
        self,
        table: Trajectories,
        membership: Ints,
        largest_dt: float,
        recording: int = 0,
        score_all: bool = False,
        coarse: bool = False,
        habits: Habits | None = None,
    ) -> None:
        whole, table = table, table.split_at_jumps()
        self.table, self.recording = table, recording
        owner = whole.person[table.first_row]
        self.membership, self._habits = membership[owner], habits and habits.of(owner)
        self._given_rows = 0 if score_all else 1 + table.velocity_reach()
        self._rows = np.argsort(table.frame, kind="stable")
        self._frames = table.frame[self._rows]
        self._velocities = np.nan_to_num(table.velocities())
        # The step divides the recording's own tick, so that every sighting falls on a step.
        tick = max(1, np.gcd.reduce(self._frames - self._frames[0])) / table.fps
        tick *= math.ceil(min(_FINEST_STEP, largest_dt) / tick - 1e-9)
        self.dt, self._ticks_a_step = tick / math.ceil(tick / largest_dt - 1e-9), 1
        if coarse and (wanted := min(_COARSER * self.dt, _COARSEST_STEP)) > self.dt:
            self._ticks_a_step = max(1, int(wanted / tick + 1e-9))
            self.dt = tick * self._ticks_a_step / math.ceil(tick / wanted - 1e-9)

    def windows(self, seconds: float, first: int | None = None, last: float = math.inf) -> list[Window]:
        """Windows of this length from frame `first` to `last`, leaving out those with nothing to predict."""
        windows = (self.window(start, stop) for start, stop in self.spans(seconds, first, last))
        return [window for window in windows if window is not None]

    def spans(
        self, seconds: float, first: int | None = None, last: float = math.inf
    ) -> list[tuple[int, float]]:
        """The first and last frame of each window in which someone is seen.

        The length is rounded to whole sightings, and raised to reach past those that set the start.
        """
        first, stride = self._frames[0] if first is None else first, self.table.frame_step
        length = stride * max(1, self._given_rows, round(seconds * self.table.fps / stride))
        frames = self._frames[(self._frames > first) & (self._frames <= last)]
        starts = first + np.unique((frames - first - 1) // length) * length
        return [(start, min(start + length, last)) for start in starts.tolist()]

    def window(self, start: int, stop: float) -> Window | None:
        """The window from frame `start` to frame `stop`, or None if it has nothing to predict."""
        table = self.table
        rows = self._rows[np.searchsorted(self._frames, start) : np.searchsorted(self._frames, stop, "right")]
        people, earliest, person = np.unique(table.person[rows], return_index=True, return_inverse=True)
        entry = rows[earliest]

        # Someone who is unseen at the start, but not for long, is there all the same: we interpolate.
        before = np.maximum(entry - 1, table.first_row[people])
        gap = table.frame[entry] - table.frame[before]
        bridged = (gap > 0) & (gap <= LONG_GAP * table.fps)
        share = (bridged * (table.frame[entry] - start) / np.maximum(gap, 1))[:, None]
        x, v = (q[entry] + share * (q[before] - q[entry]) for q in (table.position, self._velocities))
        enter = np.where(bridged, 0, table.frame[entry] - start) / table.fps
        leave = (table.frame[table.last_row[people]] - start) / table.fps

        exact_step = (table.frame[rows] - start) / table.fps / self.dt
        step = np.rint(exact_step).astype(np.int64)
        scored = (step > np.rint(enter / self.dt)[person]) & (rows >= entry[person] + self._given_rows)
        if self._ticks_a_step > 1:
            scored &= np.abs(exact_step - step) < 0.1
            x = x + (np.rint(enter / self.dt) * self.dt - enter)[:, None] * v  # to where they are on a step
        if not scored.any():
            return None
        stepper = Stepper(Crowd(x, v, v, enter, leave), int(step[-1]), self.dt)
        weights = np.ones(scored.sum())
        sightings = Sightings(step[scored], person[scored], table.position[rows[scored]], weights)
        habits = self._habits and self._habits.of(people)
        return Window(stepper, sightings, self.membership[people], rows[scored], self.recording, habits)


def map_windows(
    function: Callable[[Window], Result], windows: Sequence[Window], pool: Executor | None
) -> list[Result]:
    """Apply a function to each window. Results keep their order, so sums do not depend on threads."""
    if pool is None:
        return [function(window) for window in windows]
    size = 1 + len(windows) // _BATCHES
    batches = (windows[start : start + size] for start in range(0, len(windows), size))
    return list(chain.from_iterable(pool.map(lambda batch: list(map(function, batch)), batches)))


class Evaluation(NamedTuple):
    """A shooting cost with its exact derivatives."""

    value: float
    by_parameters: Floats  # in the order of the parameters' `ranges`
    by_desired_velocities: Floats  # of the streams
    by_copying: dict[str, float]


@dataclass(frozen=True, eq=False)
class ShootingCost:
    """The mean pseudo-Huber loss over all sightings of some windows, plus the regularisation."""

    windows: Sequence[Window]
    softness: float  # infinite for least squares
    regularisation: Regularisation = field(default_factory=Regularisation)
    pool: Executor | None = None

    @cached_property
    def sightings(self) -> int:
        return sum(len(window.rows) for window in self.windows)

    def thinned(self, count: int) -> Self:
        """The cost on about so many of the windows, evenly spread."""
        stride = max(1, len(self.windows) // count)
        return replace(self, windows=self.windows[stride // 2 :: stride])

    def each(self, function: Callable[[Window], Result]) -> list[Result]:
        return map_windows(function, self.windows, self.pool)

    def loss(self, model: Model) -> float:
        """The cost without the regularisation."""
        return math.fsum(self.each(lambda window: window.loss(model, self.softness))) / self.sightings

    def value(self, model: Model) -> float:
        return self.loss(model) + self.regularisation.value(model.parameters)

    def value_and_gradient(self, model: Model) -> Evaluation:
        parts = self.each(lambda window: window.loss_and_gradient(model, self.softness))
        loss = math.fsum(part.value for part in parts)
        by_parameters = np.sum([part.by_parameters for part in parts], axis=0)
        by_person = np.concatenate([part.by_desired_velocities for part in parts])
        by_stream = np.zeros_like(model.velocity_by_stream)
        np.add.at(by_stream, np.concatenate([window.stream for window in self.windows]), by_person)
        cues = {cue: np.vstack([window.cues[cue] for window in self.windows]) for cue in model.copying}
        return Evaluation(
            loss / self.sightings + self.regularisation.value(model.parameters),
            by_parameters / self.sightings + self.regularisation.gradient(model.parameters),
            by_stream[:-1] / self.sightings,
            {cue: math.fsum((by_person * added).flat) / self.sightings for cue, added in cues.items()},
        )
