"""Fit several force laws to the same recordings, and set the results side by side."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pedlib._support.files import PathLike, check_writable
from pedlib.calibration import describing
from pedlib.calibration.calibrate import calibrate
from pedlib.calibration.copying import faced_copying
from pedlib.calibration.held_out import ratio_interval
from pedlib.calibration.result import Fit, save_fits
from pedlib.errors import InputError
from pedlib.laws.lookup import SHIPPED, LawOption, find_law
from pedlib.model import PAPER_FREE
from pedlib.trajectories import OneOrSeveral

_DENSITIES = (1, 2, 3)  # people per m², at which the table gives the speed
_ANSWERS = {"better": "yes", "worse": "no", "placebo": "so do placebos", "cannot tell": "cannot tell"}
_OF_ONE_LAW = ("law", "free", "start", "bounds", "reference", "sigma2", "method")


def compare(
    recording: OneOrSeveral,
    *,
    test: OneOrSeveral = (),
    laws: Sequence[LawOption] = SHIPPED,
    save_to: PathLike | None = None,
    **options: Any,
) -> "Comparison":
    """Calibrate each law on the same recordings. All fit tau and the desired velocities, the paper's too.

    Args:
        recording: As in :func:`pedlib.calibrate`.
        test: As in :func:`pedlib.calibrate`.
        laws: Each as `law` of :func:`pedlib.calibrate`.
        save_to: A folder in which each fit is saved, as ``NAME.json``, as soon as it is done.
        **options: Others of :func:`pedlib.calibrate` that suit every law, such as `walls` and `dt`.
    """
    if isinstance(laws, str) or not isinstance(laws, Sequence) or not laws:
        raise InputError(f"laws must list one or more laws, such as ['paper', 'anticipating'], not {laws!r}.")
    if refused := [name for name in _OF_ONE_LAW if name in options]:
        raise InputError(
            f"compare takes no {refused[0]}, as that belongs to one law. Calibrate each law by itself, and "
            "give the fits to pedlib.Comparison."
        )
    written = [find_law(law) for law in laws]
    names = [law.name if law else "paper" for law in written]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise InputError(f"Two laws are called {repeated[0]}. Drop one, or rename its function.")
    if save_to is not None:
        check_writable(save_to)
    if options.get("streams") is None:
        options = {"desired_velocities": "fit"} | options

    fits = {}
    for name, law in zip(names, written, strict=True):
        free = law.fittable if law else [*PAPER_FREE, "tau"]
        fits[name] = calibrate(recording, test=test, law=law, free=free, **options)
        if save_to is not None:
            save_fits({name: fits[name]}, save_to)
    return Comparison(fits)


@dataclass(frozen=True, repr=False)
class Comparison:
    """The result of :func:`pedlib.compare`. Print it for a summary.

    Attributes:
        fits: By name, fits that were tested on the same data. Saved ones will do.
    """

    fits: Mapping[str, Fit]

    def __post_init__(self) -> None:
        fits = list(self.fits.values()) if isinstance(self.fits, Mapping) else []
        if not fits or not all(isinstance(fit, Fit) for fit in fits):
            raise InputError("fits must be a dictionary such as {'mine': fit, 'saved': Fit.load(path)}.")
        if not all(fit.error_by_sample for fit in fits):
            raise InputError(
                "A fit that was saved without error_by_sample cannot be compared. Calibrate again."
            )
        tests = [
            ([run["rows_sha256"] for run in fit.series or [fit.data]], _by_sample(fit, "sightings"))
            for fit in self.fits.values()
        ]
        if any(each != tests[0] for each in tests):
            raise InputError(
                "These fits were not tested on the same sightings, so their errors cannot be compared. "
                "Calibrate them with the same recordings, in the same order, and the same windows."
            )

    def __repr__(self) -> str:
        return describing.as_text(self._first_lines(), [self.table()], self.notes)

    def _repr_html_(self) -> str:
        return describing.as_html(self._first_lines(), [self.table()], self.notes)

    def _first_lines(self) -> list[str]:
        return [self.headline, *(f"Warning: {warning}" for warning in self.warnings)]

    @property
    def first(self) -> Fit:
        """One of the fits, for what they all share: the data, and the recorded crowd."""
        return next(iter(self.fits.values()))

    def ratio(self, name: str, over: str | None = None) -> dict[str, float] | None:
        """One law's held-out error over another's, or by default over the tuned baseline's.

        Each fit has a tuned baseline, and these differ if only some have walls. The best serves for all.

        Returns:
            The ``value``, and the ends ``low`` and ``high`` of its paired 95 % interval. None if either
            side is unstable.
        """
        if over is not None:
            return self._over(name, _by_sample(self._fit(over), "fitted"))
        return self._over(name, _by_sample(self._best_at("tuned"), "tuned"))

    def over_best_baseline(self, name: str) -> dict[str, float] | None:
        """One law's held-out error over the lowest of any fit's baselines, in the form of :meth:`ratio`."""
        baseline = self._best_baseline()
        return self._over(name, _by_sample(self._best_at(baseline), baseline))

    def _fit(self, name: str) -> Fit:
        if name not in self.fits:
            raise InputError(f"There is no law {name!r}. Choose from {', '.join(self.fits)}.")
        return self.fits[name]

    def _over(self, name: str, theirs: list[float] | None) -> dict[str, float] | None:
        ours = _by_sample(self._fit(name), "fitted")
        if ours is None or theirs is None:
            return None
        ends = ratio_interval(np.array(ours), np.array(theirs), np.array(_by_sample(self.first, "sightings")))
        return dict(zip(("value", "low", "high"), ends, strict=True))

    def _best_at(self, baseline: str) -> Fit:
        """The fit whose version of this baseline has the lowest error."""
        return min(self.fits.values(), key=lambda fit: _error(fit, baseline))

    def _best_baseline(self) -> str:
        return min(describing.IN_A_SENTENCE, key=lambda baseline: _error(self._best_at(baseline), baseline))

    @property
    def headline(self) -> str:
        """Which law predicts best, and whether the data can tell it from the baselines and from the rest."""
        best, *others = sorted(self.fits, key=lambda name: _error(self.fits[name], "fitted"))
        ratio = self.over_best_baseline(best)
        if ratio is None:
            return "The laws could not be compared, as they or the baseline are unstable. Try a smaller dt."
        verdict = (
            "beats the baselines" if self._answer(best) == "yes" else "is not shown to beat the baselines"
        )
        words = [
            f"The {_law(best)} {'has the lowest error, and ' * bool(others)}{verdict}: on unseen data its "
            f"error is {_interval(ratio)} times that of the best baseline "
            f"({describing.IN_A_SENTENCE[self._best_baseline()]})."
        ]
        if ratio["high"] < 1 and self._answer(best) != "yes":  # a gain, which something else casts doubt on
            words.append(self.fits[best].headline)
        if others and (over_next := self.ratio(best, over=others[0])):
            clear = "It is clearly better than" if over_next["high"] < 1 else "The data cannot tell it from"
            words.append(f"{clear} the {_law(others[0])}, at {_interval(over_next)} times that one's error.")
        return " ".join(words)

    def _answer(self, name: str) -> str:
        """Whether a law passes its own fair test, and also beats the baseline that all are held against."""
        gain, ratio = self.fits[name].gain, self.over_best_baseline(name)
        if gain is None or ratio is None:
            return describing.UNAVAILABLE
        errors = self.fits[name].held_out_error
        if gain["verdict"] == "better" and (ratio["high"] >= 1 or not faced_copying(errors)):
            return "cannot tell"
        return _ANSWERS[gain["verdict"]]

    @property
    def warnings(self) -> list[str]:
        """Those of the fits, each once, and with the law's name unless all have it."""
        return list(
            dict.fromkeys(
                warning
                if all(warning in each.warnings for each in self.fits.values())
                else f"{name}: {warning}"
                for name, fit in self.fits.items()
                for warning in fit.warnings
            )
        )

    @property
    def notes(self) -> list[str]:
        """What the laws were fitted to, in sentences."""
        first, baseline = self.first, self._best_baseline()
        notes = describing.protocol_notes(first.data, first.protocol, first.series)[:2]
        if first.gain is not None:
            notes.append(
                f"The best baseline's error is {_error(self._best_at(baseline), baseline):.3f} m. The ratios "
                f"have paired 95 % intervals, with {first.gain['samples']} {first.gain['sample']} as the "
                "samples. To beat the baselines, a law must clearly beat the best, and gain less on placebos."
            )
        return notes

    def table(self) -> pd.DataFrame:
        """Each law's error and crowd beside the recorded crowd, as text."""
        columns = {}
        for name, fit in self.fits.items():
            error = fit.held_out_error["fitted"]
            columns[name] = {
                "error on unseen data (m)": describing.UNAVAILABLE if error is None else f"{error:.3f}",
                "over the tuned baseline's": _interval(self.ratio(name)),
                "over the best baseline's": _interval(self.over_best_baseline(name)),
                "beats the baselines": self._answer(name),
            } | _crowd_rows(fit, "fitted")
        table = pd.DataFrame(columns)
        truth = "synthetic data" if self.first.data["synthetic"] else "recorded"
        table.insert(0, truth, pd.Series(_crowd_rows(self.first, "recorded")), allow_duplicates=True)
        return table.fillna("")

    def to_json(self) -> str:
        """The ``headline``, and under ``laws`` each fit, with ``over_tuned`` and ``over_best_baseline``."""
        laws = {
            name: {"over_tuned": self.ratio(name), "over_best_baseline": self.over_best_baseline(name)}
            | json.loads(fit.to_json())
            for name, fit in self.fits.items()
        }
        return json.dumps({"headline": self.headline, "warnings": self.warnings, "laws": laws}, indent=1)


