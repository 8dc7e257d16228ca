"""Admit the recordings of a calibration, decide what is fitted and what is held out, and cut windows."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from pedlib._support.limits import check_memory, check_work
from pedlib.calibration.crowd_model import CrowdModel
from pedlib.calibration.goals import Goals, find_goals, headings, median_speed
from pedlib.calibration.options import Options
from pedlib.calibration.rooms import RecordedRoom, off_route, recorded_room
from pedlib.calibration.speed_cues import Habits
from pedlib.calibration.walls import known_walls
from pedlib.calibration.windows import Timeline, Window, make_timeline
from pedlib.errors import InputError
from pedlib.kernels.workload import pairs_a_step
from pedlib.measures.streams import find_streams
from pedlib.scene import Obstacles
from pedlib.trajectories import Concern, Floats, Ints, Trajectories

Role = Literal["fit", "test", "split"]  # all is fitted, nothing is, or the first 70 %
Stages = dict[float, list[Window]]  # the training windows, by their length

FREE_RUN = 60.0  # seconds that a crowd is left to itself before it is put back on the recording
_HELD_OUT = 0.3
_MOST_SHARED = 0.2  # of a run's rows; fewer may agree with another run's by chance, as where people stand
_SAMPLE = 12  # windows
_ENOUGH_WINDOWS = 4  # for an interval; longer windows are used only while there are this many
_PASSES = 600  # a calibration costs about as much as simulating its recordings so many times
_BYTES_A_STEP = 64  # for each person, in the two windows that two threads hold


@dataclass(frozen=True, eq=False)
class Part:
    """One recording of a calibration."""

    table: Trajectories
    role: Role
    index: int  # its place in the series
    first_held_out: int  # a frame
    known: Trajectories  # the rows that give streams and walls: the fitted ones, or a whole test run
    goals: Goals
    usual_velocities: Floats  # of each stream; the baselines that copy compare starting speeds with them
    walls: Obstacles | None
    room: RecordedRoom | None  # if it has exits
    streams: slice  # its rows of `CrowdModel.velocities`
    dt: float

    def timeline(self, table: Trajectories, coarse: bool = False) -> Timeline:
        """Some of this recording's tracks, ready to be cut into windows."""
        own = self.goals.membership(table, self.table.ids)
        membership = np.where(own < 0, -1, own + self.streams.start)
        habits = Habits(usual=np.vstack([self.usual_velocities, [0, 0]])[own], stream=self.streams_of(table))
        return make_timeline(
            table, membership, self.dt, recording=self.index, coarse=coarse, habits=habits, room=self.room
        )

    def held_out_windows(self, table: Trajectories, seconds: float) -> list[Window]:
        """The held-out part of this recording, or of a placebo of it, in windows of this length."""
        return self.timeline(table).windows(seconds, self.first_held_out)

    def streams_of(self, table: Trajectories) -> Ints:
        """Who walks with whom, even if each person was given a desired velocity of their own."""
        if self.goals.directions is None:
            return find_streams(table).membership
        return self.goals.membership(table, self.table.ids)


@dataclass(frozen=True, eq=False)
class Split:
    """All recordings of a calibration. Nothing that is held out has a say in the stages."""

    options: Options
    concerns: list[Concern]  # what is odd about the recordings
    parts: list[Part]
    stages: Stages
    coarse_stages: Stages  # the same with longer time steps
    held_out: list[Window]
    stream_sizes: Ints  # how many people of each stream are fitted
    headings: Floats  # of each stream
    speed: float  # the median of the streams that are fitted

    @property
    def is_series(self) -> bool:
        return self.options.is_series

    @property
    def fitted(self) -> list[Part]:
        return [part for part in self.parts if part.role != "test"]

    @property
    def tested(self) -> list[Part]:
        return [part for part in self.parts if part.role != "fit"]

    @property
    def dt(self) -> float:
        """The longest time step of the test, with which the fit then simulates."""
        return max(window.stepper.setup.dt for window in self.held_out)

    def first_guess(self) -> CrowdModel:
        return CrowdModel(
            self.options.start, _velocities(self.parts), tuple(part.walls for part in self.parts)
        )

    def with_common_speed(self, model: CrowdModel) -> CrowdModel:
        return replace(model, velocities=self.speed * self.headings)


