"""People have bodies. Tracks that ignore this were put together wrongly, and how they overlap says how.

Nearness alone proves nothing: heads come close in a jam, and simulated bodies are soft. But those bodies
overlap only when they meet at speed, and are thrown off course by it.
"""

import shlex
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from pedlib.trajectories import Concern, Floats, Ints, Trajectories
from pedlib.words import count

_NEAR, _INSIDE = 0.3, 0.15  # metres between two people who touch, and who are inside each other
_TWINS = 0.2  # metres, within which no two real people stay
_DRIFTING = 0.6  # m/s between two people: so slowly, any force has the time to part them
_FEWEST_PAIRS = 6
_HIDDEN = 1 / 7  # the share of soft bodies' reactions that other pushes may cancel
_MOST_LISTED = 200  # ids
_MOST_COMPARED = 60  # neighbours of each sighting, which bounds the work in any crowd


def judge_bodies(table: Trajectories) -> Iterator[Concern]:
    """Look for people who pass through each other, and for pairs who never part."""
    one, other, distance, mean_distance, frames_together = _meetings(table)
    a, b = table.person[one], table.person[other]
    first, last = table.frame[table.first_row], table.frame[table.last_row]
    shared = np.minimum(last[a], last[b]) - np.maximum(first[a], first[b])
    never_part = (shared >= table.fps / 2) & (frames_together * table.frame_step > 0.8 * shared)
    are_many = never_part.sum() >= max(_FEWEST_PAIRS, table.people / 10)
    are_twins = never_part & (are_many or np.any(shared[never_part] >= 2 * table.fps))  # or it may be chance

    are_inside = (distance < _INSIDE) & ~are_twins
    inside, passing = _count_reactions(table, one[are_inside], other[are_inside])
    by_chance = _HIDDEN * inside + np.sqrt(inside) / 2
    in_a_jam = len(one) / 20  # of all who touch, so many may lean their heads together
    if passing >= _FEWEST_PAIRS and passing > max(by_chance, in_a_jam, are_twins.sum()):
        text = (
            f"People walk through each other without reacting: {passing:,} pairs come within {_INSIDE:g} m "
            "and keep their course. The file may hold several runs on one clock, or tracks whose clocks "
            "differ, so no gain is claimed. Give one run, as with --select COLUMN=VALUE or --select "
            "id=LOW..HIGH."
        )
        yield Concern(code="passing_through", text=text, prevents="claim")
    elif are_twins.any():
        yield _of_twins(table, a[are_twins], b[are_twins], mean_distance[are_twins])


def judge_clocks(table: Trajectories) -> Concern | None:
    """Look for a crowd that appears all at once, far closer together than if scattered over its ground."""
    starts = table.first_row[table.frame[table.first_row] <= table.frame.min() + table.frame_step]
    if len(starts) < max(_FEWEST_PAIRS, 0.9 * table.people):
        return None
    one, other, distance = _near_pairs(np.zeros(len(starts), np.int64), table.position[starts])
    scattered = 0.47 * np.sqrt(np.ptp(table.position, axis=0).prod() / len(starts))  # median, to the nearest
    is_close = distance <= min(0.25, scattered / 2)
    are_most = len(np.union1d(one[is_close], other[is_close])) > len(starts) / 2
    if not are_most or is_close.sum() <= 0.75 * len(starts):  # twins make only half as many pairs as people
        return None
    text = (
        f"{len(starts):,} of the {table.people:,} tracks begin at the same moment, on top of each other, so "
        "each track seems to have its own clock. Who meets whom is then unknown. Export the time or the "
        "frame of the recording, or add to each track the time at which it began."
    )
    return Concern(code="own_clocks", text=text, prevents="fit")


def _near_pairs(frame: Ints, position: Floats) -> tuple[Ints, Ints, Floats]:
    """The pairs of rows that are near in one frame, and their distances, by a sweep along the longer axis."""
    along, across = position.T if np.ptp(position[:, 0]) >= np.ptp(position[:, 1]) else position.T[::-1]
    order = np.lexsort((along, frame))
    frame, along, across = frame[order], along[order], across[order]
    rows = np.arange(len(order))
    found = []
    for ahead in range(1, _MOST_COMPARED):
        rows = rows[rows + ahead < len(order)]
        rows = rows[(frame[rows + ahead] == frame[rows]) & (along[rows + ahead] - along[rows] < _NEAR)]
        distance = np.hypot(along[rows + ahead] - along[rows], across[rows + ahead] - across[rows])
        near = distance < _NEAR
        found.append((order[rows[near]], order[rows[near] + ahead], distance[near]))
        is_a_heap = sum(len(each[0]) for each in found) > 5 * len(order)  # of which a sample will do
        if is_a_heap or not len(rows):
            break
    one, other, distance = map(np.concatenate, zip(*found, strict=True))
    return np.minimum(one, other), np.maximum(one, other), distance


