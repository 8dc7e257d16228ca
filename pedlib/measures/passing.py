"""On which side people pass each other when they meet head-on."""

import math
from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import gaussian_filter1d
from scipy.spatial import KDTree
from scipy.special import stdtrit

from pedlib.errors import InputError, floats, positive, vectors
from pedlib.measures.streams import find_streams
from pedlib.trajectories import Floats, Ints, OneOrSeveral, Trajectories, as_tables, with_frames_apart

_OPPOSED = math.cos(math.radians(150))  # streams at least this far apart meet head-on
_STRETCHES = 10  # of time, which serve as samples for the interval


class Encounter(NamedTuple):
    """Two people who came at each other in line, and passed."""

    frame: int
    people: tuple[int, int]
    kept_right: bool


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
    Where people keep to lanes, drifting back to one's own lane counts as keeping to its side.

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
        ``keep_right``, from 0 to 1, the ends ``low`` and ``high`` of its 95 % interval, and the number of
        ``encounters``. Without any, ``keep_right`` is NaN and the interval is 0 to 1. Encounters that
        share a person or a moment tend to agree, and the interval is widened by as much as they do.
    """
    distance, offset = positive("distance", distance), positive("offset", offset)
    axis = None
    if along is not None:
        given = vectors("along", floats("along", along)[None])[0]
        axis = given / positive("The length of along", np.linalg.norm(given))
    kept_right: list[bool] = []
    pairs, earlier_people = [], 0
    tables = as_tables(data)
    templates = tables if like is None else as_tables(like)
    matched = len(templates) == len(tables) and all(
        np.array_equal(table.person, template.person)
        for table, template in zip(tables, templates, strict=True)
    )
    if not matched:
        raise InputError("like must match data row for row, as the two results of pedlib.predict do.")
    for table, template in zip(tables, templates, strict=True):
        for encounter in sorted(_encounters(table, template, axis, distance, offset)):
            kept_right.append(encounter.kept_right)
            pairs.append([earlier_people + person for person in encounter.people])
        earlier_people += table.people
    if not kept_right:
        return {"keep_right": math.nan, "low": 0.0, "high": 1.0, "encounters": 0}
    low, high = _interval(np.array(kept_right, float), np.array(pairs))
    return {"keep_right": float(np.mean(kept_right)), "low": low, "high": high, "encounters": len(pairs)}


def _encounters(
    table: Trajectories, template: Trajectories, along: Floats | None, distance: float, offset: float
) -> Iterator[Encounter]:
    streams, velocities = find_streams(template), template.velocities(span=1.0)
    stream_of_row = streams.membership[table.person]
    for (one, forth), (other, back) in combinations(enumerate(streams.directions), 2):
        if forth @ back > _OPPOSED:
            continue
        ours, theirs = np.flatnonzero(stream_of_row == one), np.flatnonzero(stream_of_row == other)
        if along is None:
            way = _commonest_direction(np.vstack([velocities[ours], -velocities[theirs]]), forth - back)
        elif abs(along @ forth) > abs(_OPPOSED):
            way = along if along @ forth > 0 else -along
        else:
            continue
        for i, j in _candidates(table, ours, theirs, distance * way, offset):
            if encounter := _follow(table, i, j, way, distance, offset):
                yield encounter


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


def _candidates(table: Trajectories, ours: Ints, theirs: Ints, ahead: Floats, offset: float) -> list[Ints]:
    """The pairs of people of whom the second is, in some frame, near the point `ahead` of the first."""
    strides = np.linalg.norm(np.diff(table.position, axis=0), axis=1)[np.diff(table.person) == 0]
    radius = offset + 2 * np.quantile(strides, 0.99)  # the moment in question lies between two frames
    points = with_frames_apart(table.position, table.frame)
    near = KDTree(points[ours] + (*ahead, 0)).sparse_distance_matrix(
        KDTree(points[theirs]), radius, output_type="ndarray"
    )
    pairs = np.column_stack([table.person[ours[near["i"]]], table.person[theirs[near["j"]]]])
    return np.unique(pairs, axis=0).tolist()


def _follow(
    table: Trajectories, i: int, j: int, way: Floats, distance: float, offset: float
) -> Encounter | None:
    """The encounter of person i, who walks along `way`, with the oncoming person j, if they have one."""
    rows_i, rows_j = (slice(table.first_row[person], table.last_row[person] + 1) for person in (i, j))
    frames, of_i, of_j = np.intersect1d(table.frame[rows_i], table.frame[rows_j], return_indices=True)
    apart = table.position[rows_j][of_j] - table.position[rows_i][of_i]
    ahead, left = apart @ way, apart @ (-way[1], way[0])

    def closing_to(gap: float) -> Ints:
        return np.flatnonzero((ahead[:-1] > gap) & (ahead[1:] <= gap))

    def left_at(gap: float, k: int) -> float:
        return left[k] + (left[k + 1] - left[k]) * (ahead[k] - gap) / (ahead[k] - ahead[k + 1])

    approaches = closing_to(distance)
    if not len(approaches) or abs(left_at(distance, approaches[0])) > offset:
        return None
    passes = [k for k in closing_to(0).tolist() if k >= approaches[0]]
    if not passes or abs(side := left_at(0, passes[0])) < 1e-9:  # unseen, or straight through each other
        return None
    return Encounter(int(frames[passes[0]]), (i, j), bool(side > 0))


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
