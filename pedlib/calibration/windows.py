"""Cut a recording into windows: short stretches, each of which is predicted from its own recorded start."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from pedlib.calibration.rooms import RecordedRoom
from pedlib.calibration.speed_cues import Habits, speed_cues
from pedlib.errors import UnstableError
from pedlib.kernels.records import Sightings
from pedlib.scene import Crowd
from pedlib.simulator import Stepper, make_stepper
from pedlib.trajectories import LONG_GAP, Floats, Ints, Trajectories

Result = TypeVar("Result")

_FINEST_STEP = 0.004  # seconds: sightings on a finer clock go to the nearest step
_COARSER = 4  # times the true step
_COARSEST_STEP = 0.1  # seconds
_BATCHES = 32  # short windows go to the threads in batches, since a hand-over costs as much as a small one


@dataclass(frozen=True, eq=False)
class Window:
    """People as they were at the start or when they entered, and where they were seen afterwards."""

    stepper: Stepper
    sightings: Sightings
    stream: Ints  # of each person; -1 for someone who stands
    rows: Ints  # of the recording, one for each sighting
    recording: int  # its place in a series
    habits: Habits | None = None  # of its people, for the baselines that copy speeds
    room: RecordedRoom | None = None

    def errors(self, predictor: "Predictor") -> Floats:
        """For each sighting, the vector from the recorded position to the predicted one."""
        return predictor.predict(self) - self.sightings.position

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
        return speed_cues(self.stepper.crowd, self.habits, self.room.routes if self.room else None)


class Predictor(Protocol):
    """A fitted model, or a baseline."""

    def predict(self, window: Window) -> Floats:
        """Where people are at each of the window's sightings: x and y in metres, shape (sightings, 2)."""


class Span(NamedTuple):
    """The first and the last frame of a window."""

    start: int
    stop: float


