"""Intervals for fitted parameters, with the runs of a series or the windows of one run as the samples.

Frames within a window share their errors, so counting them as samples would give intervals far too
narrow. We use the jackknife: leave out each sample in turn, see where one Gauss-Newton step then moves
the fit, and take Student's t on the spread of these moves.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from pedlib.calibration.growing_windows import Estimate, Solution, explains_most
from pedlib.calibration.optimiser import Optimiser
from pedlib.calibration.options import Bounds
from pedlib.calibration.shooting import Model, ShootingCost
from pedlib.calibration.split import Split
from pedlib.calibration.unknowns import Unknowns, linearised
from pedlib.errors import UnstableError
from pedlib.laws.law import AnyParameters, LawParameters
from pedlib.trajectories import Floats

_PLACEBO_SIGHTINGS, _MOST_DEALS = 50_000, 5  # a small recording is dealt out several times, to even out luck
_NO_EFFECT = 1e-5  # metres: a typical change that moves people less than this is invisible


class Intervals(NamedTuple):
    """95 % intervals."""

    ends: Bounds  # of each free parameter
    undetermined: list[str]  # those that the data do not pin down
    speed: tuple[float, float] | None = None  # of the common desired speed, if that is fitted
    on_placebo: dict[str, float] | None = None  # the strengths that a placebo earns
    placebo_is_unstable: bool = False  # so that the strengths could not be held against it


def parameter_intervals(split: Split, estimate: Estimate, random: np.random.Generator) -> Intervals:
    """Intervals that cover those of all the plausible solutions, and allow for what a placebo earns."""
    if (optimiser := estimate.search) is None:
        return Intervals({}, [])
    bounds, fitted = estimate.best.unknowns.bounds, estimate.best.minimum.model.parameters
    low, high = dict.fromkeys(bounds, np.inf), dict.fromkeys(bounds, -np.inf)
    speed = None
    for unknowns, minimum in estimate.plausible:
        centre = unknowns.point(minimum.model)
        half = half_widths(optimiser.last_cost, unknowns, minimum.model)
        ends = np.transpose([centre - half, centre + half]) * unknowns.scales[:, None]
        for name, (lower, upper) in zip(bounds, ends.tolist(), strict=False):
            low[name], high[name] = min(low[name], lower), max(high[name], upper)
        if unknowns.headings is not None:
            slowest, fastest = np.clip(ends[-1], 0, unknowns.high[-1] * unknowns.scales[-1]).tolist()
            speed = slowest, fastest

    # Where the forces explain little, they may only soak up bends in the route and changes of pace. A placebo
    # has those and no interaction, so a strength counts as found only if it is clearly above the placebo's.
    model, on_placebo, placebo_is_unstable = estimate.best.minimum.model, None, False
    if not explains_most(optimiser.last_cost, model, model):
        try:
            on_placebo = _strengths_on_placebo(optimiser, split, estimate.best, random)
        except UnstableError:
            placebo_is_unstable = True
    for name, strength in (on_placebo or {}).items():
        if low[name] <= strength:
            low[name] = min(low[name], 0.0)
    # If a force may be absent, so is the evidence on its range or on how it is turned.
    doubtful = [name for name in fitted.strengths if low.get(name, getattr(fitted, name)) <= 0]
    for name in bounds.keys() & _idle_without(fitted, doubtful):
        low[name], high[name] = -np.inf, np.inf

    return Intervals(
        {
            name: (max(low[name], lowest), min(high[name], highest))
            for name, (lowest, highest) in bounds.items()
        },
        [
            name
            for name in bounds
            if (high[name] - low[name]) / 2 > max(abs(getattr(fitted, name)), fitted.ranges[name].scale)
        ],
        speed,
        on_placebo,
        placebo_is_unstable,
    )


def _idle_without(parameters: AnyParameters, strengths: list[str]) -> set[str]:
    if isinstance(parameters, LawParameters):
        return parameters.law.idle_without(strengths) if strengths else set()
    shaped_by = {"lam": {"A", "R"}, "d": {"A", "R"}, "a": {"A"}, "r": {"R"}}
    return {name for name, forces in shaped_by.items() if forces <= set(strengths)}


def _strengths_on_placebo(
    optimiser: Optimiser, split: Split, best: Solution, random: np.random.Generator
) -> dict[str, float] | None:
    """Fit again on placebos of the training part, and return the free strengths."""
    cost, length = optimiser.unregularised().last_cost, max(optimiser.stages)
    free = [name for name in best.minimum.model.parameters.strengths if name in best.unknowns.bounds]
    deals = min(math.ceil(_PLACEBO_SIGHTINGS / cost.sightings), _MOST_DEALS) if free else 0
    windows = [
        window for _ in range(deals) for window in split.training_placebo(length, random, optimiser.is_coarse)
    ]
    if not windows:
        return None
    # From no force, where the cost is smooth. From a strong one the search would stall on a ripple.
    start = best.minimum.model.with_parameters(**dict.fromkeys(free, 0.0))
    on_placebos = replace(optimiser, stages={length: replace(cost, windows=windows)})
    found = on_placebos.minimise(best.unknowns, [start])
    return {name: getattr(found.model.parameters, name) for name in free}


def half_widths(cost: ShootingCost, unknowns: Unknowns, model: Model) -> Floats:
    """Half the 95 % interval of each unknown, in units of its scale; infinite if it has no effect."""
    try:
        gradients, hessians = linearised(cost, unknowns, model)
    except UnstableError:  # the fit lies at the edge of what the time step can resolve
        return np.full(len(unknowns), np.inf)
    recording = np.array([window.recording for window in cost.windows])
    if len(runs := np.unique(recording)) > 1:
        gradients = np.array([gradients[recording == run].sum(axis=0) for run in runs])
        hessians = np.array([hessians[recording == run].sum(axis=0) for run in runs])
    # The regularisation is left out: the intervals say what the data determine.
    without_each = hessians.sum(axis=0) - hessians + (_NO_EFFECT / 10) ** 2 * np.eye(len(unknowns))
    inverses = np.linalg.inv(without_each)
    moves = np.einsum("gij,gj->gi", inverses, gradients - gradients.mean(axis=0))
    has_no_effect = np.abs(np.einsum("gii->gi", inverses)).max(axis=0) > _NO_EFFECT**-2
    return np.where(has_no_effect, np.inf, margin(moves))


def margin(left_out: Floats) -> Floats:
    """Half the 95 % interval of an estimate, from its values with each sample left out in turn (axis 0)."""
    samples = len(left_out)
    return stdtrit(samples - 1, 0.975) * np.sqrt((samples - 1) * left_out.var(axis=0))
