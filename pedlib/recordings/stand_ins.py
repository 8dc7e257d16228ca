"""Find the places, such as (0, 0) or (-1, -1), that a tracker writes when it does not see someone."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pedlib.errors import InputError
from pedlib.recordings.columns import PER_METRE
from pedlib.trajectories import JUMP_LENGTH, JUMP_SPEED, Concern, Floats, Ints
from pedlib.words import count

_BRISK_WALK = 2.0  # m/s: a pace that anyone may take up at once
_CANDIDATES = 5  # the most frequent places with x equal to y


class SeenRows(NamedTuple):
    """The rows that have a position, sorted by person and then by time.

    Attributes:
        person: For each row, whose it is.
        time: For each row, the time in seconds. None if the rate is unknown.
        position: For each row, x and y as the source gives them.
        unit: The unit of those, if it is known.
        in_metres: Converts such positions.
    """

    person: Ints
    time: Floats | None
    position: Floats
    unit: str | None
    in_metres: Callable[[Floats], Floats]


def find_stand_ins(sightings: SeenRows) -> tuple[NDArray[np.bool_], list[Concern]]:
    """The rows at a place that tracks reach by jumps and not by walking, and what to tell the user."""
    position = sightings.position
    stand_in = np.zeros(len(position), bool)
    concerns: list[Concern] = []
    on_diagonal = position[:, 0] == position[:, 1]
    if not on_diagonal.any():
        return stand_in, concerns
    within = np.diff(sightings.person) == 0
    length = np.hypot(*np.diff(position, axis=0).T)
    ordinary = length[within & ~on_diagonal[1:] & ~on_diagonal[:-1]]
    shortest_jump = JUMP_LENGTH * PER_METRE.get(sightings.unit or "", 0)
    far = max(10 * np.median(ordinary), shortest_jump) if len(ordinary) else np.inf
    for value in _frequent_whole_numbers(position[on_diagonal, 0]):
        there = on_diagonal & (position[:, 0] == value)
        visits = np.flatnonzero(within & (there[1:] != there[:-1]))
        jumps = visits[length[visits] > far]
        is_never_left = not len(visits) and 2 < there.sum() < len(there)
        if 2 * len(jumps) > len(visits) and not _are_walked(jumps, visits, there, sightings):
            stand_in |= there
            text = (
                f"Tracks make {count(len(jumps), 'jump')} of many steps' length to or from "
                f"({value:zg}, {value:zg}), so that place stands for unseen. The rows with it "
                f"({there.sum()}) were left out."
            )
            concerns.append(Concern(code="stand_in_for_unseen", text=text))
        elif value == 0 and is_never_left:
            text = "Someone is at exactly (0, 0) throughout. If that stands for unseen, give --select x!=0."
            concerns.append(Concern(code="always_at_origin", text=text))
    return stand_in, concerns


def _frequent_whole_numbers(coordinates: Floats) -> list[float]:
    values, counts = np.unique(coordinates, return_counts=True)
    frequent = values[np.argsort(-counts)][:_CANDIDATES].tolist()
    return [value for value in frequent if value == round(value)]


def _are_walked(long_steps: Ints, visits: Ints, there: NDArray[np.bool_], sightings: SeenRows) -> bool:
    """Whether these steps are long only because sightings are rare and most other people stand.

    Step k leads from row k to the next. `visits` are all the steps to or from the rows that are `there`.
    """
    if sightings.time is None or sightings.unit is None:
        return False
    try:
        position = sightings.in_metres(sightings.position)
    except InputError:  # the place is not on the floor at all
        return False
    within = np.diff(sightings.person) == 0
    length = np.hypot(*np.diff(position, axis=0).T)
    speed = np.divide(length, np.diff(sightings.time), out=np.zeros_like(length), where=within)

    # Whoever is about as fast just before they come, or just after they go, has simply kept their pace.
    elsewhere = np.where(there[1:] | there[:-1], 0, speed)
    before = np.append(0, elsewhere[:-1])
    after = np.append(elsewhere[1:], 0)
    keeps_pace = speed <= np.minimum(2 * np.maximum(before, after), JUMP_SPEED)
    if keeps_pace[long_steps].all():
        return True

    # With rare sightings even a jump is slow, but it has other marks.
    is_shared = len(np.unique(sightings.time[there])) < there.sum()
    is_on_foot = keeps_pace | (speed <= _BRISK_WALK)
    goes_back = _goes_straight_back(visits, there, sightings.person, position)
    return bool(is_on_foot[long_steps].all() and not is_shared and not goes_back)


def _goes_straight_back(visits: Ints, there: NDArray[np.bool_], person: Ints, position: Floats) -> bool:
    """Whether someone comes to the place, and is next seen near where they came from."""
    come, go = visits[:-1], visits[1:]
    is_one_stay = there[come + 1] & (person[come] == person[go])
    way_there = np.hypot(*(position[come + 1] - position[come]).T)
    progress = np.hypot(*(position[go + 1] - position[come]).T)
    return bool(np.any(is_one_stay & (progress < way_there / 2)))