@dataclass(frozen=True, eq=False)
class Timeline:
    """A table in order of time, from which windows are cut at a cost that follows the people in each."""

    table: Trajectories
    membership: Ints  # each person's stream
    habits: Habits | None
    room: RecordedRoom | None
    recording: int  # its place in a series
    dt: float
    skips_frames: bool  # whether a step is longer than the time between two frames
    given_rows: int  # how many of a track's first rows in a window give its start, and so are not scored
    rows: Ints  # of the table, in order of time
    frames: Ints  # of those rows
    velocities: Floats  # for each row of the table

    def windows(self, seconds: float, first: int | None = None, last: float = math.inf) -> list[Window]:
        """Windows of this length from frame `first` to `last`, leaving out those with nothing to predict."""
        windows = (self.window(span) for span in self.spans(seconds, first, last))
        return [window for window in windows if window is not None]

    def spans(self, seconds: float, first: int | None = None, last: float = math.inf) -> list[Span]:
        """The windows in which someone is seen.

        The length is rounded to whole sightings, and raised to reach past those that set the start.
        """
        if first is None:
            first = self.frames[0]
        stride = self.table.frame_step
        length = stride * max(1, self.given_rows, round(seconds * self.table.fps / stride))
        frames = self.frames[(self.frames > first) & (self.frames <= last)]
        starts = first + np.unique((frames - first - 1) // length) * length
        return [Span(start, min(start + length, last)) for start in starts.tolist()]

    def window(self, span: Span) -> Window | None:
        """The window of this span, or None if it has nothing to predict."""
        table = self.table
        start = span.start
        first = np.searchsorted(self.frames, start)
        beyond = np.searchsorted(self.frames, span.stop, "right")
        rows = self.rows[first:beyond]
        people, earliest, person = np.unique(table.person[rows], return_index=True, return_inverse=True)
        entry = rows[earliest]

        # Where everyone starts. Someone who is unseen at the start, but not for long, is interpolated.
        before = np.maximum(entry - 1, table.first_row[people])
        gap = table.frame[entry] - table.frame[before]
        bridged = (gap > 0) & (gap <= LONG_GAP * table.fps)
        share = (bridged * (table.frame[entry] - start) / np.maximum(gap, 1))[:, None]
        x = table.position[entry] + share * (table.position[before] - table.position[entry])
        v = self.velocities[entry] + share * (self.velocities[before] - self.velocities[entry])
        enter = np.where(bridged, 0, table.frame[entry] - start) / table.fps
        leave = (table.frame[table.last_row[people]] - start) / table.fps

        # Which sightings are scored.
        exact_step = (table.frame[rows] - start) / table.fps / self.dt
        step = np.rint(exact_step).astype(np.int64)
        entry_step = np.rint(enter / self.dt)
        scored = (step > entry_step[person]) & (rows >= entry[person] + self.given_rows)
        if self.skips_frames:
            scored &= np.abs(exact_step - step) < 0.1
            x = x + (entry_step * self.dt - enter)[:, None] * v  # to where they are on a step
        if not scored.any():
            return None

        if self.room:
            x = self.room.out_of_walls(x)
        stepper = make_stepper(Crowd(x, v, v, enter, leave), int(step[-1]), self.dt)
        weights = np.ones(scored.sum())
        return Window(
            stepper=replace(stepper, floor=self.room.floor) if self.room else stepper,
            sightings=Sightings(step[scored], person[scored], table.position[rows[scored]], weights),
            stream=self.membership[people],
            rows=rows[scored],
            recording=self.recording,
            habits=self.habits and self.habits.of(people),
            room=self.room,
        )


def make_timeline(
    whole: Trajectories,
    membership: Ints,
    largest_dt: float,
    *,
    recording: int = 0,
    score_all: bool = False,
    coarse: bool = False,
    habits: Habits | None = None,
    room: RecordedRoom | None = None,
) -> Timeline:
    """Prepare a table for cutting.

    A person's starting velocity is read from their next few sightings, so to predict those would be no
    feat. They are left out of a window, unless `score_all` is set. A jump in a track is no walk, so
    someone leaves before it and enters after it.

    `coarse` windows take steps up to four times as long, and score only the sightings that fall on them.
    """
    table = whole.split_at_jumps()
    owner = whole.person[table.first_row]
    rows = np.argsort(table.frame, kind="stable")
    frames = table.frame[rows]

    # The step divides the recording's own tick, so that every sighting falls on a step.
    tick = max(1, np.gcd.reduce(frames - frames[0])) / table.fps
    tick *= math.ceil(min(_FINEST_STEP, largest_dt) / tick - 1e-9)
    dt = tick / math.ceil(tick / largest_dt - 1e-9)
    ticks_a_step = 1
    longer = min(_COARSER * dt, _COARSEST_STEP)
    if coarse and longer > dt:
        ticks_a_step = max(1, int(longer / tick + 1e-9))
        dt = tick * ticks_a_step / math.ceil(tick / longer - 1e-9)

    return Timeline(
        table=table,
        membership=membership[owner],
        habits=habits and habits.of(owner),
        room=room,
        recording=recording,
        dt=dt,
        skips_frames=ticks_a_step > 1,
        given_rows=0 if score_all else 1 + table.velocity_reach(),
        rows=rows,
        frames=frames,
        velocities=np.nan_to_num(table.velocities()),
    )


def map_windows(
    function: Callable[[Window], Result], windows: Sequence[Window], pool: Executor | None
) -> list[Result]:
    """Apply a function to each window. Results keep their order, so sums do not depend on threads."""
    if pool is None:
        return [function(window) for window in windows]
    size = 1 + len(windows) // _BATCHES
    batches = (windows[start : start + size] for start in range(0, len(windows), size))
    return list(chain.from_iterable(pool.map(lambda batch: list(map(function, batch)), batches)))


def distances(predictor: Predictor | None, windows: Sequence[Window], pool: Executor | None) -> Floats | None:
    """How many metres the prediction is off at each sighting. None if there is none, or it is unstable."""
    if predictor is None or not windows:
        return None
    try:
        errors = map_windows(lambda window: window.errors(predictor), windows, pool)
    except UnstableError:
        return None
    return np.linalg.norm(np.concatenate(errors), axis=1)
