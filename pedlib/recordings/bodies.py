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
_DRIFTING = 0.6  # m/s between two people: so slowly, any force has the time to part them
_FEWEST_PAIRS = 6
_MOST_COMPARED = 60  # neighbours of each sighting, which bounds the work in any crowd


def judge_bodies(table: Trajectories, overlap_is_explained: bool) -> Iterator[Concern]:
    if _starts_in_a_heap(table):
        text = (
            f"Nearly all of the {table.people:,} tracks begin at the same moment, on top of each other, so "
            "each track seems to have its own clock. Who meets whom is then unknown. Export the time or the "
            "frame of the recording, or add to each track the time at which it began."
        )
        yield Concern(code="own_clocks", text=text, prevents="fit")
        return
    if overlap_is_explained:
        return
    one, other, distance, frames_inside = _meetings(table)
    a, b = table.person[one], table.person[other]
    first, last = table.frame[table.first_row], table.frame[table.last_row]
    shared = np.minimum(last[a], last[b]) - np.maximum(first[a], first[b])
    are_twins = (shared >= 2 * table.fps) & (frames_inside * table.frame_step > 0.8 * shared)

    can_tell, is_unmoved = _reactions(table, one, other)
    are_inside = can_tell & (distance < _INSIDE) & ~are_twins
    passing = int(np.sum(are_inside & is_unmoved))
    is_common = passing >= _FEWEST_PAIRS and passing > max(are_inside.sum() / 4, len(one) / 20)
    if is_common and passing > are_twins.sum():
        text = (
            f"People walk through each other without reacting: {passing:,} pairs come within {_INSIDE:g} m "
            "and keep their course. The file may hold several runs on one clock, or tracks whose clocks "
            "differ, so no gain is claimed. Give one run, as with --select COLUMN=VALUE or --select id=LOW..HIGH."
        )
        yield Concern(code="passing_through", text=text, prevents="claim")
    elif are_twins.any():
        yield _of_twins(table, one[are_twins], other[are_twins])


def _starts_in_a_heap(table: Trajectories) -> bool:
    """Whether all are there at once, and far closer together than if scattered over the ground they use."""
    starts = table.first_row[table.frame[table.first_row] <= table.frame.min() + table.frame_step]
    if len(starts) < max(_FEWEST_PAIRS, 0.9 * table.people):
        return False
    one, other, distance = _near_pairs(np.zeros(len(starts), np.int64), table.position[starts])
    scattered = 0.47 * np.sqrt(np.ptp(table.position, axis=0).prod() / len(starts))  # median, to the nearest
    is_close = distance < min(0.25, scattered / 2)
    return len(np.union1d(one[is_close], other[is_close])) > len(starts) / 2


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
        if sum(len(each[0]) for each in found) > 5 * len(order):  # a heap, of which a sample will do
            break
    one, other, distance = map(np.concatenate, zip(*found, strict=True))
    return np.minimum(one, other), np.maximum(one, other), distance


def _meetings(table: Trajectories) -> tuple[Ints, Ints, Floats, Ints]:
    """For each two people who touch: their rows when closest, that distance, and how long they overlap."""
    one, other, distance = _near_pairs(table.frame, table.position)
    pair = table.person[one] * table.people + table.person[other]
    order = np.lexsort((distance, pair))
    _, first, meeting = np.unique(pair[order], return_index=True, return_inverse=True)
    closest = order[first]
    return one[closest], other[closest], distance[closest], np.bincount(meeting, distance[order] < _INSIDE)


def _reactions(table: Trajectories, one: Ints, other: Ints) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Whether both of a pair are seen for long enough round these rows, and whether they ignore each other.

    They do if they merely drift, or if their relative path bends no more than that of any two people.
    """
    rate = table.fps / table.frame_step
    reach, blur = max(1, round(0.5 * rate)), round(0.15 * rate)  # rows; the blur evens out a tracker's noise
    offsets = np.linspace(-blur, blur, min(2 * blur + 1, 9)).round().astype(int)

    def course(rows: Ints) -> tuple[NDArray[np.bool_], Floats, Floats]:
        person = table.person[rows]
        is_seen = np.minimum(rows - table.first_row[person], table.last_row[person] - rows) >= reach + blur
        around = (rows[:, None] + offsets + shift for shift in (-reach, 0, reach))
        before, now, after = (table.position.take(each, axis=0, mode="clip").mean(axis=1) for each in around)
        return is_seen, before - 2 * now + after, (after - before) * rate / (2 * reach)

    is_seen, bend, _ = course(np.arange(0, len(table), len(table) // 5000 + 1))
    usual = np.sqrt(2) * np.median(np.hypot(*bend[is_seen].T)) if is_seen.any() else 0
    (one_seen, one_bend, one_velocity), (other_seen, other_bend, other_velocity) = course(one), course(other)
    keep_course = np.hypot(*(one_bend - other_bend).T) <= usual + 0.001
    return one_seen & other_seen, keep_course | (np.hypot(*(one_velocity - other_velocity).T) < _DRIFTING)


def _of_twins(table: Trajectories, one: Ints, other: Ints) -> Concern:
    a, b = table.person[one], table.person[other]
    gaps = []
    for pair in list(zip(a, b, strict=True))[:20]:
        rows = [np.arange(table.first_row[who], table.last_row[who] + 1) for who in pair]
        _, i, j = np.intersect1d(table.frame[rows[0]], table.frame[rows[1]], return_indices=True)
        gaps.append(np.median(np.hypot(*(table.position[rows[0][i]] - table.position[rows[1][j]]).T)))
    rows_of = table.last_row - table.first_row
    shorter = table.ids[np.unique(np.where(rows_of[a] < rows_of[b], a, b))]
    examples = "; ".join(f"{table.ids[i]} and {table.ids[j]}" for i, j in zip(a[:3], b[:3], strict=True))
    remedy = shlex.quote(f"id!={','.join(map(str, shorter[:200]))}")
    text = (
        f"In {count(len(a), 'pair')} of tracks ({examples}{'; ...' if len(a) > 3 else ''}), the two stay about "
        f"{100 * np.median(gaps):.0f} cm apart and never part, so one person seems to be tracked twice. Drop "
        f"one of each pair with --select {remedy}."
    )
    is_many = len(a) > table.people / 50
    return Concern(
        code="twin_tracks",
        text=text + " No gain is claimed." * is_many,
        prevents="claim" if is_many else None,
    )
