"""How much work a run is, counted in pairs of people, and the refusal of one that no one would wait for."""

import math
from typing import Any

import numpy as np

from pedlib._support.limits import PAIRS_A_SECOND, check_work
from pedlib.errors import InputError
from pedlib.kernels.records import Boundary, Setup
from pedlib.scene import Crowd

_PAIRS_A_STRETCH = 3e7  # about a tenth of a second's work
_PAIRS_A_PERSON = 30  # moving one person costs about as much as this many pairs
_PAIRS_A_STEP = 100  # and so does a step without people
_LONGEST_STEP = 30.0  # seconds of computing, during which Ctrl-C is not heard


def pairs_a_step(people: Any, partners: Any = None) -> Any:
    """The work of one step. By default everyone meets everyone, once."""
    if partners is None:
        partners = people / 2
    return _PAIRS_A_STEP + people * (_PAIRS_A_PERSON + partners)


def steps_a_stretch(crowd: Crowd, setup: Setup, boundary: Boundary) -> int:
    """How many steps a kernel may take at a time. Compiled code ignores Ctrl-C, so it has to return often."""
    partners = len(crowd) / 2 + len(setup.obstacles) + len(boundary.walls)
    return max(1, int(_PAIRS_A_STRETCH / pairs_a_step(len(crowd), partners)))


def checked_seconds(crowd: Crowd, steps: int, setup: Setup, boundary: Boundary) -> float:
    """About how long a run will compute, or 0 if under a second. Refuses one that would take hours."""
    people = len(crowd)
    obstacles = len(setup.obstacles)
    walls = len(boundary.walls)
    if steps * pairs_a_step(people, people + obstacles + walls) < PAIRS_A_SECOND:
        return 0.0

    present = float(np.sum(np.maximum(setup.leave - setup.enter, 0) / steps))
    partners = present / 2 + obstacles
    has_cutoff = setup.cutoff < math.inf
    if has_cutoff:  # each meets those in four and a half cells
        cells = np.prod(np.maximum(np.ptp(crowd.positions, axis=0) / setup.cutoff, 1))
        partners *= min(1.0, 9 / float(cells))
    a_step = people + pairs_a_step(present, partners + walls)

    agents = f"{people:,} people"
    if obstacles:
        agents += f" and {obstacles:,} obstacles"
    if a_step > _LONGEST_STEP * PAIRS_A_SECOND:
        raise InputError(
            f"With {agents}, a single step would take about {a_step / PAIRS_A_SECOND:,.0f} s. Give a "
            "short cutoff, such as 5, so that only near pairs count, or take fewer people."
        )
    task = f"A run of {steps:.3g} steps with {agents}"
    check_work(
        steps * a_step,
        task,
        "Shorten the run, raise dt, or take fewer people."
        if has_cutoff
        else "Shorten duration, raise dt, or give a cutoff.",
    )
    return steps * a_step / PAIRS_A_SECOND
