"""Test a fit on data that it has not seen: is it better than the best baseline, and how sure is that?"""

from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.random import Generator

from pedlib.calibration.split import Split
from pedlib.calibration.windows import Predictor, distances
from pedlib.trajectories import Floats, Ints
from pedlib.validation.baselines import ByPredictor
from pedlib.validation.jackknife import Estimate, ratio_interval
from pedlib.validation.placebo_tests import PLACEBOS, PlaceboGains, gains_on_placebos

Outcome = Literal["better", "worse", "cannot tell", "placebo"]
Distances = dict[str, Floats | None]  # for each predictor, how far off it is at each sighting

_GROUPS = 8  # of people, which serve as samples if only one recording is tested
FEWEST_PEOPLE = 10  # for those groups to be different people
FEWEST_RUNS = 3  # for an interval of any use: with two, it is 13 standard errors to each side


class Errors(ByPredictor[float]):
    """Mean distances in metres between predicted and recorded positions, as a :class:`ByPredictor`."""


class ErrorsByHorizon(ByPredictor[list[float]]):
    """Lists of :class:`Errors`, in classes of how far ahead the prediction looks.

    Attributes:
        horizon: The upper end of each class, in seconds.
    """

    horizon: list[float]


class ErrorsBySample(ByPredictor[list[float]]):
    """Lists of :class:`Errors`, by sample of the gain's interval, so that two fits can be paired.

    Attributes:
        sightings: How many each sample has.
    """

    sightings: list[int]


class Gain(Estimate):
    """The share of the best baseline's error that a fit removes, and the evidence for it.

    Attributes:
        value: That share. It is 1 for a perfect fit, and below 0 for one that is worse than the baseline.
        low: The lower end of its paired 95 % interval.
        high: The upper end.
        baseline: The best baseline, by its name in :class:`ByPredictor`.
        samples: How many samples the interval rests on.
        sample: What they are: "runs" or "groups of people".
        people: How many people were held out.
        on_placebos: The highest gain on the placebos. They are made only if `low` is above 0.
        placebos: How many placebos counted. None in a fit from an earlier release.
        unstable_placebos: How many others could not be simulated.
        suitable_data: False where routes bend, so that no gain would show an interaction.
        verdict: "better", "worse", "cannot tell", or "placebo" if one of them gains as much. It is never
            "better" with fewer than 19 placebos, or without `suitable_data`.
    """

    baseline: str
    samples: int
    sample: str
    people: int
    on_placebos: float | None
    placebos: int | None = None
    unstable_placebos: int | None = None
    suitable_data: bool = True
    verdict: Outcome


@dataclass(frozen=True)
class HeldOutTest:
    """The errors of a fit and its baselines on unseen data, and the verdict."""

    errors: Errors
    by_recording: dict[int, Errors]
    by_horizon: ErrorsByHorizon
    by_sample: ErrorsBySample
    gain: Gain | None  # None if the fit is unstable there


def run_held_out_test(
    split: Split,
    fitted: Predictor,
    baselines: Mapping[str, Predictor | None],
    random: Generator,
    pool: Executor | None,
) -> HeldOutTest:
    """Let the fit and each baseline predict the held-out windows."""
    predictors = {"fitted": fitted, **baselines}
    missed_by = {name: distances(predictor, split.held_out, pool) for name, predictor in predictors.items()}

    recording = np.concatenate([np.full(len(window.rows), window.recording) for window in split.held_out])
    lead = np.concatenate([window.lead_times for window in split.held_out])
    width = 1.0 if lead.max() > 2 else 0.25  # of a class, in seconds
    ends, horizon = np.unique(np.ceil(lead / width - 1e-9), return_inverse=True)
    sample = _samples(split, recording)
    by_sample = ErrorsBySample(sightings=np.bincount(sample).tolist(), **_means_by(sample, missed_by))

    errors = _mean_errors(missed_by, slice(None))
    return HeldOutTest(
        errors=errors,
        by_recording={part.index: _mean_errors(missed_by, recording == part.index) for part in split.tested},
        by_horizon=ErrorsByHorizon(horizon=(ends * width).tolist(), **_means_by(horizon, missed_by)),
        by_sample=by_sample,
        gain=None if errors.fitted is None else _gain(split, predictors, errors, by_sample, random, pool),
    )


def _gain(
    split: Split,
    predictors: Mapping[str, Predictor | None],
    errors: Errors,
    by_sample: ErrorsBySample,
    random: Generator,
    pool: Executor | None,
) -> Gain:
    rivals = [name for name, error in errors.items() if name != "fitted" and error is not None]
    best = min(rivals, key=lambda name: errors[name])
    ratio = ratio_interval(
        np.array(by_sample.fitted), np.array(by_sample[best]), np.array(by_sample.sightings)
    )
    gain = Estimate(value=1 - ratio.value, low=1 - ratio.high, high=1 - ratio.low)

    placebos = PlaceboGains(gains=[], unstable=0)
    if gain.low > 0:
        placebos = gains_on_placebos(split, predictors["fitted"], predictors[best], random, pool)

    people = sum(len(np.unique(person)) for person in _held_out_people(split))
    suitable_data = not any(concern.prevents for concern in split.concerns)
    return Gain(
        **gain,
        baseline=best,
        samples=len(by_sample.sightings),
        sample="runs" if len(split.tested) > 1 else "groups of people",
        people=people,
        on_placebos=max(placebos.gains, default=None),
        placebos=len(placebos.gains),
        unstable_placebos=placebos.unstable,
        suitable_data=suitable_data,
        verdict=_verdict(gain, placebos.gains, people, suitable_data),
    )


def _verdict(gain: Estimate, on_placebos: list[float], people: int, suitable_data: bool) -> Outcome:
    if people < FEWEST_PEOPLE:
        return "cannot tell"
    if gain.high < 0:
        return "worse"
    if gain.low <= 0:
        return "cannot tell"
    if any(gain.value <= other for other in on_placebos):
        return "placebo"
    if len(on_placebos) < PLACEBOS or not suitable_data:
        return "cannot tell"
    return "better"


def _samples(split: Split, recording: Ints) -> Ints:
    """For each sighting, the sample that it belongs to.

    Sightings of one person share their errors, and so do people who walk together. So the samples are
    whole runs or, within one run, equal groups of people in the order in which they passed.
    """
    if len(split.tested) > 1:
        _, run = np.unique(recording, return_inverse=True)
        return run
    (part,) = split.tested
    (person,) = _held_out_people(split)
    table = part.table
    passing_time = (table.frame[table.first_row] + table.frame[table.last_row])[person]
    rank = np.argsort(np.lexsort((person, passing_time)))
    return rank * min(_GROUPS, len(rank)) // len(rank)


def _held_out_people(split: Split) -> list[Ints]:
    """For each tested recording, the person of each held-out sighting."""
    people = []
    for part in split.tested:
        rows = np.concatenate([window.rows for window in split.held_out if window.recording == part.index])
        people.append(part.table.person[rows])
    return people


def _mean_errors(missed_by: Distances, chosen: slice | np.ndarray) -> Errors:
    return Errors(**{name: None if d is None else float(d[chosen].mean()) for name, d in missed_by.items()})


def _means_by(group: Ints, missed_by: Distances) -> dict[str, Any]:
    sizes = np.bincount(group)
    return {
        name: None if d is None else (np.bincount(group, d) / sizes).tolist() for name, d in missed_by.items()
    }
