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
from pedlib.errors import InputError
from pedlib.kernels.encounters import Tracks, find_encounters
from pedlib.measures.placebos import deal_arrivals
from pedlib.measures.streams import find_streams
from pedlib.trajectories import Floats, Ints, OneOrSeveral, Trajectories, as_tables

_OPPOSED = math.cos(math.radians(150))  # streams at least this far apart meet head-on
_STRETCHES = 10  # of time, which serve as samples for the interval
_ENOUGH_ENCOUNTERS, _MOST_PLACEBOS = 10_000, 40  # for the chance level


@dataclass(frozen=True, eq=False)
class _Counterflow:
    """Two opposed streams of one table."""

    table: Trajectories
    stream: Ints  # of each person in the table
    ours: Ints  # the people who walk along the corridor's direction
    theirs: Ints  # and those who come the other way
    tracks: Tracks

    def encounters(self, distance: float, offset: float, frame: Ints | None = None) -> Ints:
        """A row for each, as `find_encounters` writes it. A placebo gives its own `frame`."""
        tracks = self.tracks if frame is None else self.tracks._replace(frame=frame)
        found = np.empty((10 * self.table.people, 4), np.int64)
        while (count := find_encounters(tracks, self.ours, self.theirs, distance, offset, found)) > len(
            found
        ):
            found = np.empty((count, 4), np.int64)
        return found[:count]


def passing_side(
    data: OneOrSeveral,
    along: ArrayLike | None = None,
    *,
    like: OneOrSeveral | None = None,
    distance: float = 2.5,
    offset: float = 0.25,
) -> dict[str, float]:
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
        ``keep_right``, from 0 to 1, the ends ``low`` and ``high`` of its 95 % interval, the number of
        ``encounters``, and ``chance``. Without encounters, both shares are NaN and the interval is 0 to 1.
        Encounters that share a person or a moment tend to agree, and the interval is widened by as much as
        they do.
    """
    distance, offset = positive("distance", distance), positive("offset", offset)
    axis = None
    if along is not None:
        given = vectors("along", floats("along", along)[None])[0]
        axis = given / positive("The length of along", np.linalg.norm(given))
    tables = as_tables(data)
    templates = tables if like is None else as_tables(like)
    matched = len(templates) == len(tables) and all(
        np.array_equal(table.person, template.person)
        for table, template in zip(tables, templates, strict=True)
    )
    if not matched:
        raise InputError("like must match data row for row, as the two results of pedlib.predict do.")
    counterflows: list[_Counterflow] = []
    encounters, earlier_people = [], 0
    for table, template in zip(tables, templates, strict=True):
        own = list(_counterflows(table, template, axis))
        rows = sorted(row for each in own for row in each.encounters(distance, offset).tolist())
        encounters += [(earlier_people + i, earlier_people + j, right) for _, i, j, right in rows]
        counterflows += own
        earlier_people += table.people
    if not encounters:
        return {"keep_right": math.nan, "low": 0.0, "high": 1.0, "encounters": 0, "chance": math.nan}
    pairs, kept_right = np.hsplit(np.array(encounters), [2])
    low, high = _interval(kept_right.ravel().astype(float), pairs)
    return {
        "keep_right": float(kept_right.mean()),
        "low": low,
        "high": high,
        "encounters": len(pairs),
        "chance": _chance(counterflows, distance, offset),
    }


def _chance(counterflows: Sequence[_Counterflow], distance: float, offset: float) -> float:
    """The share that keeps right in placebos. Their seed is fixed, so that a crowd has one chance level."""
    random, kept_right = np.random.default_rng(0), []
    for _ in range(_MOST_PLACEBOS):
        for each in counterflows:
            placebo = deal_arrivals(each.table, each.stream, each.table.frame.min(), random)
            kept_right += each.encounters(distance, offset, placebo.frame)[:, -1].tolist()
        if len(kept_right) >= _ENOUGH_ENCOUNTERS:
            break
    return float(np.mean(kept_right)) if kept_right else math.nan


def _counterflows(
    table: Trajectories, template: Trajectories, along: Floats | None
) -> Iterator[_Counterflow]:
    streams, velocities = find_streams(template), template.velocities(span=1.0)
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
            table.first_row, table.last_row, table.frame, table.position @ way, table.position @ left
        )
        ours, theirs = (np.flatnonzero(streams.membership == each) for each in (one, other))
        yield _Counterflow(table, streams.membership, ours, theirs, tracks)


def _commonest_direction(velocities: Floats, rough: Floats) -> Floats:
    """The unit vector along which most ground is covered. A mean or median would tilt towards the exits."""
    forward = rough / np.linalg.norm(rough)
    left = np.array([-forward[1], forward[0]])
    turns = np.arctan2(velocities @ left, velocities @ forward)
    grid = np.radians(np.linspace(-45, 45, 361))
    edges = np.append(grid, 2 * grid[-1] - grid[-2]) - (grid[1] - grid[0]) / 2
    covered = np.histogram(turns, edges, weights=np.linalg.norm(velocities, axis=1))[0]
    turn = grid[gaussian_filter1d(covered, sigma=8).argmax()]  # smoothed over two degrees
    return np.cos(turn) * forward + np.sin(turn) * left


def _interval(outcomes: Floats, pairs: Ints) -> tuple[float, float]:
    """Wilson's interval, for the number of independent encounters that would vary as much as these do."""
    count, share = len(outcomes), outcomes.mean()
    residuals, stretches = outcomes - share, min(_STRETCHES, count)
    independent = residuals @ residuals
    inflation = 1.0
    if independent > 0:
        by_time = sum(part.sum() ** 2 for part in np.array_split(residuals, stretches))
        by_person = (np.bincount(pairs.ravel(), np.repeat(residuals, 2)) ** 2).sum() - independent
        inflation = max(independent, by_time * stretches / (stretches - 1), by_person) / independent
    pull = stdtrit(max(stretches - 1, 1), 0.975) ** 2 * inflation / count
    centre = (share + pull / 2) / (1 + pull)
    half = math.sqrt(pull * share * (1 - share) + pull**2 / 4) / (1 + pull)
    return float(np.clip(centre - half, 0, share)), float(np.clip(centre + half, share, 1))
