"""Whether a long time step has moved a fit: fit on from it with a quarter of the step, and compare."""

from dataclasses import replace
from typing import NamedTuple

from pedlib._support.records import Interval
from pedlib.calibration.optimiser import Optimiser, Solution
from pedlib.calibration.split import Split
from pedlib.errors import UnstableError

_USUAL_STEP = 0.02  # seconds; the book's chapter on recovery shows the small bias of steps up to this
_FINER = 4
_ITERATIONS = 3
_NOTICEABLE = 0.02  # of a parameter's value


class Shift(NamedTuple):
    """A parameter's value with the user's time step, and with a finer one."""

    name: str
    value: float
    finer_value: float
    finer_dt: float


def shifts_by_step(
    split: Split, best: Solution, intervals: dict[str, Interval], optimiser: Optimiser
) -> list[Shift]:
    """The parameters that a finer step moves by more than a quarter of their interval's width."""
    cost = optimiser.last_cost
    dt = max(window.stepper.setup.dt for window in cost.windows)
    if dt <= _USUAL_STEP or not intervals:
        return []
    length = max(optimiser.stages)
    timelines = [replace(part, dt=dt / _FINER).timeline(part.known) for part in split.fitted]
    windows = [window for timeline in timelines for window in timeline.windows(length)]
    finer = replace(optimiser, stages={length: replace(cost, windows=windows)}, max_iterations=_ITERATIONS)
    try:
        found = finer.polish(best.unknowns, replace(best.minimum, iterations=0)).model.parameters.values
    except UnstableError:
        return []
    values = best.model.parameters.values
    return [
        Shift(name, values[name], found[name], dt / _FINER)
        for name, (low, high) in intervals.items()
        if abs(found[name] - values[name]) > max((high - low) / 4, _NOTICEABLE * abs(values[name]))
    ]
