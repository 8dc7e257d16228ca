"""The default method: fit on growing windows, then see whether walls and fitted stream velocities help.

`Optimiser.minimise` goes from the shortest windows to the longest. This file says what it is to vary, from
which starts, and with which time step.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from pedlib.calibration.crowd_model import CrowdModel
from pedlib.calibration.multiple_shooting import ShootingCost
from pedlib.calibration.optimiser import LAST_THREE_STAGES, Minimum, Optimiser, Progress, Search, Solution
from pedlib.calibration.options import Bounds
from pedlib.calibration.split import Split
from pedlib.calibration.unknowns import Unknowns
from pedlib.calibration.walls import inferred_walls
from pedlib.errors import UnstableError
from pedlib.law_interface import Law

_WALLS_MUST_GAIN = 0.02  # of the training cost; less could be luck, since the same tracks outlined them
_STEP_MATTERS = 0.1  # a share of the cost by which long time steps may change it
_UNEXPLAINED = 0.6  # of the cost without forces
_SMALLEST_STREAM = 3  # people, for its velocity to be fitted


def fit_growing_windows(split: Split, coarse: Optimiser, fine: Optimiser) -> Search:
    """Fit the free parameters, keep inferred walls if they help, and then try the streams' velocities.

    All that is done with long time steps if they change the cost little. The fit then ends on the true ones.
    """
    options = split.options
    law = options.start.law
    unknowns = with_streams = Unknowns(law, options.bounds, walls=options.has_routes)
    if options.velocities.are_estimates:
        with_streams = with_free_velocities(split, law, options.bounds)
    if options.has_one_speed or options.velocities.source == "fit":  # then they are free from the outset
        unknowns = with_streams

    start = split.first_guess()
    if unknowns.headings is not None:
        start = split.with_common_speed(start)
    other_starts = law.other_starts(start.parameters, options.bounds)
    starts = [start, *(start.with_parameters(**changes) for changes in other_starts)]

    so_far: tuple[Progress, ...] = ()
    with suppress(UnstableError):  # the forces may be too stiff for long steps
        best = coarse.minimise(unknowns, starts)
        is_out_of_iterations = best.iterations == coarse.max_iterations  # the limit holds for both searches
        if is_out_of_iterations or not _step_matters(coarse, fine, best):
            chosen, *others = _try_aids(coarse, split, Solution(unknowns, best), with_streams)
            chosen = Solution(chosen.unknowns, fine.polish(chosen.unknowns, chosen.minimum))
            _check_stable(coarse, chosen.model)
            return Search(chosen, [chosen, *others], coarse)
        starts = [best.model]
        so_far = best.history

    # Long steps would not do, so search with the true one.
    best = fine.minimise(unknowns, starts)
    best = replace(best, history=so_far + best.history)
    chosen, *others = _try_aids(fine, split, Solution(unknowns, best), with_streams)
    return Search(chosen, [chosen, *others], fine)


def with_free_velocities(split: Split, law: Law, bounds: Bounds) -> Unknowns:
    """These parameters and the desired velocities: each large stream's own, or one speed for all."""
    if split.options.has_one_speed:
        return Unknowns(law, bounds, headings=split.headings, walls=split.options.has_routes)
    large_streams = np.flatnonzero(split.stream_sizes >= _SMALLEST_STREAM)
    return Unknowns(law, bounds, streams=large_streams.tolist())


def _check_stable(coarse: Optimiser, model: CrowdModel) -> None:
    """Raise an UnstableError unless the model can take long steps, with which its intervals will be found."""
    coarse.last_cost.value(model)


def _step_matters(coarse: Optimiser, fine: Optimiser, best: Minimum) -> bool:
    """Whether the errors of a long time step are no longer small beside those of the model."""
    true_cost = fine.last_cost.value(best.model)
    forces_explain_much = true_cost < _UNEXPLAINED * coarse.last_cost.loss(best.model.without_forces())
    return forces_explain_much or abs(best.cost - true_cost) >= _STEP_MATTERS * true_cost


def _try_aids(optimiser: Optimiser, split: Split, first: Solution, with_streams: Unknowns) -> list[Solution]:
    """Try walls and then free velocities. Return the chosen solution, and then any other plausible one."""
    unknowns = first.unknowns
    best = first.minimum
    infers_walls = split.options.walls.source == "auto"
    walls = tuple(inferred_walls(part.known) for part in split.parts) if infers_walls else ()
    if any(walls):
        walled = _refit(optimiser, unknowns, best, replace(best.model, walls=walls))
        if walled.cost < (1 - _WALLS_MUST_GAIN) * best.cost:
            best = walled
    found = Solution(unknowns, best)
    if len(with_streams) == len(unknowns):
        return [found]

    # Fitted velocities are the better ones where the model explains most of what people do. Elsewhere
    # they mostly soak up its errors, so we keep the measured ones, and let the intervals cover both fits.
    freed = Solution(with_streams, _refit(optimiser, with_streams, best, best.model))
    halves_cost = freed.minimum.cost < 0.5 * best.cost
    if halves_cost:
        return [freed]
    keep_fitted = explains_most(optimiser.last_cost, freed.model, best.model)
    return [freed, found] if keep_fitted else [found, freed]


def explains_most(cost: ShootingCost, model: CrowdModel, rival: CrowdModel) -> bool:
    """Whether the model has less than half the loss that its rival has without forces."""
    return cost.loss(model) < 0.5 * cost.loss(rival.without_forces())


def _refit(optimiser: Optimiser, unknowns: Unknowns, best: Minimum, start: CrowdModel) -> Minimum:
    """Go on from a changed model. If that is unstable, `best` stands."""
    try:
        found = optimiser.minimise(unknowns, [start], LAST_THREE_STAGES)
    except UnstableError:
        if optimiser.is_coarse:  # the true time step may cope
            raise
        return best
    return replace(found, history=best.history + found.history)
