"""On which side people pass each other when they meet head-on."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import gaussian_filter1d
from scipy.special import stdtrit

from pedlib._support.checks import floats, positive, vectors
from pedlib._support.records import Record
from pedlib.errors import InputError
from pedlib.kernels.encounters import Tracks, find_encounters
from pedlib.measures.placebos import deal_arrivals
from pedlib.measures.streams import find_streams
from pedlib.trajectories import Floats, Ints, OneOrSeveral, Trajectories, as_tables

_OPPOSED = math.cos(math.radians(150))  # streams at least this far apart meet head-on
_STRETCHES = 10  # of time, which serve as samples for the interval
_ENOUGH_ENCOUNTERS = 10_000  # in placebos, for the chance level
_MOST_PLACEBOS = 40
_COLUMNS = ("frame", "one", "other", "kept_right")  # as `find_encounters` writes them
_ENCOUNTER = np.dtype([(name, np.int64) for name in _COLUMNS])


class PassingSide(Record):
    """On which side people pass each other. It is also a dictionary with these keys.

    Attributes:
        keep_right: The share of encounters in which both keep to their right, from 0 to 1. Without
            encounters it is NaN.
        low: The lower end of that share's 95 % interval, or 0 without encounters.
        high: The upper end, or 1 without encounters.
        encounters: How many head-on encounters there are.
        chance: The share that keeps right in placebos, where no one responds to anyone. Without
            encounters it is NaN.
    """

    keep_right: float
    low: float
    high: float
    encounters: int
    chance: float


@dataclass(frozen=True, eq=False)
class _Counterflow:
    """Two opposed streams of one table."""

    table: Trajectories
    stream: Ints  # of each person in the table
    ours: Ints  # the people who walk along the corridor's direction
    theirs: Ints  # and those who come the other way
    tracks: Tracks

    def encounters(self, distance: float, offset: float, frame: Ints | None = None) -> np.ndarray:
        """An `_ENCOUNTER` for each. A placebo gives its own `frame`."""
        tracks = self.tracks if frame is None else self.tracks._replace(frame=frame)
        room = 10 * self.table.people
        while True:
            found = np.empty((room, len(_COLUMNS)), np.int64)
            count = find_encounters(tracks, self.ours, self.theirs, distance, offset, found)
            if count <= room:
                return found[:count].view(_ENCOUNTER).ravel()
            room = count


def passing_side(
    data: OneOrSeveral,
    along: ArrayLike | None = None,
    *,
    like: OneOrSeveral | None = None,
    distance: float = 2.5,
    offset: float = 0.25,
) -> PassingSide:
    """The share of head-on encounters in which the two people keep to their right.

    An encounter is a pair from opposed streams who are in line when they are `distance` apart, and who
    are later seen to pass. They keep right if each then has the other on their left. The axes are taken
    to be right-handed, as on a map: if y points down, as in an image, left and right change places.

    Do not compare the share with one half. People who keep to a lane drift back into it, and so pass on
    its side without dodging anyone. Compare it with ``chance``: the share in placebos
    (:func:`pedlib.placebo`), where the same paths meet those of strangers. These paths still hold their
    real side steps, so a habit of dodging moves that level its own way. A share clearly beyond it shows a
    preferred side, but one near it does not rule that out.

    Args:
        data: A recording or a simulated run, or a list of them to pool.
        along: The direction of the corridor, such as (0, 1). Only streams that run along it count. By
            default, the direction in which two opposed streams cover most ground. Give it if you know it:
            one degree can change the share by 0.05, and the interval does not allow for that.
        like: If `data` is a prediction, the recording that it matches row for row. Streams and direction
            are then taken from there, so that the two crowds are measured alike.
        distance: In metres along their way: how far apart they are when the side is still open.
        offset: In metres across their way: how nearly in line they must then be.

    Returns:
        A :class:`PassingSide`, with the share, its 95 % interval and its chance level. Encounters that share
        a person or a moment tend to agree, and the interval is widened by as much as they do.

    Example:
        >>> recording = pedlib.load_recording("synthetic_counterflow.txt")
        >>> side = pedlib.measures.passing_side(recording, along=(1, 0))
        >>> print(f"{side.keep_right:.2f} of {side.encounters} keep right, and {side.chance:.2f} by chance")
        0.61 of 44 keep right, and 0.53 by chance
    """
    distance = positive("distance", distance)
    offset = positive("offset", offset)
    axis = None if along is None else _unit_vector(along)
    tables = as_tables(data)
    templates = tables if like is None else as_tables(like)
    if not _match_row_for_row(tables, templates):
        raise InputError("like must match data row for row, as the two results of pedlib.predict do.")

    counterflows: list[_Counterflow] = []
    pairs = []  # in order of time, with people numbered through all tables
    outcomes = []
    earlier_people = 0
    for table, template in zip(tables, templates, strict=True):
        own = list(_counterflows(table, template, axis))
        found = [encounter for each in own for encounter in each.encounters(distance, offset).tolist()]
        for _frame, one, other, kept_right in sorted(found):
            pairs.append((earlier_people + one, earlier_people + other))
            outcomes.append(kept_right)
        counterflows += own
        earlier_people += table.people
    if not pairs:
        return PassingSide(keep_right=math.nan, low=0.0, high=1.0, encounters=0, chance=math.nan)

    low, high = _interval(np.array(outcomes, float), np.array(pairs))
    return PassingSide(
        keep_right=float(np.mean(outcomes)),
        low=low,
        high=high,
        encounters=len(pairs),
        chance=_chance(counterflows, distance, offset),
    )


def _unit_vector(along: ArrayLike) -> Floats:
    (given,) = vectors("along", floats("along", along)[None])
    return given / positive("The length of along", np.linalg.norm(given))


def _match_row_for_row(tables: Sequence[Trajectories], templates: Sequence[Trajectories]) -> bool:
    if len(tables) != len(templates):
        return False
    both = zip(tables, templates, strict=True)
    return all(np.array_equal(table.person, template.person) for table, template in both)


def _chance(counterflows: Sequence[_Counterflow], distance: float, offset: float) -> float:
    """The share that keeps right in placebos. Their seed is fixed, so that a crowd has one chance level."""
    random = np.random.default_rng(0)
    kept_right = []
    for _ in range(_MOST_PLACEBOS):
        for each in counterflows:
            placebo = deal_arrivals(each.table, each.stream, each.table.frame.min(), random)
            kept_right += each.encounters(distance, offset, placebo.frame)["kept_right"].tolist()
        if len(kept_right) >= _ENOUGH_ENCOUNTERS:
            break
    return float(np.mean(kept_right)) if kept_right else math.nan


def _counterflows(
    table: Trajectories, template: Trajectories, along: Floats | None
) -> Iterator[_Counterflow]:
    streams = find_streams(template)
    velocities = template.velocities(span=1.0)
    stream_of_row = streams.membership[table.person]
    for (one, forth), (other, back) in combinations(enumerate(streams.directions), 2):
        if forth @ back > _OPPOSED:
            continue
        if along is None:
            onward = np.vstack([velocities[stream_of_row == one], -velocities[stream_of_row == other]])
            way = _commonest_direction(onward, forth - back)
        elif abs(along @ forth) > abs(_OPPOSED):
            way = along if along @ forth > 0 else -along
        else:
            continue
        left = np.array([-way[1], way[0]])
        tracks = Tracks(
            first_row=table.first_row,
            last_row=table.last_row,
            frame=table.frame,
            along=table.position @ way,
            left=table.position @ left,
        )
        ours = np.flatnonzero(streams.membership == one)
        theirs = np.flatnonzero(streams.membership == other)
        yield _Counterflow(table, streams.membership, ours, theirs, tracks)


def _commonest_direction(velocities: Floats, rough: Floats) -> Floats:
    """The unit vector along which most ground is covered. A mean or median would tilt towards the exits."""
    forward = rough / np.linalg.norm(rough)
    left = np.array([-forward[1], forward[0]])
    turns = np.arctan2(velocities @ left, velocities @ forward)
    grid = np.radians(np.linspace(-45, 45, 361))
    edges = np.append(grid, 2 * grid[-1] - grid[-2]) - (grid[1] - grid[0]) / 2
    covered, _ = np.histogram(turns, edges, weights=np.linalg.norm(velocities, axis=1))
    turn = grid[gaussian_filter1d(covered, sigma=8).argmax()]  # smoothed over two degrees
    return np.cos(turn) * forward + np.sin(turn) * left


def _interval(outcomes: Floats, pairs: Ints) -> tuple[float, float]:
    """Wilson's interval, for the number of independent encounters that would vary as much as these do."""
    count = len(outcomes)
    share = outcomes.mean()
    residuals = outcomes - share
    stretches = min(_STRETCHES, count)
    independent = residuals @ residuals
    inflation = 1.0
    if independent > 0:
        by_time = sum(part.sum() ** 2 for part in np.array_split(residuals, stretches))
        by_person = (np.bincount(pairs.ravel(), np.repeat(residuals, 2)) ** 2).sum() - independent
        inflation = max(independent, by_time * stretches / (stretches - 1), by_person) / independent
    pull = stdtrit(max(stretches - 1, 1), 0.975) ** 2 * inflation / count
    centre = (share + pull / 2) / (1 + pull)
    half = math.sqrt(pull * share * (1 - share) + pull**2 / 4) / (1 + pull)
    low = float(np.clip(centre - half, 0, share))
    high = float(np.clip(centre + half, share, 1))
    return low, high
