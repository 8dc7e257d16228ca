"""Decide what is fitted and what is held out, and cut both into windows."""

import hashlib
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from pandas.util import hash_pandas_object

from pedlib.calibration.copying import Habits
from pedlib.calibration.inputs import find_goals, headings, inferred_walls, known_walls, median_speed
from pedlib.calibration.options import Options
from pedlib.calibration.shooting import Model, Timeline, Window
from pedlib.errors import InputError
from pedlib.measures.placebos import deal_arrivals
from pedlib.measures.streams import find_streams
from pedlib.scene import Obstacles
from pedlib.trajectories import Ints, Trajectories

_HELD_OUT = 0.3
_MOST_SHARED = 0.2  # of a run's rows; fewer may agree with another run's by chance, as where people stand
_SAMPLE = 12  # windows
_ENOUGH_WINDOWS = 4  # for an interval; longer windows are used only while there are this many


def first_held_out_frame(table: Trajectories) -> int:
    """Where the last 30 % begin, counting only frames in which someone is seen."""
    frames = np.unique(table.frame)
    return int(frames[int((1 - _HELD_OUT) * len(frames) + 1e-9)])


def rows_checksum(table: Trajectories) -> str:
    """Identifies a recording by its content, whatever its file is called."""
    rows = b"".join(column.tobytes() for column in (table.person, table.frame, table.position))
    return hashlib.sha256(rows).hexdigest()


class Part:
    """One recording of a calibration. Its `role` is "fit", "test", or "split" for 70 % and 30 %."""

    def __init__(
        self, table: Trajectories, role: str, options: Options, index: int, first_stream: int
    ) -> None:
        self.table, self.role, self.index, self._dt = table, role, index, options.dt
        self.first_held_out = first_held_out_frame(table) if role == "split" else int(table.frame.min())
        # Streams and walls are read from what is fitted. A run that is only tested has to supply its own.
        self.known = table
        if role == "split":
            if self.first_held_out == table.frame.min():
                raise _too_short([self], options)
            self.known = table.select(table.frame < self.first_held_out)
        self.goals = find_goals(options.velocities, self.known, table.ids)
        self.usual = self.goals.velocities  # with which the baselines that copy compare starting speeds
        self.walls = known_walls(options.walls, self.known)
        self.streams = slice(first_stream, first_stream + len(self.goals.velocities))  # in `Model.velocities`

    def timeline(self, table: Trajectories, coarse: bool = False) -> Timeline:
        """Some of this recording's tracks, ready to be cut into windows."""
        own = self.goals.membership(table, self.table.ids)
        membership = np.where(own < 0, -1, own + self.streams.start)
        habits = Habits(np.vstack([self.usual, [0, 0]])[own], self._streams_of(table))
        return Timeline(table, membership, self._dt, self.index, coarse=coarse, habits=habits)

    def placebo(self, table: Trajectories, start: int, random: np.random.Generator) -> Trajectories:
        """Some of this recording's tracks, with the arrivals from the frame `start` on dealt out anew."""
        return deal_arrivals(table, self._streams_of(table), start, random)

    def _streams_of(self, table: Trajectories) -> Ints:
        """Who walks with whom, even if each person was given a desired velocity of their own."""
        if self.goals.directions is None:
            return find_streams(table).membership
        return self.goals.membership(table, self.table.ids)

    def provenance(self) -> dict[str, Any]:
        table, source = self.table, self.table.source
        return {
            "name": source.name,
            "sha256": source.sha256,
            "rows_sha256": rows_checksum(table),
            "synthetic": source.synthetic,
            "unit": source.unit,
            "fps": table.fps,
            "people": table.people,
            "rows": len(table),
            "duration": table.duration,
        }


