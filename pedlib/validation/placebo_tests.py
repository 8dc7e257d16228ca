"""What a fit earns where no one meets their real neighbours, which cannot be due to an interaction.

Forces can also pay by bending the routes or slowing the pace. They do that in a placebo too, so a strength
or a gain counts only if it is above the placebos'. `measures/placebos.py` makes them.
"""

import math
from concurrent.futures import Executor
from dataclasses import replace
from typing import NamedTuple

from numpy.random import Generator

from pedlib.calibration.optimiser import Optimiser, Solution
from pedlib.calibration.split import Split
from pedlib.calibration.windows import Predictor, Window, distances
from pedlib.measures.placebos import deal_arrivals
from pedlib.validation.jackknife import error_ratio

PLACEBOS = 19  # a gain that owes nothing to real neighbours tops them all one time in twenty
_MOST_UNSTABLE = 2 * PLACEBOS  # placebos that cannot be simulated, before we stop drawing others
_ENOUGH_SIGHTINGS = 50_000  # a smaller training part is dealt out several times, to even out luck
_MOST_DEALS = 5


class PlaceboGains(NamedTuple):
    """The gain on each placebo that could be simulated, and how many others could not."""

    gains: list[float]
    unstable: int


def gains_on_placebos(
    split: Split,
    fitted: Predictor | None,
    baseline: Predictor | None,
    random: Generator,
    pool: Executor | None,
) -> PlaceboGains:
    """Test the same two predictors on placebos of the held-out part. An unstable one is drawn again."""
    gains: list[float] = []
    unstable = 0
    while len(gains) < PLACEBOS and unstable < _MOST_UNSTABLE:
        windows = _held_out_placebo(split, random)
        ours = distances(fitted, windows, pool)
        theirs = distances(baseline, windows, pool)
        if ours is None or theirs is None:
            unstable += 1
        else:
            gains.append(1 - error_ratio(ours, theirs))
    return PlaceboGains(gains, unstable)


def strengths_on_placebos(
    split: Split, best: Solution, optimiser: Optimiser, random: Generator
) -> dict[str, float] | None:
    """Fit again on placebos of the training part, and return the free strengths. None if there are none."""
    free = [name for name in best.model.parameters.strengths if name in best.unknowns.bounds]
    if not free:
        return None
    cost = optimiser.unregularised().last_cost
    length = max(optimiser.stages)
    windows = []
    for _ in range(min(math.ceil(_ENOUGH_SIGHTINGS / cost.sightings), _MOST_DEALS)):
        windows += _training_placebo(split, length, optimiser.is_coarse, random)
    if not windows:
        return None
    # From no force, where the cost is smooth. From a strong one the search would stall on a ripple.
    start = best.model.with_parameters(**dict.fromkeys(free, 0.0))
    on_placebos = replace(optimiser, stages={length: replace(cost, windows=windows)})
    found = on_placebos.minimise(best.unknowns, [start])
    return {name: found.model.parameters.values[name] for name in free}


def _training_placebo(split: Split, length: float, coarse: bool, random: Generator) -> list[Window]:
    windows = []
    for part in split.fitted:
        placebo = deal_arrivals(part.known, part.streams_of(part.known), part.known.frame.min(), random)
        windows += part.timeline(placebo, coarse).windows(length)
    return windows


def _held_out_placebo(split: Split, random: Generator) -> list[Window]:
    windows = []
    for part in split.tested:
        placebo = deal_arrivals(part.table, part.streams_of(part.table), part.first_held_out, random)
        windows += part.held_out_windows(placebo, split.options.horizon)
    return windows
