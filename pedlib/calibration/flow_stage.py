"""The last stage of a calibration on floors with exits: fit the flows, jams and spacing of whole crowds.

A law that predicts paths best for a few seconds can still let too few through a door, since small errors in
each meeting add up over a minute. So we let crowds run from nothing but their floor, read the gauges of
`gauges.py` in run and recording alike, and move the fit until they agree. The loss on paths stays in the
cost, so that the fit moves where the paths mind least.

Whole runs are chaotic, and their exact gradient would show only that. So this stage takes Gauss-Newton steps
in which the gauges' slopes are wide finite differences, averaged over the steps and over new starting places.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pedlib.calibration.crowd_model import CrowdModel
from pedlib.calibration.gauges import Door, Gauge, Reading, find_gauge
from pedlib.calibration.gauss_newton import linearised
from pedlib.calibration.multiple_shooting import ShootingCost
from pedlib.calibration.optimiser import Optimiser, Solution, newton_step
from pedlib.calibration.split import Split
from pedlib.calibration.unknowns import Unknowns
from pedlib.errors import UnstableError
from pedlib.trajectories import Floats

STEPS = 10
_REMEMBERED = 3  # steps over which slopes are averaged
_EXACT = 1e-4  # m²: a lower loss on paths, as of synthetic data, does not make them weigh more
_SEEDS = 4  # runs that are averaged where a step begins
# Unknowns move by their logarithm, roughly, so these lengths are shares of their values.
_PROBE = 0.2
_LONGEST_STEP = 0.4
_PULL = 1.0  # moving so far from the fit to paths costs as much as missing one reading by its tolerance
_PATHS = 0.2  # this rise of the loss on paths, as a share, costs as much as missing all readings so
_FOR_THE_HESSIAN = 16  # windows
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
    """A model, and how it does. Whatever is unstable is infinite."""

    model: CrowdModel
    readings: Floats  # of the gauges, in its runs
    miss: float  # their root mean square distance from the recorded ones, in tolerances
    path_loss: float
    cost: float


@dataclass(frozen=True, eq=False)
class FlowSearch:
    gauges: list[tuple[str, Gauge]]  # each with the name of its recording
    before: Outcome
    after: Outcome

    @property
    def recorded(self) -> list[tuple[str, Reading]]:
        return [(name, reading) for name, gauge in self.gauges for reading in gauge.recorded()]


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
    """The sum of the gauges' squared misses, in tolerances, plus a weight times the loss on paths."""

    gauges: Sequence[Gauge]
    dt: float
    paths: ShootingCost
    weight: float
    on_evaluation: Callable[[], object]

    def outcome(self, model: CrowdModel, first_seed: int) -> Outcome:
        readings = self.read([(model, first_seed + seed) for seed in range(_SEEDS)]).mean(axis=0)
        squares = math.fsum(np.nan_to_num(self.misses(readings) ** 2, nan=math.inf, posinf=math.inf))
        try:
            loss = self.paths.value(model)
        except UnstableError:
            loss = math.inf
        return Outcome(
            model, readings, math.sqrt(squares / len(readings)), loss, squares + self.weight * loss
        )

    def read(self, trials: Sequence[tuple[CrowdModel, int]]) -> Floats:
        """A row of readings for each model and seed. It is NaN if the model is unstable."""

        def of_trial(trial: tuple[CrowdModel, int]) -> list[float]:
            model, seed = trial
            self.on_evaluation()
            try:
                return [value for gauge in self.gauges for value in gauge.simulated(model, self.dt, seed)]
            except UnstableError:
                return [math.nan] * len(self.recorded)

        pool = self.paths.pool
        return np.array(list((pool.map if pool else map)(of_trial, trials)))

    def misses(self, readings: Floats) -> Floats:
        """In tolerances. Rounded, so that the last bits of a logarithm cannot reach the dynamics."""
        share, floor = np.transpose([_TOLERANCES[reading.measure] for reading in self.recorded])
        recorded = np.array([reading.value for reading in self.recorded])
        return (np.log((readings + floor) / (recorded + floor)) / share).round(6)

    def path_terms(self, unknowns: Unknowns, model: CrowdModel) -> tuple[Floats, Floats]:
        """Half the gradient and half the Gauss-Newton Hessian of the weighted loss on paths."""
        try:
            gradient = np.nan_to_num(unknowns.gradient(self.paths.value_and_gradient(model)))
            _, hessians = linearised(self.paths.thinned(_FOR_THE_HESSIAN), unknowns, model, central=False)
        except UnstableError:
            return np.zeros(len(unknowns)), np.zeros((len(unknowns), len(unknowns)))
        return self.weight / 2 * gradient, self.weight / 2 * hessians.sum(axis=0)

    @property
    def recorded(self) -> list[Reading]:
        return [reading for gauge in self.gauges for reading in gauge.recorded()]


