"""The last stage of a calibration on floors with exits: fit the flows, jams and spacing of whole crowds.

A law that predicts paths best for a few seconds can still let too few through a door, since small errors in
each meeting add up over a minute. So we let crowds run from nothing but their floor, read the gauges of
`gauges.py` in run and recording alike, and move the fit until they agree.

Whole runs are chaotic, and an exact gradient would show only that. So this stage takes Gauss-Newton steps
with wide finite differences, averages its slopes over the steps, and draws new starting places in each.
"""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pedlib.calibration.crowd_model import CrowdModel
from pedlib.calibration.gauges import Door, Gauge, Reading, find_gauge
from pedlib.calibration.optimiser import Solution, newton_step
from pedlib.calibration.split import Split
from pedlib.errors import UnstableError
from pedlib.trajectories import Floats

STEPS = 10
_SEEDS = 4  # runs that are averaged where a step begins
# Unknowns move by their logarithm, roughly, so these lengths are shares of their values.
_PROBE = 0.15
_LONGEST_STEP = 0.4
_PULL = 1.0  # moving so far from the fit to paths costs as much as missing one reading by its tolerance
_SMALL = 0.5  # in units of its scale: a value below this moves by differences, so that it can leave 0


class Tolerance(NamedTuple):
    """How far off a reading may be: by this share of itself plus the floor, or so."""

    share: float
    floor: float


_TOLERANCES = {
    "flow": Tolerance(0.05, 0.05),
    "jam": Tolerance(0.05, 0.1),
    "close": Tolerance(0.25, 0.005),
    "speed": Tolerance(0.005, 10.0),  # that is 0.05 m/s, whatever the speed
}


class Outcome(NamedTuple):
    """A model, what the gauges read in its runs, and the mean square of their misses in tolerances."""

    model: CrowdModel
    readings: Floats
    cost: float


@dataclass(frozen=True, eq=False)
class FlowSearch:
    recorded: list[tuple[str, Reading]]  # each with the name of its recording
    before: Outcome
    after: Outcome


def find_gauges(split: Split) -> list[tuple[str, Gauge]]:
    """Those of the fitted recordings, by name. None at all unless one is a jammed door."""
    found = [
        (part.table.source.name, find_gauge(part.known, part.room)) for part in split.fitted if part.room
    ]
    if not any(isinstance(gauge, Door) for _, gauge in found):
        return []
    return [(name, gauge) for name, gauge in found if gauge is not None]


@dataclass(frozen=True, eq=False)
class FlowCost:
    """How far the gauges of free runs are from those of the recordings."""

    gauges: Sequence[Gauge]
    dt: float
    pool: Executor | None = None
    on_evaluation: Callable[[], object] = lambda: None

    def read(self, trials: Sequence[tuple[CrowdModel, int]]) -> Floats:
        """A row of readings for each model and seed. It is NaN if the model is unstable."""

        def of_trial(trial: tuple[CrowdModel, int]) -> list[float]:
            model, seed = trial
            self.on_evaluation()
            try:
                return [value for gauge in self.gauges for value in gauge.simulated(model, self.dt, seed)]
            except UnstableError:
                return [math.nan] * len(self.recorded)

        return np.array(list((self.pool.map if self.pool else map)(of_trial, trials)))

    def outcome(self, model: CrowdModel, first_seed: int) -> Outcome:
        readings = self.read([(model, first_seed + seed) for seed in range(_SEEDS)]).mean(axis=0)
        cost = float(np.mean(self.misses(readings) ** 2))
        return Outcome(model, readings, math.inf if math.isnan(cost) else cost)

    def misses(self, readings: Floats) -> Floats:
        """In tolerances. Rounded, so that the last bits of a logarithm cannot reach the dynamics."""
        share, floor = np.transpose([_TOLERANCES[reading.measure] for reading in self.recorded])
        recorded = np.array([reading.value for reading in self.recorded])
        return (np.log((readings + floor) / (recorded + floor)) / share).round(6)

    @property
    def recorded(self) -> list[Reading]:
        return [reading for gauge in self.gauges for reading in gauge.recorded()]


def fit_flows(
    split: Split, on_paths: Solution, pool: Executor | None, on_evaluation: Callable[[], object]
) -> FlowSearch | None:
    """Go on from the fit to paths. None if no fitted recording has a jammed door."""
    gauges = find_gauges(split) if split.options.flow_stage else []
    if not gauges:
        return None
    cost = FlowCost([gauge for _, gauge in gauges], split.options.dt, pool, on_evaluation)
    seed = 1000 * split.options.seed
    before = cost.outcome(on_paths.model, seed)
    after = before
    if math.isfinite(before.cost):
        # Both ends are read with the same seeds, which have no part in the steps.
        after = min(
            before, cost.outcome(_descend(cost, on_paths, before, seed), seed), key=lambda end: end.cost
        )
    return FlowSearch(
        [(name, reading) for name, gauge in gauges for reading in gauge.recorded()], before, after
    )


def _descend(cost: FlowCost, on_paths: Solution, here: Outcome, seed: int) -> CrowdModel:
    unknowns = on_paths.unknowns

    def model_at(place: Floats) -> CrowdModel:
        return unknowns.model(_SMALL * np.sinh(place), on_paths.model)

    low, high, start = np.arcsinh(
        np.array([unknowns.low, unknowns.high, unknowns.point(on_paths.model)]) / _SMALL
    )
    place = start = start.round(6)
    slopes = np.zeros((len(here.readings), len(unknowns)))
    longest = _LONGEST_STEP
    for step in range(1, STEPS + 1):
        # Probe up in one step and down in the next, wherever the bounds allow.
        probes = np.full(len(unknowns), _PROBE if step % 2 else -_PROBE)
        probes = np.where((low <= place + probes) & (place + probes <= high), probes, -probes)
        own_seeds = seed + _SEEDS * step
        trials = [
            (model_at(moved), own_seeds + k % _SEEDS) for k, moved in enumerate(place + np.diag(probes))
        ]
        misses = cost.misses(here.readings)
        fresh = (cost.misses(cost.read(trials)) - misses).T / probes
        slopes = np.where(np.isnan(fresh), slopes, slopes + (fresh - slopes) / min(step, 4))

        gradient = slopes.T @ misses + (place - start) / _PULL**2
        hessian = slopes.T @ slopes + np.eye(len(unknowns)) / _PULL**2
        move = newton_step(
            gradient, hessian, np.maximum(low - place, -longest), np.minimum(high - place, longest)
        )
        if step > STEPS / 2:  # by now the misses are mostly noise, which shorter steps average out
            move = move / 2
        there = cost.outcome(model_at(place + move), own_seeds)
        if there.cost < 1.5 * here.cost:  # a rise that small may be luck
            place, here = place + move, there
        else:
            longest /= 2
    return here.model
