"""The result of a calibration, and its file format."""

import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from pedlib._support.checks import vectors
from pedlib._support.files import PathLike, atomic
from pedlib.calibration import describing
from pedlib.calibration.copying import faced_copying
from pedlib.errors import InputError
from pedlib.laws.law import AnyParameters, ForceLaw, LawParameters, stored_values
from pedlib.model import Parameters
from pedlib.scene import Obstacles

# Format 3 adds entries inside the results: the baselines that copy, the counts of placebos, and the chance
# level of the passing side. A fit in format 2 opens without them, since they cannot be made up,
# and is saved in format 2 again, so that its weaker verdict never passes for today's.
FORMAT_VERSION = 3


@dataclass(frozen=True, repr=False)
class Fit:
    """The result of :func:`pedlib.calibrate`. Print it for a summary.

    Attributes:
        parameters: The fitted model, ready for :func:`pedlib.simulate`.
        intervals: A 95 % interval for each free parameter. That of a strength is extended to 0 if it
            reaches what a placebo earns. The paper's method gives none.
        undetermined: The free parameters that the data do not pin down.
        active_bounds: "lower" or "upper" for each parameter that ended on a bound.
        stop_reason: Why the optimiser stopped on the longest windows.
        held_out_error: Mean distance in metres between predicted and recorded positions on unseen data, for
            ``fitted`` and the baselines ``tuned``, ``no_interaction``, ``constant_velocity``, ``paper``,
            ``own_speed``, ``stream_speed`` and ``blend``. None for one that is unstable. A fit that was saved
            before format 3 lacks the last three.
        error_by_horizon: The same in classes of prediction time, whose upper ends are under ``horizon``.
        history: For each stage of the search, the ``window`` length and the lowest ``cost`` after each
            evaluation. The cost can step up a little where the search changes to the true time step.
        desired_velocities: One for each stream or, if they were given so, for each person. Of a series,
            those of one run after another.
        stream_directions: By which people are assigned to streams; None for velocities by person.
        walls: Position and velocity of each fixed agent. A series has them under `series`.
        protocol: What was found and chosen on the way, such as the split and the numbers of windows.
        settings: The options of the calibration.
        data: The recording's name, checksum, size, unit and rate. Of a series, the totals.
        pedlib_version: The version that made the fit.
        gain: The share of the best ``baseline``'s error that the fit removes: its ``value``, and the ends
            ``low`` and ``high`` of a paired 95 % interval over so many ``samples``. ``on_placebos`` is the
            highest gain on so many ``placebos``, which are made only if ``low`` is above 0, and
            ``unstable_placebos`` counts others that could not be simulated. The ``verdict`` is "better",
            "worse", "cannot tell", or "placebo" if one of them gains as much. It is never "better" with
            fewer than 19 placebos, or without ``suitable_data``, which is false where routes bend. None if
            the fit is unstable on the unseen data, or was saved in format 1.
        crowd: :func:`pedlib.measures.crowd_statistics` of the ``recorded`` and the ``fitted`` crowd, on the
            unseen data.
        by_recording: For each tested recording its ``name``, ``held_out_error`` and ``crowd``.
        series: For each run of a series, its entries of `data`, its ``role`` ("fit", "test" or "split"), and
            its own ``desired_velocities``, ``stream_directions`` and ``walls``. Empty for one recording.
        desired_speed: The ``value``, ``low`` and ``high`` of a series' common desired speed, in m/s.
        law: The name of the force law. A written law is saved with its formula, as ``parameters.law``.
        warnings: What limits this result, in sentences.
        error_by_sample: `held_out_error` for each sample of the gain's interval, and its ``sightings``.
    """

    parameters: AnyParameters
    intervals: dict[str, tuple[float, float]]
    undetermined: list[str]
    active_bounds: dict[str, str]
    stop_reason: str
    held_out_error: dict[str, float | None]
    error_by_horizon: dict[str, list[float] | None]
    history: list[dict[str, Any]]
    desired_velocities: list[list[float]]
    stream_directions: list[list[float]] | None
    walls: list[list[float]]
    protocol: dict[str, Any]
    settings: dict[str, Any]
    data: dict[str, Any]
    pedlib_version: str
    gain: dict[str, Any] | None = None
    crowd: dict[str, Any] | None = None
    by_recording: list[dict[str, Any]] = field(default_factory=list)
    series: list[dict[str, Any]] = field(default_factory=list)
    desired_speed: dict[str, float] | None = None
    law: str = "paper"
    warnings: list[str] = field(default_factory=list)
    error_by_sample: dict[str, list[float] | None] | None = None

    def __repr__(self) -> str:
        return describing.as_text(*self._summary())

    def _repr_html_(self) -> str:
        return describing.as_html(*self._summary())

    def _summary(self) -> tuple[list[str], list[pd.DataFrame], list[str]]:
        tables = [self.parameter_table(), self.run_table() if self.series else self.horizon_table()]
        if self.crowd:
            tables.append(self.crowd_table())
        return [self.headline, *(f"Warning: {warning}" for warning in self.warnings)], tables, self.notes

    @property
    def headline(self) -> str:
        """Whether the fit predicts better than the baselines, and if that is not shown, what to try."""
        if self.gain is not None:
            advice = describing.advice(self.settings, self.protocol, self.gain)
            return describing.conclusion(self.gain, self.held_out_error, advice)
        if self.held_out_error["fitted"] is None:
            return "The fit could not be tested, as it is unstable on the unseen data. Try a smaller dt."
        return (
            f"This fit has a held-out error of {self.held_out_error['fitted']:.3f} m, but was not tested "
            "against the tuned baseline or a placebo. Calibrate again to learn whether it has a real gain."
        )

    @property
    def notes(self) -> list[str]:
        """What was fitted to what and how the search ended, in sentences."""
        notes = describing.protocol_notes(self.data, self.protocol, self.series)
        if isinstance(self.parameters, LawParameters):
            notes.insert(0, f"Force law: {self.law}.")
        return [*notes, f"Optimiser: {self.stop_reason}."]

    @property
    def beats_baselines(self) -> bool:
        """Whether the evidence supports a gain over the best baseline. See `gain`."""
        return self.gain is not None and self.gain["verdict"] == "better"

    @property
    def obstacles(self) -> Obstacles | None:
        """The walls with which the parameters were fitted, ready for :func:`pedlib.simulate`.

        None for a series, whose runs each have their own ``walls`` in `series`.
        """
        return stored_walls(self.walls)

    def parameter_table(self) -> pd.DataFrame:
        """The parameters with their intervals and flags, as text."""
        rows = {}
        for name in self.parameters.ranges:
            flags = [] if name in self.settings["free"] else ["fixed"]
            if name in self.undetermined:
                flags.append("undetermined")
            if name in self.active_bounds:
                flags.append(f"at its {self.active_bounds[name]} bound")
            if earned := round((self.protocol.get("strengths_on_placebo") or {}).get(name, 0), 2):
                flags.append(f"a placebo earns {earned:.2f}")
            interval = " to ".join(f"{end:z.3f}" for end in self.intervals.get(name, ()))
            rows[name] = f"{getattr(self.parameters, name):z.3f}", interval, ", ".join(flags)
        if self.desired_speed:
            interval = " to ".join(f"{self.desired_speed[end]:z.3f}" for end in ("low", "high"))
            rows["desired speed"] = f"{self.desired_speed['value']:.3f}", interval, "m/s, in all runs"
        if isinstance(self.parameters, Parameters):
            rows["reference_size"] = f"{self.parameters.reference_size:g}", "", "the N of 1/N"
        return pd.DataFrame.from_dict(rows, orient="index", columns=["value", "95 % interval", "note"])

    def horizon_table(self) -> pd.DataFrame:
        """The held-out errors in metres, by how far ahead the prediction looks."""
        horizons = [f"{horizon:g} s" for horizon in self.error_by_horizon["horizon"] or []]
        table = pd.DataFrame(self.error_by_horizon, horizons, self._predictors(), dtype=float)
        table.loc["all"] = pd.Series(self.held_out_error, dtype=float)
        return table.rename(columns=describing.LABELS).rename_axis(columns="error (m) at")

    def run_table(self) -> pd.DataFrame:
        """The held-out errors in metres, for each tested recording and pooled."""
        rows = [*(run["held_out_error"] for run in self.by_recording), self.held_out_error]
        names = [*describing.distinct([run["name"] for run in self.by_recording]), "all"]
        table = pd.DataFrame(rows, names, self._predictors(), dtype=float)
        return table.rename(columns=describing.LABELS).rename_axis(columns="error (m) in")

    def _predictors(self) -> list[str]:
        return [name for name in describing.LABELS if name in self.held_out_error]

    def crowd_table(self) -> pd.DataFrame:
        """The fitted crowd beside the recorded one, as text."""
        crowds = self.crowd or {}
        truth = "synthetic data" if self.data["synthetic"] else "recorded"
        columns = {truth: crowds.get("recorded"), "fitted": crowds.get("fitted")}
        return pd.DataFrame({name: describing.crowd_column(crowd) for name, crowd in columns.items()})

    def to_json(self) -> str:
        """The whole fit as versioned JSON."""
        version = FORMAT_VERSION if faced_copying(self.held_out_error) else 2
        stored = {"format_version": version, "beats_baselines": self.beats_baselines} | asdict(self)
        stored["parameters"] = stored_values(self.parameters)
        if isinstance(self.parameters, LawParameters):
            law = self.parameters.law
            stored["formula"] = {"parameters": law.declared, "lines": law.formula}
        return json.dumps(stored, indent=1, allow_nan=False)

    def save(self, path: PathLike) -> None:
        """Write the fit to a JSON file, whole or not at all."""
        with atomic(path) as scratch:
            scratch.write_text(self.to_json() + "\n", encoding="utf-8")

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Read a fit that :meth:`save` or ``pedlib calibrate`` wrote, in this or any earlier release."""
        remedy = "Give a file written by Fit.save or `pedlib calibrate --out`."
        try:
            stored = json.loads(Path(path).read_bytes())
        except (OSError, ValueError) as error:
            raise InputError(f"Cannot read a fit from {path}: {error}. {remedy}") from None
        version = stored.get("format_version") if isinstance(stored, dict) else None
        if type(version) is not int or version < 1:
            raise InputError(f"{path} has no format_version, so it is no saved fit. {remedy}")
        if version > FORMAT_VERSION:
            raise InputError(f"{path} has format version {version}, from a newer pedlib. Upgrade pedlib.")
        try:
            if version == 1:
                stored = _from_format_1(stored)
            stored.setdefault("error_by_sample", None)
            values = {each.name: stored[each.name] for each in fields(cls)}
            intervals = {name: (float(low), float(high)) for name, (low, high) in values["intervals"].items()}
            values.update(parameters=_stored_parameters(stored), intervals=intervals)
            fit = cls(**values)
            fit._check_whole()
        except (KeyError, IndexError, TypeError, ValueError, AttributeError) as error:
            raise InputError(f"{path} is damaged ({type(error).__name__}: {error}). {remedy}") from None
        return fit

    def _check_whole(self) -> None:
        """Use every part once, so that a damaged file fails when it is loaded and not later."""
        for name in ("fitted", "no_interaction", "constant_velocity", "paper"):
            self.held_out_error[name], self.error_by_horizon[name]
        repr(self), self.horizon_table(), self.run_table(), self.obstacles
        for run in [vars(self), *self.series]:
            vectors("desired_velocities", run["desired_velocities"])


def save_fits(fits: Mapping[str, Fit], folder: PathLike) -> Path:
    """Save each fit as `NAME.json`, and return the path at which their report belongs.

    An earlier report is removed first, so that at no moment it stands beside a fit that it does not describe.
    """
    report = Path(folder) / "report.html"
    for name, fit in fits.items():
        with atomic(report.with_name(f"{name}.json")) as scratch:
            scratch.write_text(fit.to_json() + "\n", encoding="utf-8")
            with suppress(IsADirectoryError, PermissionError):  # writing the report will say so
                report.unlink(missing_ok=True)
    return report


def _stored_parameters(stored: dict[str, Any]) -> AnyParameters:
    """A written law comes back from its formula, which is read as arithmetic and never run as code."""
    if stored["law"] == "paper" and "formula" not in stored:
        return Parameters(**{each.name: stored["parameters"][each.name] for each in fields(Parameters)})
    law = ForceLaw(stored["law"], stored["formula"]["parameters"], stored["formula"]["lines"])
    return LawParameters(law, stored["parameters"])


def stored_walls(rows: list[list[float]]) -> Obstacles | None:
    """The fixed agents of a fit's `walls`."""
    return Obstacles(*np.hsplit(np.array(rows), 2)) if rows else None


def _from_format_1(stored: dict[str, Any]) -> dict[str, Any]:
    """Format 1 held one recording, and had no tuned baseline, gain or crowd. All that it had is kept."""
    tested = {"name": stored["data"]["name"], "held_out_error": stored["held_out_error"], "crowd": None}
    return stored | {
        "gain": None,
        "crowd": None,
        "by_recording": [tested],
        "series": [],
        "desired_speed": None,
        "law": "paper",
        "warnings": [],
    }