def split_recordings(
    to_fit: Sequence[Trajectories],
    to_test: Sequence[Trajectories],
    options: Options,
    concerns: Sequence[Concern],
    force: bool,
) -> Split:
    """Without runs `to_test`, the end of each run is held out. `force` admits them despite any `concerns`."""
    tables = [*to_fit, *to_test]
    _admit(tables, options, concerns, force)

    parts: list[Part] = []
    for table in to_fit:
        parts.append(_part(table, "fit" if to_test else "split", options, earlier=parts))
    speed = median_speed(_velocities(parts))
    for table in to_test:
        parts.append(_part(table, "test", options, earlier=parts))
    stream_headings = headings(_velocities(parts))
    if options.is_series:
        parts = [_in_a_series(part, speed, options) for part in parts]

    fitted = parts[: len(to_fit)]
    timelines = [part.timeline(part.known) for part in fitted]
    stages = _stages(timelines, options)
    if not stages:
        raise _too_short(to_fit, options)
    coarse = [part.timeline(part.known, coarse=True) for part in fitted]
    coarse_stages = {
        length: _cut(coarse, length, all_of_them=length == max(stages)) or fine
        for length, fine in stages.items()
    }

    held_out = [window for part in parts if part.role != "fit" for window in _held_out(part, options)]
    membership = np.concatenate([timeline.membership for timeline in timelines])
    return Split(
        options=options,
        concerns=[*concerns, *(concern for table in tables for concern in off_route(table))],
        parts=parts,
        stages=stages,
        coarse_stages=coarse_stages,
        held_out=held_out,
        stream_sizes=np.bincount(membership[membership >= 0]),
        headings=stream_headings,
        speed=speed,
    )


def first_held_out_frame(table: Trajectories) -> int:
    """Where the last 30 % begin, counting only frames in which someone is seen."""
    frames = np.unique(table.frame)
    return int(frames[int((1 - _HELD_OUT) * len(frames) + 1e-9)])


def rows_checksum(table: Trajectories) -> str:
    """Identifies a recording by its content, whatever its file is called."""
    rows = b"".join(column.tobytes() for column in (table.person, table.frame, table.position))
    return hashlib.sha256(rows).hexdigest()


def _part(table: Trajectories, role: Role, options: Options, earlier: Sequence[Part]) -> Part:
    known = table
    first_held_out = int(table.frame.min())
    if role == "split":
        first_held_out = first_held_out_frame(table)
        if first_held_out == table.frame.min():
            raise _too_short([table], options)
        known = table.select(table.frame < first_held_out)
    goals = find_goals(options.velocities, known, table.ids)
    first_stream = earlier[-1].streams.stop if earlier else 0
    return Part(
        table=table,
        role=role,
        index=len(earlier),
        first_held_out=first_held_out,
        known=known,
        goals=goals,
        usual_velocities=goals.velocities,
        walls=known_walls(options.walls, known, len(earlier)),
        room=recorded_room(known),
        streams=slice(first_stream, first_stream + len(goals.velocities)),
        dt=options.dt,
    )


def _in_a_series(part: Part, speed: float, options: Options) -> Part:
    """The part with the series' common speed as its usual one."""
    common = part.goals.at_speed(speed)
    pace_is_to_be_predicted = part.role == "test" and options.velocities.streams is None
    return replace(
        part, usual_velocities=common.velocities, goals=common if pace_is_to_be_predicted else part.goals
    )


def _velocities(parts: Sequence[Part]) -> Floats:
    return np.vstack([part.goals.velocities for part in parts])


