"""Test a fit on data that it has not seen: is it better than the best baseline, and how sure is that?"""

import math
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from typing import Any, NamedTuple

import numpy as np

from pedlib.calibration.baselines import Predictor
from pedlib.calibration.jackknife import margin
from pedlib.calibration.shooting import Window, map_windows
from pedlib.calibration.split import Split
from pedlib.errors import UnstableError
from pedlib.trajectories import Floats, Ints

_GROUPS = 8  # of people, which serve as samples if only one recording is tested
FEWEST_PEOPLE = 10  # for those groups to be different people
PLACEBOS = 19  # a gain that owes nothing to real neighbours tops them all one time in twenty
_MOST_UNSTABLE = 2 * PLACEBOS  # placebos that cannot be simulated, before we stop drawing others
_EXACT = 1e-6  # metres: smaller errors are rounding


class PlaceboGains(NamedTuple):
    """The gain on each placebo that could be simulated, and how many others could not."""

    gains: list[float]
    unstable: int


class HeldOutTest:
    """The distance between predicted and recorded position at each held-out sighting, for each predictor."""

    def __init__(
        self, split: Split, predictors: Mapping[str, Predictor | None], pool: Executor | None
    ) -> None:
        self.split, self.predictors, self.pool = split, predictors, pool
        self.distances = {name: self._distances(split.held_out, name) for name in predictors}
        self.recording = np.concatenate([np.full(len(w.rows), w.recording) for w in split.held_out])

    def errors(self, recording: int | None = None) -> dict[str, float | None]:
        """The mean distances in metres, pooled or of one recording. None for an unstable predictor."""
        chosen = slice(None) if recording is None else self.recording == recording
        return {name: None if d is None else float(d[chosen].mean()) for name, d in self.distances.items()}

    def errors_by_horizon(self) -> dict[str, list[float] | None]:
        """The same in classes of how far ahead the prediction looks."""
        lead = np.concatenate([window.lead_times for window in self.split.held_out])
        width = 1.0 if lead.max() > 2 else 0.25
        ends, member = np.unique(np.ceil(lead / width - 1e-9), return_inverse=True)
        return {"horizon": (ends * width).tolist()} | {
            name: None if distances is None else _means(distances, member).tolist()
            for name, distances in self.distances.items()
        }

    def errors_by_sample(self) -> dict[str, list[float] | None]:
        """The same for each sample, so that other fits to these data can be paired with this one."""
        sample, _ = self._samples()
        return {"sightings": np.bincount(sample).tolist()} | {
            name: None if distances is None else _means(distances, sample).tolist()
            for name, distances in self.distances.items()
        }

    def gain(self, random: np.random.Generator, may_claim: bool = True) -> dict[str, Any] | None:
        """The share of the best baseline's error that the fit removes, and what the evidence for it is.

        Without `may_claim`, the recording is such that no gain would show an interaction.
        """
        ours = self.distances["fitted"]
        if ours is None:
            return None
        rivals = {name: d for name, d in self.distances.items() if name != "fitted" and d is not None}
        best = min(rivals, key=lambda name: rivals[name].mean())
        theirs = rivals[best]

        sample, people = self._samples()
        sizes = np.bincount(sample)
        ratio, lowest, highest = ratio_interval(_means(ours, sample), _means(theirs, sample), sizes)
        value, low, high = 1 - ratio, 1 - highest, 1 - lowest

        # Forces can also gain by bending the routes or slowing the pace. They do that in a placebo too.
        placebos = self._placebo_gains(best, random) if low > 0 else PlaceboGains([], 0)
        if people < FEWEST_PEOPLE:
            verdict = "cannot tell"
        elif high < 0:
            verdict = "worse"
        elif any(value <= gain for gain in placebos.gains):
            verdict = "placebo"
        elif len(placebos.gains) < PLACEBOS:  # the interval includes 0, or too few could be simulated
            verdict = "cannot tell"
        else:
            verdict = "better" if may_claim else "cannot tell"
        return {
            "value": value,
            "low": low,
            "high": high,
            "baseline": best,
            "samples": len(sizes),
            "sample": "runs" if len(self.split.tested) > 1 else "groups of people",
            "people": people,
            "on_placebos": max(placebos.gains, default=None),
            "placebos": len(placebos.gains),
            "unstable_placebos": placebos.unstable,
            "suitable_data": may_claim,
            "verdict": verdict,
        }

    def _samples(self) -> tuple[Ints, int]:
        """For each sighting the sample that it belongs to, and how many people there are in all.

        Sightings of one person share their errors, and so do people who walk together. So the samples are
        whole runs or, within one run, equal groups of people in the order in which they passed.
        """
        persons = [
            np.concatenate(
                [part.table.person[w.rows] for w in self.split.held_out if w.recording == part.index]
            )
            for part in self.split.tested
        ]
        people = sum(len(np.unique(person)) for person in persons)
        if len(persons) > 1:
            return np.unique(self.recording, return_inverse=True)[1], people
        table, person = self.split.tested[0].table, persons[0]
        passing_time = (table.frame[table.first_row] + table.frame[table.last_row])[person]
        rank = np.argsort(np.lexsort((person, passing_time)))
        return rank * min(_GROUPS, len(rank)) // len(rank), people

    def _placebo_gains(self, baseline: str, random: np.random.Generator) -> PlaceboGains:
        """What the same two models differ by when no one meets their real neighbours.

        A placebo on which either is unstable is counted, and another is drawn in its place.
        """
        gains: list[float] = []
        unstable = 0
        while len(gains) < PLACEBOS and unstable < _MOST_UNSTABLE:
            windows = self.split.held_out_placebo(random)
            ours, theirs = self._distances(windows, "fitted"), self._distances(windows, baseline)
            if ours is None or theirs is None:
                unstable += 1
            else:
                gains.append(1 - _ratio(ours, theirs))
        return PlaceboGains(gains, unstable)

    def _distances(self, windows: Sequence[Window], name: str) -> Floats | None:
        predictor = self.predictors[name]
        if predictor is None or not windows:
            return None
        try:
            errors = map_windows(
                lambda window: window.errors(predictor[window.recording]), windows, self.pool
            )
        except UnstableError:
            return None
        return np.linalg.norm(np.concatenate(errors), axis=1)


def ratio_interval(ours: Floats, theirs: Floats, sizes: Ints) -> tuple[float, float, float]:
    """The ratio of two mean errors and the ends of its 95 % interval, from the mean errors of each sample.

    The interval is paired: the jackknife leaves each sample out of both errors at once.
    """
    without_each = [_ratio(ours, theirs, weights) for weights in sizes * (1 - np.eye(len(sizes)))]
    half = min(float(margin(np.log(without_each))), 20)  # as good as unbounded, but a file can hold it
    ratio = _ratio(ours, theirs, sizes)
    return ratio, ratio * math.exp(-half), ratio * math.exp(half)


def _ratio(ours: Floats, theirs: Floats, weights: np.ndarray | None = None) -> float:
    above, below = (max(float(np.average(errors, weights=weights)), _EXACT) for errors in (ours, theirs))
    return above / below


def _means(distances: Floats, group: Ints) -> Floats:
    return np.bincount(group, distances) / np.bincount(group)
