"""The default method: fit on growing windows, then see whether walls and fitted stream velocities help."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pedlib.calibration.optimiser import LAST_THREE_STAGES, Minimum, Optimiser, Progress
from pedlib.calibration.options import Bounds
from pedlib.calibration.shooting import Model, ShootingCost
from pedlib.calibration.split import Split
from pedlib.calibration.unknowns import Unknowns
from pedlib.errors import UnstableError
from pedlib.model import RANGES, Parameters, Range

# A mirrored pair, so that a mirrored recording gets the mirrored fit.
_OTHER_STARTS = ({"lam": 0.3, "A": 2.0, "R": 10.0}, {"lam": -0.3, "A": 2.0, "R": 10.0})
_WALLS_MUST_GAIN = 0.02  # of the training cost; less could be luck, since the same tracks outlined them
_STEP_MATTERS = 0.1  # a share of the cost by which long time steps may change it
_UNEXPLAINED = 0.6  # of the cost without forces
_SMALLEST_STREAM = 3  # people, for its velocity to be fitted


class Solution(NamedTuple):
    """A minimum, with the unknowns that were varied to find it."""

    unknowns: Unknowns
    minimum: Minimum


@dataclass(frozen=True, eq=False)
class Estimate:
    """What a method found on the training part."""

    best: Solution
    plausible: list[Solution]  # all that the intervals have to cover
    search: Optimiser | None = None  # on whose windows they were found; None for the paper's method


def with_free_velocities(split: Split, bounds: Bounds, ranges: Mapping[str, Range] = RANGES) -> Unknowns:
    """These parameters and the desired velocities: each large stream's own, or in a series one speed."""
    if split.is_series:
        return Unknowns(bounds, ranges, headings=split.headings)
    sizes = np.bincount(split.membership[split.membership >= 0])
    return Unknowns(bounds, ranges, np.flatnonzero(sizes >= _SMALLEST_STREAM).tolist())


def fit_growing_windows(coarse: Optimiser, fine: Optimiser, split: Split) -> Estimate:
    """Fit the free parameters, keep inferred walls if they help, and then try the streams' velocities.

    All that is done with long time steps if they change the cost little. The fit then ends on the true ones.
    """
    options, start = split.options, split.first_guess()
    bounds, ranges = options.bounds, options.start.ranges
    unknowns = Unknowns(bounds, ranges)
    with_streams = (
        with_free_velocities(split, bounds, ranges) if options.velocities.are_estimates else unknowns
    )
    if split.is_series or options.velocities.source == "fit":  # then they are free from the outset
        unknowns = with_streams
    if unknowns.headings is not None:
        start = split.with_common_speed(start)

    starts = [start, *_other_starts(start, bounds)]
    so_far: tuple[Progress, ...] = ()
    try:
        best = coarse.minimise(unknowns, starts)
        is_out_of_iterations = best.iterations == coarse.max_iterations  # the limit holds for both searches
        if is_out_of_iterations or not _step_matters(coarse, fine, best):
            chosen, *others = _try_aids(coarse, split, Solution(unknowns, best), with_streams)
            chosen = Solution(chosen.unknowns, fine.polish(*chosen))
            coarse.last_cost.value(chosen.minimum.model)  # the intervals need it to be stable on long steps
            return Estimate(chosen, [chosen, *others], coarse)
        starts, so_far = [best.model], best.history
    except UnstableError:
        pass  # the forces are too stiff for long steps
    best = fine.minimise(unknowns, starts)
    first = Solution(unknowns, replace(best, history=so_far + best.history))
    plausible = _try_aids(fine, split, first, with_streams)
    return Estimate(plausible[0], plausible, fine)


def _step_matters(coarse: Optimiser, fine: Optimiser, best: Minimum) -> bool:
    """Whether the errors of a long time step are no longer small beside those of the model."""
    true_cost = fine.last_cost.value(best.model)
    forces_explain_much = true_cost < _UNEXPLAINED * coarse.last_cost.loss(best.model.without_forces())
    return forces_explain_much or abs(best.cost - true_cost) >= _STEP_MATTERS * true_cost


def _try_aids(search: Optimiser, split: Split, first: Solution, with_streams: Unknowns) -> list[Solution]:
    """Try walls and then free velocities. Return the chosen solution, and then any other plausible one."""
    unknowns, best = first
    if split.options.walls.source == "auto" and any(walls := split.inferred_walls()):
        walled = _refit(search, unknowns, best, replace(best.model, walls=walls))
        if walled.cost < (1 - _WALLS_MUST_GAIN) * best.cost:
            best = walled
    found = Solution(unknowns, best)
    if len(with_streams) == len(unknowns):
        return [found]

    # Fitted velocities are the better ones where the model explains most of what people do. Elsewhere
    # they mostly soak up its errors, so we keep the measured ones, and let the intervals cover both fits.
    freed = Solution(with_streams, _refit(search, with_streams, best, best.model))
    halves_cost = freed.minimum.cost < 0.5 * best.cost
    if halves_cost:
        return [freed]
    keep_fitted = explains_most(search.last_cost, freed.minimum.model, best.model)
    return [freed, found] if keep_fitted else [found, freed]


def explains_most(cost: ShootingCost, model: Model, rival: Model) -> bool:
    """Whether the model has less than half the loss that its rival has without forces."""
    return cost.loss(model) < 0.5 * cost.loss(rival.without_forces())


def _other_starts(start: Model, bounds: Bounds) -> list[Model]:
    if not isinstance(start.parameters, Parameters):  # a written law has the start that its author chose
        return []
    changes = [{name: value for name, value in other.items() if name in bounds} for other in _OTHER_STARTS]
    if not changes[0]:  # none of those parameters is free
        changes = [{name: getattr(start.parameters, name) * k for name in bounds} for k in (0.5, 1.5)]
    return [start.with_parameters(**change) for change in changes]


def _refit(optimiser: Optimiser, unknowns: Unknowns, best: Minimum, start: Model) -> Minimum:
    """Go on from a changed model. If that is unstable, `best` stands."""
    try:
        found = optimiser.minimise(unknowns, [start], LAST_THREE_STAGES)
    except UnstableError:
        if optimiser.is_coarse:  # the true time step may cope
            raise
        return best
    return replace(found, history=best.history + found.history)