def _law(name: str) -> str:
    return "paper's law" if name == "paper" else f"{name} law"


def _by_sample(fit: Fit, key: str) -> list[float] | None:
    return (fit.error_by_sample or {})[key]


def _error(fit: Fit, predictor: str) -> float:
    error = fit.held_out_error.get(predictor)  # a fit from an earlier release has fewer baselines
    return np.inf if error is None else error


def _interval(ratio: Mapping[str, float] | None) -> str:
    if ratio is None:
        return describing.UNAVAILABLE
    value, low, high = (
        f"{ratio[end]:.2f}" if ratio[end] < 100 else "over 100" for end in ("value", "low", "high")
    )
    return f"{value} ({low} to {high})"


def _crowd_rows(fit: Fit, which: str) -> dict[str, str]:
    crowd = (fit.crowd or {}).get(which)
    rows = describing.crowd_column(crowd)
    curve = crowd["speed_by_density"] if crowd else {"density": []}
    for density in _DENSITIES:
        reached = curve["density"] and curve["density"][0] <= density <= curve["density"][-1]
        speed = f"{np.interp(density, curve['density'], curve['speed']):.2f}" if reached else "not reached"
        rows[f"speed at {density} per m² (m/s)"] = speed if crowd else describing.UNAVAILABLE
    return rows
