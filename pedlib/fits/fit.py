"""The result of a calibration."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from pedlib._support.checks import vectors
from pedlib._support.files import PathLike, atomic
from pedlib._support.geometry import as_area
from pedlib._support.records import Interval, as_declared, check_complete, field_types
from pedlib.calibration.goals import median_speed
from pedlib.calibration.rooms import RecordedRoom
from pedlib.errors import Caveat, InputError, code_of
from pedlib.fits import display, storage, wording
from pedlib.fits.records import (
    FlowStage,
    Member,
    Protocol,
    Provenance,
    RecordingResult,
    Settings,
    Stage,
    StoredRoom,
)
from pedlib.law_interface import AnyParameters
from pedlib.scene import Obstacles, Room
from pedlib.validation.baselines import LABELS
from pedlib.validation.free_runs import Crowds
from pedlib.validation.held_out import Errors, ErrorsByHorizon, ErrorsBySample, Gain
from pedlib.validation.jackknife import Estimate

if TYPE_CHECKING:  # pandas is slow to import, and `pedlib simulate` uses a fit without its tables
    import pandas as pd


@dataclass(frozen=True, repr=False)
class Fit:
    """The result of :func:`pedlib.calibrate`. Print it for a summary.

    Its parts have named fields, as in ``fit.gain.low``, and are also dictionaries, as in ``fit.gain["low"]``.

    Attributes:
        parameters: The fitted model, ready for :func:`pedlib.simulate`.
        intervals: A 95 % :class:`~pedlib.fits.Interval` for each free parameter. That of a strength is
            extended to 0 if it reaches what a placebo earns. The paper's method gives none. They are those of
            the fit to paths, stretched to reach any value to which the `flow_stage` has moved.
        undetermined: The free parameters that the data do not pin down.
        active_bounds: "lower" or "upper" for each parameter that ended on a bound.
        stop_reason: Why the optimiser stopped on the longest windows.
        held_out_error: The :class:`~pedlib.fits.Errors` of the fit and its baselines on unseen data.
        error_by_horizon: The same as :class:`~pedlib.fits.ErrorsByHorizon`.
        history: Each :class:`~pedlib.fits.Stage` of the search.
        desired_velocities: In m/s, one for each stream or, if they were given so, for each person. Of a
            series, those of one run after another. Along a route, (speed, 0).
        stream_directions: By which people are assigned to streams; None for velocities by person.
        walls: Position (m) and velocity (m/s) of each fixed agent. A series has them under `series`.
        protocol: The :class:`~pedlib.fits.Protocol`: what was found and chosen on the way.
        settings: The :class:`~pedlib.fits.Settings` of the calibration.
        data: The recording's :class:`~pedlib.fits.Provenance`.
        pedlib_version: The version that made the fit.
        gain: The :class:`~pedlib.fits.Gain` over the best baseline, with the verdict. None if the fit is
            unstable on the unseen data, or was saved in format 1.
        crowd: The recorded and the fitted :class:`~pedlib.fits.Crowds`, on the unseen data.
        by_recording: A :class:`~pedlib.fits.RecordingResult` for each tested recording.
        series: Each :class:`~pedlib.fits.Member` of a series. Empty for one recording.
        desired_speed: The :class:`~pedlib.fits.Estimate` of the one desired speed of a series, or of
            people on routes, in m/s.
        law: The name of the force law. A written law is saved with its formula, as ``parameters.law``.
        warnings: What limits this result. Each is a :class:`pedlib.Caveat`: a string with a ``code``.
        error_by_sample: The held-out errors as :class:`~pedlib.fits.ErrorsBySample`.
        rooms: The :class:`~pedlib.fits.StoredRoom` of each recording, or None. Empty if none has exits.
        wall_strength: The :class:`~pedlib.fits.Estimate` of how hard their walls push, in m/s².
        flow_stage: The :class:`~pedlib.fits.FlowStage`. None unless a jam at a door was fitted.
    """

    parameters: AnyParameters
    intervals: dict[str, Interval]
    undetermined: list[str]
    active_bounds: dict[str, str]
    stop_reason: str
    held_out_error: Errors
    error_by_horizon: ErrorsByHorizon
    history: list[Stage]
    desired_velocities: list[list[float]]
    stream_directions: list[list[float]] | None
    walls: list[list[float]]
    protocol: Protocol
    settings: Settings
    data: Provenance
    pedlib_version: str
    gain: Gain | None = None
    crowd: Crowds | None = None
    by_recording: list[RecordingResult] = field(default_factory=list)
    series: list[Member] = field(default_factory=list)
    desired_speed: Estimate | None = None
    law: str = "paper"
    warnings: list[Caveat] = field(default_factory=list)
    error_by_sample: ErrorsBySample | None = None
    rooms: list[StoredRoom | None] = field(default_factory=list)
    wall_strength: Estimate | None = None
    flow_stage: FlowStage | None = None

    def __post_init__(self) -> None:
        """A file, or a caller of `dataclasses.replace`, gives plain dictionaries, pairs and strings."""
        typed = {name: as_declared(hint, getattr(self, name)) for name, hint in field_types(Fit).items()}
        typed["intervals"] = {
            name: Interval((float(low), float(high))) for name, (low, high) in self.intervals.items()
        }
        typed["warnings"] = [Caveat(code_of(text), text) for text in self.warnings]
        vars(self).update(typed)

    @property
    def beats_baselines(self) -> bool:
        """Whether the evidence supports a gain over the best baseline. See `gain`."""
        return self.gain is not None and self.gain.verdict == "better"

    @property
    def obstacles(self) -> Obstacles | None:
        """The walls with which the parameters were fitted, ready for :func:`pedlib.simulate`.

        None for a series, whose runs each have their own ``walls`` in `series`.
        """
        return stored_walls(self.walls)

    @property
    def walking_speed(self) -> float:
        """The desired speed on a new floor, in m/s. It is the common one, or else the streams' median."""
        if self.desired_speed:
            return self.desired_speed.value
        fitted = [run.desired_velocities for run in self.series if run.role != "test"]
        return median_speed(np.vstack(fitted or [self.desired_velocities]))

    # In words and tables.

    def __repr__(self) -> str:
        return self._overview().as_text()

    def _repr_html_(self) -> str:
        return self._overview().as_html()

    def _overview(self) -> display.Overview:
        tables = [self.parameter_table(), self.run_table() if self.series else self.horizon_table()]
        if self.crowd:
            tables.append(self.crowd_table())
        if self.flow_stage:
            tables.append(self.flow_table())
        return display.Overview(self.headline, self.warnings, tables, self.notes)

    @property
    def headline(self) -> str:
        """Whether the fit predicts better than the baselines, and if that is not shown, what to try."""
        of_paths = wording.headline(self.gain, self.held_out_error, self.settings, self.protocol)
        return f"{wording.flow_headline(self.flow_stage)} {of_paths}" if self.flow_stage else of_paths

    @property
    def notes(self) -> list[str]:
        """What was fitted to what and how the search ended, in sentences."""
        notes = [f"Force law: {self.law}."] if self.parameters.law.formula else []
        notes += wording.data_notes(self.data, self.protocol, self.series)
        notes += wording.method_notes(self.protocol, self.series)
        notes += wording.flow_notes(self.flow_stage, self.rooms, self.settings)
        return [*notes, f"Optimiser: {self.stop_reason}."]

    def parameter_table(self) -> "pd.DataFrame":
        """The parameters with their intervals.

        Returns:
            A row of text for each: its value and interval in its own unit, and a note.
        """
        import pandas as pd

        rows = {}
        for name, value in self.parameters.values.items():
            interval = self.intervals.get(name, ())
            rows[name] = *display.value_and_interval(value, interval), ", ".join(self._flags(name))
        for name, estimate, note in (
            ("desired speed", self.desired_speed, "m/s, in all runs"),
            ("wall strength", self.wall_strength, "m/s², at 0.2 m"),
        ):
            if estimate:
                ends = (estimate.low, estimate.high) if self.intervals else ()
                rows[name] = *display.value_and_interval(estimate.value, ends), note
        if size := self.parameters.law.stored(self.parameters).get("reference_size"):
            rows["reference_size"] = f"{size:g}", "", "the N of 1/N"
        return pd.DataFrame.from_dict(rows, orient="index", columns=["value", "95 % interval", "note"])

    def _flags(self, name: str) -> list[str]:
        flags = [] if name in self.settings.free else ["fixed"]
        if name in self.undetermined:
            flags.append("undetermined")
        if name in self.active_bounds:
            flags.append(f"at its {self.active_bounds[name]} bound")
        earned = (self.protocol.strengths_on_placebo or {}).get(name, 0)
        is_small_beside_a_small_value = 0 < earned < 0.01 and display.is_small([self.parameters.values[name]])
        if is_small_beside_a_small_value:
            flags.append(f"a placebo earns {earned:#.2g}")
        elif round(earned, 2):
            flags.append(f"a placebo earns {earned:.2f}")
        return flags

    def horizon_table(self) -> "pd.DataFrame":
        """The held-out errors by how far ahead the prediction looks.

        Returns:
            The errors in metres, with a row for each horizon and one for all, and a column a predictor.
        """
        import pandas as pd

        horizons = [f"{horizon:g} s" for horizon in self.error_by_horizon.horizon]
        table = pd.DataFrame(self.error_by_horizon, horizons, self._predictors(), dtype=float)
        table.loc["all"] = pd.Series(self.held_out_error, dtype=float)
        return table.rename(columns=LABELS).rename_axis(columns="error (m) at")

    def run_table(self) -> "pd.DataFrame":
        """The held-out errors by recording.

        Returns:
            The errors in metres, with a row for each tested run and one for all, and a column a predictor.
        """
        import pandas as pd

        rows = [*(run.held_out_error for run in self.by_recording), self.held_out_error]
        names = [*display.distinct([run.name for run in self.by_recording]), "all"]
        table = pd.DataFrame(rows, names, self._predictors(), dtype=float)
        return table.rename(columns=LABELS).rename_axis(columns="error (m) in")

    def _predictors(self) -> list[str]:
        return [name for name in LABELS if name in self.held_out_error]

    def crowd_table(self) -> "pd.DataFrame":
        """The fitted crowd beside the recorded one.

        Returns:
            A row of text for each measure, whose label has its unit.
        """
        import pandas as pd

        truth = "synthetic data" if self.data.synthetic else "recorded"
        recorded, fitted = (self.crowd.recorded, self.crowd.fitted) if self.crowd else (None, None)
        return pd.DataFrame({truth: display.crowd_column(recorded), "fitted": display.crowd_column(fitted)})

    def flow_table(self) -> "pd.DataFrame":
        """What the last stage tried to match, and how near it came.

        Returns:
            A row of text for each reading of each fitted recording. No rows if there was no such stage.
        """
        return display.flow_table(self.flow_stage.readings if self.flow_stage else [])

    # In a file.

    def to_json(self) -> str:
        """The whole fit as JSON.

        Returns:
            The text that :meth:`save` writes: every attribute, and a ``format_version``.
        """
        attributes = {each.name: getattr(self, each.name) for each in fields(self)}
        return storage.encode(attributes, self.beats_baselines)

    def save(self, path: PathLike) -> None:
        """Write the fit to a file, whole or not at all.

        Args:
            path: Where to write, such as "fit.json".
        """
        with atomic(path) as scratch:
            scratch.write_text(self.to_json() + "\n", encoding="utf-8")

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Read a saved fit, from this or any earlier release.

        Args:
            path: A file that :meth:`save` or ``pedlib calibrate --out`` wrote.

        Returns:
            The fit.
        """
        stored = storage.read(path)
        try:
            fit = cls._from_stored(stored)
            fit._check_whole()
        except (KeyError, IndexError, TypeError, ValueError, AttributeError, OverflowError) as error:
            raise InputError(
                f"{path} is damaged ({type(error).__name__}: {error}). {storage.REMEDY}"
            ) from None
        return fit

    @classmethod
    def _from_stored(cls, stored: dict[str, Any]) -> Self:
        attributes = storage.decode(stored)
        return cls(**{each.name: attributes[each.name] for each in fields(cls)})

    def _check_whole(self) -> None:
        """Use every part once, so that a damaged file fails when it is loaded and not later."""
        check_complete(list(vars(self).values()))
        repr(self)
        self.horizon_table()
        self.run_table()
        runs: list[Fit | Member] = [self, *self.series]
        for run in runs:
            stored_walls(run.walls)
            vectors("desired_velocities", run.desired_velocities)
        for room in self.rooms:
            stored_room(room)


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


def stored_room(stored: StoredRoom | None) -> RecordedRoom | None:
    """An entry of a fit's `rooms`, ready for use."""
    if stored is None:
        return None
    entrances = None if stored.entrances is None else as_area("entrances", stored.entrances)
    return RecordedRoom(Room(stored.floor, stored.exits), entrances)


def stored_walls(rows: list[list[float]]) -> Obstacles | None:
    """The fixed agents of a fit's `walls`."""
    if not rows:
        return None
    positions, velocities = np.hsplit(np.array(rows), 2)
    return Obstacles(positions, velocities)
