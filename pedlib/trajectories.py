"""The one table of who is where when, in metres and seconds."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, Protocol, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pedlib._support.checks import positive, vectors
from pedlib._support.geometry import Area
from pedlib.errors import Caveat, InputError

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

LONG_GAP = 2.0  # seconds: over a longer gap we do not guess where someone was
FRAMES_APART = 1e7  # metres, in `with_frames_apart`
JUMP_LENGTH = 1.0  # metres: a jump is longer than this,
JUMP_SPEED = 12.0  # m/s: and faster than a sprinter

# Those origins of a unit or a rate on which the code depends. Each completes the words "from the ...".
FROM_ARGUMENT = "argument"
FROM_FORMAT = "format"
FROM_TIMES = "times"
FROM_FOOTSTEPS = "times, by resampling"
FROM_SCENES = "scenes' rate of rows times the frames between rows"


def are_whole(values: NDArray[Any]) -> bool:
    """Whether all are whole numbers, and small enough for a float to hold exactly."""
    return bool(np.all((np.abs(values) < 2**53) & (np.floor(values) == values)))


def number_people(labels: NDArray[Any]) -> tuple[NDArray[Any], Ints]:
    """The distinct ids in order, and for each row the index of its id among them."""
    if labels.dtype.kind == "O":
        # Sorting only the distinct ids is faster, and an array of text would pad all to the longest.
        items = labels.tolist()
        distinct = set(items)
        numeric = all(isinstance(item, int | np.integer) and abs(int(item)) < 2**63 for item in distinct)
        ordered = sorted(distinct) if numeric else sorted(distinct, key=str)
        index = {item: place for place, item in enumerate(ordered)}
        ids = np.fromiter(ordered, np.int64 if numeric else object)
        return ids, np.fromiter(map(index.__getitem__, items), np.int64, len(items))
    # A track's rows mostly stand together, so only the first of each run needs sorting.
    starts = np.flatnonzero(np.append(True, labels[1:] != labels[:-1]))
    ids, of_run = np.unique(labels[starts], return_inverse=True)
    person = np.repeat(of_run, np.diff(starts, append=len(labels)))
    if ids.dtype.kind == "f":
        if np.isnan(ids[-1]):
            raise InputError(f"The id in row {np.isnan(labels).argmax() + 1} is missing. Fill it in.")
        if are_whole(ids):
            ids = ids.astype(np.int64)
    return ids, person


def track_order(person: Ints, when: NDArray[Any]) -> Ints:
    """The order that sorts rows by person and then by time. Most files are in it already."""
    same = person[1:] == person[:-1]
    if np.all((person[1:] > person[:-1]) | (same & (when[1:] >= when[:-1]))):
        return np.arange(len(person))
    return np.lexsort((when, person))


def rows_by_frame(frame: Ints) -> Iterator[Ints]:
    """For each frame that occurs, in order of time, the rows that belong to it."""
    order = np.argsort(frame, kind="stable")
    if len(order):
        yield from np.split(order, np.flatnonzero(np.diff(frame[order])) + 1)


@dataclass(frozen=True, kw_only=True)
class Concern:
    """What the user of a recording has to know.

    Attributes:
        text: The warning, in sentences.
        prevents: "fit" if a fit would be meaningless, "claim" if it may claim no gain, or else None.
        code: The kind of warning, such as "bent_routes". The wording may change, but the code will not.
    """

    text: str
    prevents: Literal["fit", "claim"] | None = None
    code: str

    @property
    def caveat(self) -> Caveat:
        """The same as a warning in a result."""
        return Caveat(self.code, self.text)


@dataclass(frozen=True)
class Source:
    """Where a table came from, and what its reader had to decide.

    Attributes:
        name: What to call it, usually the name of its file.
        format: The kind of source, such as "CSV" or "simulation".
        sha256: The checksum of the file, if there is one.
        unit: The unit in which the source gives positions, such as "cm". The table itself is in metres.
        unit_from: Where that unit is from, such as "header" or "argument".
        fps_from: Where the frame rate is from, such as "header", "times" or "argument".
        unseen_rows: How many rows were left out because they have no position.
        synthetic: Whether it was made up, as by a simulation, and not recorded.
        concerns: What the reader noticed that the user has to know.
    """

    name: str = "unnamed"
    format: str = "arrays"
    sha256: str | None = None
    unit: str = "m"
    unit_from: str = FROM_ARGUMENT
    fps_from: str = FROM_ARGUMENT
    unseen_rows: int = 0
    synthetic: bool = False
    concerns: tuple[Concern, ...] = ()


@dataclass(frozen=True, eq=False, repr=False)
class Trajectories:
    """One row for each sighting of a person, sorted by person and then by frame.

    Build one with :meth:`from_rows`, :func:`pedlib.read_trajectories` or :meth:`pedlib.Run.trajectories`.

    Attributes:
        ids: The label of each person, as in the source. Someone who is unseen for more than 2 s and three
            usual steps comes back as another person, with the same label.
        person: For each row, the index into `ids`.
        frame: For each row, the frame. Its time in seconds is ``frame / fps``.
        position: For each row, x and y in metres.
        fps: Frames a second.
        velocity: For each row, the true velocity in metres a second, if it is known, as in a simulation.
        walkable_area: The floor on which people can walk, in metres, if it is known.
        periodic_x: Whether the walkable area's left and right ends are one and the same place.
        source: Where the rows came from.
        exits: The parts of the walkable area towards which people walk, if they are known.
    """

    ids: NDArray[Any]
    person: Ints
    frame: Ints
    position: Floats
    fps: float
    velocity: Floats | None = None
    walkable_area: Area | None = None
    periodic_x: bool = False
    source: Source = field(default_factory=Source)
    exits: tuple[Area, ...] = ()

    @classmethod
    def from_rows(
        cls,
        ids: ArrayLike,
        frames: ArrayLike,
        positions: ArrayLike,
        fps: float,
        *,
        velocities: ArrayLike | None = None,
        walkable_area: Area | None = None,
        periodic_x: bool = False,
        source: Source | None = None,
    ) -> Self:
        """Make trajectories from arrays with one entry for each sighting, in any order.

        Args:
            ids: For each row, who is seen, as a number or as text.
            frames: For each row, the frame, as a whole number.
            positions: For each row, x and y in metres.
            fps: Frames a second.
            velocities: For each row, the true velocity in metres a second, if it is known.
            walkable_area: The floor, as a Shapely polygon in metres.
            periodic_x: Whether the floor's left and right ends are one and the same place.
            source: Where the rows came from, such as the `source` of another table.

        Returns:
            The rows, checked and sorted by person and then by frame.

        Example:
            >>> walk = pedlib.Trajectories.from_rows(
            ...     ids=[7, 7, 7], frames=[0, 1, 2], positions=[[0.0, 1], [0.6, 1], [1.2, 1]], fps=2
            ... )
            >>> walk.speeds().round(2).tolist()
            [1.2, 1.2, 1.2]
        """
        position = vectors("positions", positions)
        label = np.asarray(ids)
        frame = np.asarray(frames)
        have_one_entry_a_row = label.shape == frame.shape == (len(position),)
        if not len(position) or not have_one_entry_a_row:
            raise InputError("ids, frames and positions must have one entry a row, and at least one row.")
        if frame.dtype.kind not in "iuf" or not are_whole(frame):
            raise InputError("frames must be whole numbers. Multiply times by fps and round them.")
        labels, person = number_people(label)
        order = track_order(person, frame)
        person = person[order].astype(np.int64)
        frame = frame[order].astype(np.int64)
        twice = np.flatnonzero((np.diff(person) == 0) & (np.diff(frame) == 0))
        if len(twice):
            row = twice[0]
            raise InputError(
                f"Person {labels[person[row]]} has two rows for frame {frame[row]}. Keep one of them."
            )
        velocity = None if velocities is None else vectors("velocities", velocities, len(position))[order]
        table = cls(
            ids=labels,
            person=person,
            frame=frame,
            position=position.take(order, axis=0),
            fps=positive("fps", fps),
            velocity=velocity,
            walkable_area=walkable_area,
            periodic_x=periodic_x,
            source=source or Source(),
        )
        return table.split_at_long_gaps()

    def __len__(self) -> int:
        return len(self.frame)

    def __repr__(self) -> str:
        kind = "synthetic " if self.source.synthetic else ""
        return (
            f"<{kind}Trajectories {self.source.name!r}: {self.people} people, {len(self)} rows, "
            f"{self.duration:.1f} s at {self.fps:g} fps>"
        )

    @property
    def people(self) -> int:
        """How many people are seen at least once."""
        return len(self.ids)

    @property
    def time(self) -> Floats:
        """For each row, the time in seconds."""
        return self.frame / self.fps

    @property
    def duration(self) -> float:
        """Seconds from the first sighting to the last."""
        return float(np.ptp(self.frame) / self.fps)

    @cached_property
    def first_row(self) -> Ints:
        """For each person, the row of their first sighting."""
        return np.searchsorted(self.person, np.arange(self.people))

    @cached_property
    def last_row(self) -> Ints:
        """For each person, the row of their last sighting."""
        return np.append(self.first_row[1:], len(self)) - 1

    def select(self, rows: NDArray[np.bool_]) -> Self:
        """Keep some of the rows.

        Args:
            rows: For each row, whether to keep it, as in ``table.position[:, 0] > 0``.

        Returns:
            A new table of those rows, without the people who have none left.
        """
        if not rows.any():
            raise InputError(f"No one is seen in that part of {self!r}. Choose another part.")
        kept, person = np.unique(self.person[rows], return_inverse=True)
        return replace(
            self,
            ids=self.ids[kept],
            person=person,
            frame=self.frame[rows],
            position=self.position[rows],
            velocity=None if self.velocity is None else self.velocity[rows],
        ).split_at_long_gaps()

    def split_at_long_gaps(self) -> Self:
        """The same rows, with a new track wherever someone comes back after a long time.

        :meta private:
        """
        frames = np.diff(self.frame)
        is_long = (np.diff(self.person) == 0) & (frames > LONG_GAP * self.fps)
        return self._split(is_long & (frames > 3 * self.frame_step)) if is_long.any() else self

    def jumps(self) -> NDArray[np.bool_]:
        """For each row but the last, whether the step to the next is too long and too fast for a person.

        :meta private:
        """
        x, y = np.diff(self.position, axis=0).T
        squares = x * x + y * y
        seconds = np.diff(self.frame) / self.fps
        is_long = squares > JUMP_LENGTH**2
        is_fast = squares > (JUMP_SPEED * seconds) ** 2
        return (np.diff(self.person) == 0) & is_long & is_fast

    def split_at_jumps(self) -> Self:
        """The same rows, with a new track after every jump. A simulated run is taken as it is.

        :meta private:
        """
        return self._split(self.jumps()) if self.velocity is None else self

    def _split(self, after_row: NDArray[np.bool_]) -> Self:
        if not after_row.any():
            return self
        begins = np.append(True, after_row | (np.diff(self.person) != 0))
        return replace(self, ids=self.ids[self.person[begins]], person=np.cumsum(begins) - 1)

    def between(self, start: float, end: float) -> Self:
        """Keep a stretch of time.

        Args:
            start: The first time to keep, in seconds.
            end: The last time to keep, in seconds.

        Returns:
            A new table of those rows, with their times unchanged.
        """
        slack = 1e-6  # of a frame: times such as 0.1 * 3 miss their frame by a rounding error
        return self.select((self.frame >= start * self.fps - slack) & (self.frame <= end * self.fps + slack))

    def velocities(self, span: float = 0.4) -> Floats:
        """For each row, the true velocity if known, or else a difference over about `span` seconds.

        The difference is centred, and one-sided at the ends of a track. It divides by the time that
        really passed and never reaches into another person's rows.

        Args:
            span: The time over which the difference is taken, in seconds.

        Returns:
            For each row, the velocity along x and y in metres a second. Someone seen only once gets NaN.
        """
        if self.velocity is not None:
            return self.velocity
        reach = self.velocity_reach(span)
        rows = np.arange(len(self))
        before = np.maximum(rows - reach, self.first_row[self.person])
        after = np.minimum(rows + reach, self.last_row[self.person])
        elapsed = (self.frame[after] - self.frame[before]) / self.fps
        with np.errstate(invalid="ignore"):
            return (self.position.take(after, axis=0) - self.position.take(before, axis=0)) / elapsed[:, None]

    def velocity_reach(self, span: float = 0.4) -> int:
        """How many rows on either side :meth:`velocities` reads; 0 if the true velocities are known.

        :meta private:
        """
        if self.velocity is not None:
            return 0
        return max(1, round(positive("span", span) / 2 * self.fps / self.frame_step))

    def speeds(self, span: float = 0.4) -> Floats:
        """For each row, the length of :meth:`velocities`.

        Args:
            span: The time over which a velocity is measured, in seconds.

        Returns:
            For each row, the speed in metres a second. Someone seen only once gets NaN.
        """
        x, y = self.velocities(span).T
        return np.sqrt(x * x + y * y)

    @cached_property
    def frame_step(self) -> int:
        """The usual number of frames from one sighting of a person to the next."""
        steps = np.diff(self.frame)[np.diff(self.person) == 0]
        return int(np.quantile(steps, 0.5, method="lower")) if len(steps) else 1


class HasTrajectories(Protocol):
    """Anything that can give its table, as a simulated run does."""

    def trajectories(self) -> Trajectories: ...


def as_trajectories(data: Trajectories | HasTrajectories) -> Trajectories:
    """Accept a table or a simulated run, and say how to convert anything else."""
    if isinstance(data, Trajectories):
        return data
    if callable(getattr(data, "trajectories", None)):
        return data.trajectories()
    raise InputError(
        f"Expected trajectories, not {type(data).__name__}. Use pedlib.read_trajectories(path) for a file, "
        "pedlib.from_dataframe(table, unit=..., fps=...) for a DataFrame, or pedlib.from_pedpy(data)."
    )


OneOrSeveral: TypeAlias = Trajectories | HasTrajectories | Sequence[Trajectories | HasTrajectories]


def as_tables(data: OneOrSeveral) -> list[Trajectories]:
    """Accept one recording or a list of them."""
    if isinstance(data, Sequence) and not isinstance(data, str | bytes):
        return [as_trajectories(each) for each in data]
    return [as_trajectories(data)]


def with_frames_apart(position: Floats, frame: Ints) -> Floats:
    """Points in three dimensions, of which only those of one frame are near each other.

    One search tree over these finds the neighbours in all frames at once.
    """
    return np.column_stack([position, FRAMES_APART * (frame - frame.min())])