class Split:
    """All recordings of a calibration. Nothing that is held out has a say in `stages`."""

    def __init__(self, fit: Sequence[Trajectories], test: Sequence[Trajectories], options: Options) -> None:
        _refuse_repeats([*fit, *test])
        self.options, self.is_series = options, options.is_series
        self.parts: list[Part] = []
        for tables, role in ((fit, "fit" if test else "split"), (test, "test")):
            for table in tables:
                first_stream = self.parts[-1].streams.stop if self.parts else 0
                self.parts.append(Part(table, role, options, len(self.parts), first_stream))
        self.fitted = [part for part in self.parts if part.role != "test"]
        self.tested = [part for part in self.parts if part.role != "fit"]
        self.headings = headings(np.vstack([part.goals.velocities for part in self.parts]))
        self._speed = median_speed(np.vstack([part.goals.velocities for part in self.fitted]))
        for part in self.parts:
            if self.is_series:
                part.usual = part.goals.at_speed(self._speed).velocities
            if part.role == "test" and options.velocities.streams is None:
                part.goals = part.goals.at_speed(self._speed)  # its own pace is what is to be predicted

        timelines = [part.timeline(part.known) for part in self.fitted]
        self.membership = np.concatenate([timeline.membership for timeline in timelines])
        self.stages: dict[float, list[Window]] = {}
        for length in options.windows:
            windows = _cut(timelines, length, all_of_them=length == options.windows[-1])
            if len(windows) >= (_ENOUGH_WINDOWS if self.stages else 2):
                self.stages[length] = windows
        if not self.stages:
            raise _too_short(self.fitted, options)
        longest = max(self.stages)
        if longest != options.windows[-1]:
            self.stages[longest] = _cut(timelines, longest, all_of_them=True)
        coarse = [part.timeline(part.known, coarse=True) for part in self.fitted]
        self.coarse_stages = {
            length: _cut(coarse, length, all_of_them=length == longest) or fine
            for length, fine in self.stages.items()
        }

        self.held_out: list[Window] = []
        for part in self.tested:
            windows = self._held_out_windows(part, part.table)
            if sum(len(window.rows) for window in windows) < 2:
                raise _too_short([part], options)
            self.held_out += windows

    def first_guess(self) -> Model:
        velocities = np.vstack([part.goals.velocities for part in self.parts])
        return Model(self.options.start, velocities, tuple(part.walls for part in self.parts))

    def with_common_speed(self, model: Model) -> Model:
        """The model with one speed for all streams: the median of those that are fitted."""
        return replace(model, velocities=self._speed * self.headings)

    def inferred_walls(self) -> tuple[Obstacles | None, ...]:
        return tuple(inferred_walls(part.known) for part in self.parts)

    def training_placebo(self, length: float, random: np.random.Generator, coarse: bool) -> list[Window]:
        """The training windows of this length, with the arrivals dealt out anew."""
        windows = []
        for part in self.fitted:
            placebo = part.placebo(part.known, part.known.frame.min(), random)
            windows += part.timeline(placebo, coarse).windows(length)
        return windows

    def held_out_placebo(self, random: np.random.Generator) -> list[Window]:
        """The same for the held-out windows."""
        windows = []
        for part in self.tested:
            windows += self._held_out_windows(part, part.placebo(part.table, part.first_held_out, random))
        return windows

    def _held_out_windows(self, part: Part, table: Trajectories) -> list[Window]:
        return part.timeline(table).windows(self.options.windows[-1], part.first_held_out)


def _cut(timelines: Sequence[Timeline], length: float, all_of_them: bool) -> list[Window]:
    """Short windows only lead the search to the long ones, so an even sample of them will do."""
    spans = [(timeline, span) for timeline in timelines for span in timeline.spans(length)]
    stride = 1 if all_of_them else max(1, len(spans) // _SAMPLE)
    windows = [
        window for timeline, span in spans[stride // 2 :: stride] if (window := timeline.window(*span))
    ]
    too_few_have_anyone = stride > 1 and len(windows) < _ENOUGH_WINDOWS
    return _cut(timelines, length, all_of_them=True) if too_few_have_anyone else windows


def _refuse_repeats(tables: Sequence[Trajectories]) -> None:
    """Refuse a recording that is given twice, and two overlapping pieces of one."""
    if len(tables) == 1:
        return
    keys = [hash_pandas_object(pd.DataFrame(table.position, table.frame)).to_numpy() for table in tables]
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


def _too_short(parts: Sequence[Part], options: Options) -> InputError:
    tables = ", ".join(repr(part.table) for part in parts)
    return InputError(
        f"{tables} is too short to calibrate. What is fitted (of a split recording, the first 70 %) must "
        f"hold two windows of {options.windows[0]:g} s or more, and the test at least one. A window counts "
        "if someone is still seen in it after the sightings that give their starting velocity. Give a longer "
        "recording, or other windows."
    )