def fit_flows(split: Split, on_paths: Solution, optimiser: Optimiser) -> FlowSearch | None:
    """Go on from the fit to paths. None if no fitted recording has a jammed door."""
    gauges = find_gauges(split) if split.options.flow_stage else []
    if not gauges:
        return None
    readings = sum(len(gauge.recorded()) for _, gauge in gauges)
    weight = readings / (_PATHS * max(on_paths.minimum.cost, _EXACT))
    cost = FlowCost(
        [gauge for _, gauge in gauges], split.dt, optimiser.last_cost, weight, optimiser.on_evaluation
    )

    # Both ends are read with the same seeds, which have no part in the steps.
    seed = 1000 * split.options.seed
    before = after = cost.outcome(on_paths.model, seed)
    if math.isfinite(before.cost):
        after = cost.outcome(_descend(cost, on_paths.unknowns, before, seed), seed)
    return FlowSearch(gauges, before, after if after.cost < before.cost else before)


def _descend(cost: FlowCost, unknowns: Unknowns, here: Outcome, seed: int) -> CrowdModel:
    def model_at(place: Floats) -> CrowdModel:
        return unknowns.model(_SMALL * np.sinh(place), here.model)

    points = np.array([unknowns.low, unknowns.high, unknowns.point(here.model)])
    low, high, start = np.arcsinh(points / _SMALL).round(6)
    place = start
    slopes = np.zeros((len(here.readings), len(unknowns)))
    longest = _LONGEST_STEP
    for step in range(1, STEPS + 1):
        first_seed = seed + _SEEDS * step
        probes = np.clip(place + _PROBE * np.array([np.eye(len(place)), -np.eye(len(place))]), low, high)
        trials = [
            (model_at(probe), first_seed + k % _SEEDS) for side in probes for k, probe in enumerate(side)
        ]
        above, below = np.split(cost.misses(cost.read(trials)), 2)
        fresh = (above - below).T / np.diag(probes[0] - probes[1])
        slopes = np.where(np.isnan(fresh), slopes, slopes + (fresh - slopes) / min(step, _REMEMBERED))

        misses = cost.misses(here.readings)
        stretch = _SMALL * np.cosh(place)  # of a point, for each unit of place
        by_point, curvature = cost.path_terms(unknowns, here.model)
        gradient = slopes.T @ misses + stretch * by_point + (place - start) / _PULL**2
        hessian = slopes.T @ slopes + np.outer(stretch, stretch) * curvature + np.eye(len(place)) / _PULL**2
        move = newton_step(
            gradient, hessian, np.maximum(low - place, -longest), np.minimum(high - place, longest)
        )
        if step > STEPS / 2:  # by now the misses are mostly noise, which shorter steps average out
            move = move / 2

        there = cost.outcome(model_at(place + move), first_seed)
        if there.cost < here.cost + len(misses) / 2:  # a rise that small may be luck
            place, here = place + move, there
        else:
            longest /= 2
    return here.model
