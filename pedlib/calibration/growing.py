"""The default method: growing windows, then the aids that the training data call for, then intervals."""

from dataclasses import dataclass, replace

import numpy as np

from pedlib.calibration.intervals import half_widths
from pedlib.calibration.objective import Objective
from pedlib.calibration.search import LAST_STAGES, Minimum, Search
from pedlib.calibration.space import SCALES, Bounds, Model, Space
from pedlib.errors import UnstableError
from pedlib.simulation.crowd import Obstacles

_OTHER_STARTS = ({"lam": 0.3, "A": 2.0, "R": 10.0}, {"lam": -0.3, "A": 2.0, "R": 10.0})
_WALLS_MUST_GAIN = 0.02  # of the training cost; less could be luck, since the same tracks outlined them
_PLAIN_GAIN = 0.5


@dataclass(frozen=True, eq=False)
class Estimate:
    """What a method found on the training part."""

    minimum: Minimum
    space: Space
    intervals: Bounds
    undetermined: list[str]


def estimate(
    search: Search,
    bounds: Bounds,
    start: Model,
    walls: Obstacles | None,
    streams: list[int],
    fit_streams: bool,
) -> Estimate:
    """Fit the free parameters.

    Args:
        search: The stages.
        bounds: Of the free parameters.
        start: The first of the starts.
        walls: Fixed agents to try, and to keep if they help.
        streams: Those whose desired velocity is an estimate, and so uncertain.
        fit_streams: Whether to fit these velocities in any case.
    """
    joint = Space(bounds, streams)
    space = joint if fit_streams else Space(bounds)
    best = search.run(space, [start, *_other_starts(start, bounds)])
    if walls is not None:
        best = _better(best, _refit(search, space, best, LAST_STAGES, obstacles=walls), _WALLS_MUST_GAIN)

    fits, longest = [(space, best)], list(search.stages.values())[-1]
    if len(joint) > len(space):
        freed = _refit(search, joint, best, LAST_STAGES)
        # The intervals cover both fits, unless the measured velocities have proved plainly wrong.
        wrong = _better(best, freed, _PLAIN_GAIN) is freed
        fits = [(joint, freed)] if wrong else [*fits, (joint, freed)]
        if wrong or _explains(longest, freed.model, best.model):
            space, best = joint, freed

    count = len(bounds)
    centres = np.array([where.point(minimum.model)[:count] for where, minimum in fits])
    halves = np.array([half_widths(longest, where, minimum.model)[:count] for where, minimum in fits])
    ends = np.array([(centres - halves).min(axis=0), (centres + halves).max(axis=0)]) * space.scales[:count]
    intervals, undetermined = {}, []
    for (name, (lowest, highest)), (low, high) in zip(bounds.items(), ends.T.tolist(), strict=True):
        intervals[name] = max(low, lowest), min(high, highest)
        if (high - low) / 2 > max(abs(getattr(best.model.parameters, name)), SCALES[name]):
            undetermined.append(name)
    return Estimate(best, space, intervals, undetermined)


def _other_starts(start: Model, bounds: Bounds) -> list[Model]:
    """A mirrored pair, so that a mirrored recording gets the mirrored fit."""
    changes = [{name: value for name, value in other.items() if name in bounds} for other in _OTHER_STARTS]
    if not changes[0]:
        changes = [{name: getattr(start.parameters, name) * k for name in bounds} for k in (0.5, 1.5)]
    return [replace(start, parameters=start.parameters.replace(**change)) for change in changes]


def _refit(
    search: Search, space: Space, best: Minimum, stages: slice, obstacles: Obstacles | None = None
) -> Minimum:
    try:
        found = search.run(space, [replace(best.model, obstacles=obstacles or best.model.obstacles)], stages)
    except UnstableError:
        return best
    return replace(found, history=best.history + found.history)


def _explains(objective: Objective, freed: Model, measured: Model) -> bool:
    """Whether the model accounts for most of what people do. If not, free velocities soak up its errors."""
    alone = replace(measured, parameters=measured.parameters.replace(A=0, R=0))
    return objective.loss(freed) < (1 - _PLAIN_GAIN) * objective.loss(alone)


def _better(best: Minimum, rival: Minimum, gain: float) -> Minimum:
    return rival if rival.cost < (1 - gain) * best.cost else best
