"""Say what a recording holds, and what in it looks odd."""

import re
import textwrap
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
import shapely

from pedlib._support.geometry import Shape, as_geometry
from pedlib._support.records import Record
from pedlib.errors import Caveat, code_of
from pedlib.measures.streams import STANDING, find_streams
from pedlib.recordings.plausibility import judge
from pedlib.trajectories import HasTrajectories, Source, Trajectories, as_trajectories


class StreamSummary(Record):
    """The people who head the same way.

    Attributes:
        people: How many they are.
        heading: Their direction, in degrees anticlockwise from x.
        speed: Their speed, in metres a second.
    """

    people: int
    heading: float
    speed: float


@dataclass(frozen=True, repr=False)
class Summary:
    """The facts of a recording. It prints as a short table.

    Attributes:
        people: How many people are seen.
        rows: How many sightings there are.
        most_present: The most people seen in one frame.
        fps: Frames a second.
        frame_step: The usual number of frames between two sightings of a person.
        duration: Seconds from the first sighting to the last.
        x_range: The lowest and highest x, in metres.
        y_range: The lowest and highest y, in metres.
        median_speed: In metres a second, over all rows. None if no one is seen twice.
        streams: For each stream its `people`, `heading` (degrees anticlockwise from x) and `speed` (m/s).
        standing: How many people belong to no stream.
        gaps: How often a track skips at least one of its usual sightings.
        unseen_frames: How many frames within tracks have no position, whether in gaps or between samples.
        jumps: How many steps are too long and too fast for a person.
        walkable_area: Its size in square metres, if it is known.
        outside: How many rows lie outside the walkable area.
        source: The file, and where its unit and rate came from.
        warnings: What deserves a second look before the data are used, each a :class:`pedlib.Caveat` with
            its `code`. A calibration gives the same.
    """

    people: int
    rows: int
    most_present: int
    fps: float
    frame_step: int
    duration: float
    x_range: tuple[float, float]
    y_range: tuple[float, float]
    median_speed: float | None
    streams: list[StreamSummary]
    standing: int
    gaps: int
    unseen_frames: int
    jumps: int
    walkable_area: float | None
    outside: int
    source: Source
    warnings: list[Caveat] = field(default_factory=list)

    def __post_init__(self) -> None:
        object.__setattr__(self, "streams", [StreamSummary.of(stream) for stream in self.streams])

    def to_dict(self) -> dict[str, Any]:
        """The same facts as plain values, ready for JSON.

        Returns:
            Each attribute by its name, and under "warning_codes" the code of each warning, in their order.
        """
        return asdict(self) | {
            "streams": [dict(stream) for stream in self.streams],
            "warnings": [str(warning) for warning in self.warnings],
            "warning_codes": [code_of(warning) for warning in self.warnings],
        }

    def __repr__(self) -> str:
        kind = self.source.format
        if self.source.synthetic:
            kind += ", synthetic"
        lines = [f"{self.source.name} ({kind})"]
        for label, texts in self.facts().items():
            lines += [f"  {'' if place else label:<10}{text}" for place, text in enumerate(texts)]
        return "\n".join(lines)

    def facts(self) -> dict[str, list[str]]:
        """The lines that are printed beside each label.

        :meta private:
        """
        source = self.source
        rate = f"{self.fps:g} fps, from the {source.fps_from}"
        if self.frame_step > 1:
            rate += f"; people are sampled every {self.frame_step} frames"
        streams = [
            f"{_count(stream.people, 'person')} heading {round(stream.heading) % 360}° "
            f"at {stream.speed:.2f} m/s"
            for stream in self.streams
        ]
        if self.standing:
            streams.append(f"{_count(self.standing, 'person')} in none, who end about where they began")
        floor = "not given"
        if self.walkable_area is not None:
            floor = f"{self.walkable_area:.1f} m², with {_count(self.outside, 'row')} outside it"
        extent = "x from {:.2f} to {:.2f} m, y from {:.2f} to {:.2f} m".format(*self.x_range, *self.y_range)
        return {
            "People": [f"{self.people:,}, at most {self.most_present} at once; {_count(self.rows, 'row')}"],
            "Duration": [f"{self.duration:.2f} s"],
            "Rate": [rate],
            "Unit": [f"{source.unit}, from the {source.unit_from}"],
            "Extent": [extent],
            "Speed": ["unknown" if self.median_speed is None else f"{self.median_speed:.2f} m/s (median)"],
            "Streams": streams,
            "Gaps": [
                f"{self.gaps:,}; {_count(self.unseen_frames, 'frame')} unseen within tracks, "
                f"{_count(source.unseen_rows, 'row')} without a position"
            ],
            "Floor": [floor],
            "Warning": [line for warning in self.warnings for line in _wrapped(warning)],
        }


def summarise(data: Trajectories | HasTrajectories, walls: Shape | None = None) -> Summary:
    """Count and measure what a recording or a simulated run holds.

    Args:
        data: Trajectories, or a simulated run.
        walls: Walls to hold the tracks against, in metres: a Shapely geometry, its WKT, or a file of that.

    Returns:
        A summary that prints as the table of ``pedlib inspect``. Its attributes hold the same facts, such as
        `people`, `duration` (s), `median_speed` (m/s), `streams` and `warnings`, and `to_dict()` gives
        them all.

    Example:
        >>> summary = pedlib.summarise(pedlib.load_recording("synthetic_counterflow.txt"))
        >>> round(summary.median_speed, 1), len(summary.streams), summary.warnings
        (1.2, 2, [])
    """
    table = as_trajectories(data)
    within = np.diff(table.person) == 0
    frames = np.diff(table.frame)[within]
    speeds = table.speeds()
    streams = find_streams(table)
    left, bottom = table.position.min(axis=0).tolist()
    right, top = table.position.max(axis=0).tolist()
    area = table.walkable_area
    return Summary(
        people=table.people,
        rows=len(table),
        most_present=int(np.unique(table.frame, return_counts=True)[1].max()),
        fps=table.fps,
        frame_step=table.frame_step,
        duration=table.duration,
        x_range=(left, right),
        y_range=(bottom, top),
        median_speed=None if np.isnan(speeds).all() else float(np.nanmedian(speeds)),
        streams=[
            StreamSummary(
                people=int(size), heading=float(np.degrees(np.arctan2(y, x)) % 360), speed=float(speed)
            )
            for size, (x, y), speed in zip(streams.sizes, streams.directions, streams.speeds, strict=True)
        ],
        standing=int(np.sum(streams.membership == STANDING)),
        gaps=int(np.sum(frames > 1.5 * table.frame_step)),
        unseen_frames=int(np.sum(frames - 1)),
        jumps=int(table.jumps().sum()),
        walkable_area=None if area is None else area.area,
        outside=0 if area is None else int(np.sum(~shapely.intersects_xy(area, *table.position.T))),
        source=table.source,
        warnings=[
            concern.caveat for concern in judge(table, None if walls is None else as_geometry("walls", walls))
        ],
    )


def _wrapped(text: str) -> list[str]:
    """An option stays on one line with its value, so that it can be copied."""
    bound = re.sub(r"(--\w+) ", "\\1\0", text)
    lines = textwrap.wrap(bound, 80, break_on_hyphens=False, break_long_words=False)
    return [line.replace("\0", " ") for line in lines]


def _count(number: int, noun: str) -> str:
    plural = "people" if noun == "person" else f"{noun}s"
    return f"{number:,} {noun if number == 1 else plural}"