def _stages(timelines: Sequence[Timeline], options: Options) -> Stages:
    """Each length that gives enough windows."""
    stages: Stages = {}
    for length in options.windows:
        windows = _cut(timelines, length, all_of_them=length == options.horizon)
        if len(windows) >= (_ENOUGH_WINDOWS if stages else 2):
            stages[length] = windows
    if stages and options.horizon not in stages:
        stages[max(stages)] = _cut(timelines, max(stages), all_of_them=True)
    return stages


def _cut(timelines: Sequence[Timeline], length: float, all_of_them: bool) -> list[Window]:
    """Short windows only lead the search to the long ones, so an even sample of them will do."""
    spans = [(timeline, span) for timeline in timelines for span in timeline.spans(length)]
    stride = 1 if all_of_them else max(1, len(spans) // _SAMPLE)
    sample = (timeline.window(span) for timeline, span in spans[stride // 2 :: stride])
    windows = [window for window in sample if window is not None]
    too_few_have_anyone = stride > 1 and len(windows) < _ENOUGH_WINDOWS
    return _cut(timelines, length, all_of_them=True) if too_few_have_anyone else windows


def _held_out(part: Part, options: Options) -> list[Window]:
    windows = part.held_out_windows(part.table, options.horizon)
    if sum(len(window.rows) for window in windows) < 2:
        raise _too_short([part.table], options)
    return windows


# What is refused.


def _admit(
    tables: Sequence[Trajectories], options: Options, concerns: Sequence[Concern], force: bool
) -> None:
    """Refuse a fit that would be meaningless or would never end."""
    fatal = [concern.text for concern in concerns if concern.prevents == "fit"]
    if fatal and not force:
        raise InputError(
            f"A fit would be meaningless. {' '.join(fatal)} If this judgement is wrong, give --force "
            "(force=True in Python)."
        )
    _refuse_too_much_work(tables, options)
    _refuse_repeats(tables)


def _refuse_too_much_work(tables: Sequence[Trajectories], options: Options) -> None:
    task = f"Calibrating with dt = {options.dt:g}"
    remedy = "Raise dt, check --fps, or give fewer or shorter runs."
    pairs = 0.0
    for table in tables:
        _, present = np.unique(table.frame, return_counts=True)
        steps_a_frame = max(1, table.frame_step / table.fps / options.dt)
        pairs += steps_a_frame * float(np.sum(pairs_a_step(present)))
        longest = min(max(FREE_RUN, options.horizon), table.duration)
        check_memory(_BYTES_A_STEP * longest / options.dt * present.max(), task, remedy)
    check_work(_PASSES * pairs, task, remedy)


def _refuse_repeats(tables: Sequence[Trajectories]) -> None:
    """Refuse a recording that is given twice, and two overlapping pieces of one."""
    if len(tables) == 1:
        return
    import pandas as pd  # here, as `pedlib simulate` loads this file and needs no tables

    keys = [
        pd.util.hash_pandas_object(pd.DataFrame(table.position, table.frame)).to_numpy() for table in tables
    ]
    owner = np.repeat(np.arange(len(tables)), [len(table) for table in tables])
    _, first, same_as = np.unique(np.concatenate(keys), return_index=True, return_inverse=True)
    first_owner = owner[first[same_as]]
    for later, table in enumerate(tables):
        shared = np.bincount(first_owner[owner == later], minlength=later)
        for earlier, rows in zip(tables[:later], shared, strict=False):
            if rows > _MOST_SHARED * min(len(table), len(earlier)):
                raise InputError(
                    f"{table!r} has {rows} of the same rows as {earlier!r}. A sighting counts as evidence "
                    "only once, and cannot test a fit that has seen it. Give runs that do not overlap."
                )


def _too_short(tables: Sequence[Trajectories], options: Options) -> InputError:
    names = ", ".join(map(repr, tables))
    return InputError(
        f"{names} is too short to calibrate. What is fitted (of a split recording, the first 70 %) must "
        f"hold two windows of {options.windows[0]:g} s or more, and the test at least one. A window counts "
        "if someone is still seen in it after the sightings that give their starting velocity. Give a longer "
        "recording, or other windows."
    )