def _meetings(table: Trajectories) -> tuple[Ints, Ints, Floats, Floats, Ints]:
    """For each two who touch: their rows when closest, their least and mean distance, their frames as one."""
    one, other, distance = _near_pairs(table.frame, table.position)
    pair = table.person[one] * table.people + table.person[other]
    _, meeting, frames = np.unique(pair, return_inverse=True, return_counts=True)
    closest = np.lexsort((distance, meeting))[np.cumsum(frames) - frames]
    mean = np.bincount(meeting, distance) / frames
    return one[closest], other[closest], distance[closest], mean, np.bincount(meeting, distance < _TWINS)


def _count_reactions(table: Trajectories, one: Ints, other: Ints) -> tuple[int, int]:
    """Of these pairs of rows, how many are seen before and after, and how many of those do not react.

    Those merely drift, or the path of one, as seen from the other, bends no more than is usual for any two.
    """
    rate = table.fps / table.frame_step
    reach, blur = max(1, round(0.6 * rate)), round(0.25 * rate)  # rows; the blur evens out a tracker's noise
    offsets = np.linspace(-blur, blur, min(2 * blur + 1, 13)).round().astype(int)

    def course(rows: Ints) -> tuple[NDArray[np.bool_], Floats, Floats]:
        person = table.person[rows]
        is_seen = np.minimum(rows - table.first_row[person], table.last_row[person] - rows) >= reach + blur
        around = (rows[:, None] + offsets + shift for shift in (-reach, 0, reach))
        before, now, after = (table.position.take(each, axis=0, mode="clip").mean(axis=1) for each in around)
        return is_seen, before - 2 * now + after, (after - before) * rate / (2 * reach)

    (one_seen, one_bend, one_velocity), (other_seen, other_bend, other_velocity) = course(one), course(other)
    can_tell = one_seen & other_seen
    if not can_tell.any():
        return 0, 0
    sample = np.arange(0, len(table), len(table) // 5000 + 1)
    is_seen, bend, _ = course(sample)
    if not is_seen.any():
        return 0, 0
    usual = np.median(np.hypot(*bend[is_seen].T))
    drift = can_tell & (np.hypot(*(one_velocity - other_velocity).T) < _DRIFTING)
    keep_course = can_tell & (np.hypot(*(one_bend - other_bend).T) <= np.sqrt(2) * usual + 0.001)

    # Where most of a bend is noise, it may hide a weak force. But noise makes no pair drift.
    jitter = np.diff(table.position[sample[is_seen, None] + (-1, 0, 1)], 2, axis=1)[:, 0]
    is_noisy = np.median(np.hypot(*jitter.T)) / np.sqrt(len(offsets)) > usual / 2 + 0.001
    return int(can_tell.sum()), 0 if is_noisy and not drift.any() else int(np.sum(drift | keep_course))


def _of_twins(table: Trajectories, a: Ints, b: Ints, gaps: Floats) -> Concern:
    """`a` and `b` are the two people of each pair."""
    rows_of = table.last_row - table.first_row
    shorter = table.ids[np.unique(np.where(rows_of[a] < rows_of[b], a, b))]
    remedy = shlex.quote(f"id!={','.join(map(str, shorter[:_MOST_LISTED]))}")
    are_many = len(a) > table.people / 50
    text = (
        f"In {count(len(a), 'pair')} of tracks, such as {table.ids[a[0]]} and {table.ids[b[0]]}, the two "
        f"stay about {100 * np.median(gaps):.0f} cm apart and never part, so people seem to be tracked twice"
        f"{', and no gain is claimed' if are_many else ''}. Drop one of each pair with --select {remedy}."
    )
    if len(shorter) > _MOST_LISTED:
        text += f" These are the first {_MOST_LISTED}: inspect again for the next."
    return Concern(code="twin_tracks", text=text, prevents="claim" if are_many else None)
