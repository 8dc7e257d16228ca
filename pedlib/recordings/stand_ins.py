"""Find the places, such as (0, 0) or (-1, -1), that a tracker writes when it does not see someone."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from pedlib.errors import InputError
from pedlib.recordings.sheet import Sheet
from pedlib.trajectories import JUMP_SPEED, Floats, Ints
from pedlib.words import count

_BRISK_WALK = 2.0  # m/s: a pace that anyone may take up at once
_CANDIDATES = 5  # the most frequent places with x equal to y


def find_stand_ins(
    sheet: Sheet,
    person: Ints,
    time: Floats | None,
    position: Floats,
    shortest_jump: float,
    in_metres: Callable[[Floats], Floats],
) -> NDArray[np.bool_]:
    """Which of these rows, sorted by person and time, are at a place that is reached by jumps, not on foot.

    `position` and `shortest_jump` are in the sheet's unit. `time` is in seconds, if unit and rate are known.
    """
    stand_in = np.zeros(len(position), bool)
    on_diagonal = position[:, 0] == position[:, 1]
    if not on_diagonal.any():
        return stand_in
    within = np.diff(person) == 0
    length = np.hypot(*np.diff(position, axis=0).T)
    ordinary = length[within & ~on_diagonal[1:] & ~on_diagonal[:-1]]
    far = max(10 * np.median(ordinary), shortest_jump) if len(ordinary) else np.inf
    values, counts = np.unique(position[on_diagonal, 0], return_counts=True)
    for value in filter(float.is_integer, values[np.argsort(-counts)][:_CANDIDATES].tolist()):
        there = on_diagonal & (position[:, 0] == value)
        visits = np.flatnonzero(within & (there[1:] != there[:-1]))  # step k leads from row k to the next
        jumps = visits[length[visits] > far]
        if value == 0 and not len(visits) and 2 < there.sum() < len(there):
            text = "Someone is at exactly (0, 0) throughout. If that stands for unseen, give --select x!=0."
            sheet.warn("always_at_origin", text)
        if 2 * len(jumps) <= len(visits):
            continue
        with suppress(InputError):  # the place is not on the floor at all
            if time is not None and _are_walked(jumps, visits, there, person, time, in_metres(position)):
                continue
        stand_in |= there
        text = (
            f"Tracks make {count(len(jumps), 'jump')} of many steps' length to or from ({value:zg}, "
            f"{value:zg}), so that place stands for unseen. The rows with it ({there.sum()}) were left out."
        )
        sheet.warn("stand_in_for_unseen", text)
    return stand_in


def _are_walked(
    long_steps: Ints, visits: Ints, there: NDArray[np.bool_], person: Ints, time: Floats, position: Floats
) -> bool:
    """Whether these steps are long only because sightings are rare and most other people stand."""
    length = np.hypot(*np.diff(position, axis=0).T)
    speed = np.divide(length, np.diff(time), out=np.zeros_like(length), where=np.diff(person) == 0)

    # Whoever is about as fast just before they come, or just after they go, has simply kept their pace.
    elsewhere = np.pad(np.where(there[1:] | there[:-1], 0, speed), 1)
    keeps_pace = speed <= np.minimum(2 * np.maximum(elsewhere[:-2], elsewhere[2:]), JUMP_SPEED)
    if keeps_pace[long_steps].all():
        return True

    # With rare sightings even a jump is slow. But two are there at once, or someone goes straight back.
    is_shared = len(np.unique(time[there])) < there.sum()
    come, go = visits[:-1], visits[1:]
    progress = np.hypot(*(position[go + 1] - position[come]).T)
    goes_back = np.any(there[come + 1] & (person[come] == person[go]) & (progress < length[come] / 2))
    return bool((keeps_pace | (speed <= _BRISK_WALK))[long_steps].all() and not is_shared and not goes_back)
