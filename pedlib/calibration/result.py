"""The result of a calibration, and its file format."""

import json
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from pedlib.calibration import describing
from pedlib.calibration.shooting import Model
from pedlib.errors import InputError
from pedlib.files import PathLike, atomic
from pedlib.model import NAMES, Parameters
from pedlib.scene import Obstacles

FORMAT_VERSION = 1


@dataclass(frozen=True, repr=False)
class Fit:
    """The result of :func:`pedlib.calibrate`. Print it for a summary.

    Attributes:
        parameters: The fitted model, ready for :func:`pedlib.simulate`.
        intervals: A 95 % interval for each free parameter. The paper's method gives none.
        undetermined: The free parameters that the data do not pin down.
        active_bounds: "lower" or "upper" for each parameter that ended on a bound.
        stop_reason: Why the optimiser stopped on the longest windows.
        held_out_error: Mean distance in metres between predicted and recorded positions in the last 30 % of
            the recording, for ``fitted``, ``no_interaction``, ``constant_velocity`` and ``paper``.
        error_by_horizon: The same in classes of prediction time, whose upper ends are under ``horizon``.
        history: For each ``stage`` of the search, the ``window`` length and the lowest ``cost`` after each
            evaluation.
        desired_velocities: One for each stream or, if they were given so, for each person.
        stream_directions: By which people are assigned to streams; None for velocities by person.
        walls: Position and velocity of each fixed agent.
        protocol: What was found and chosen on the way, such as the split and the numbers of windows.
        settings: The options of the calibration.
        data: The recording's name, checksum, size, unit and rate.
        pedlib_version: The version that made the fit.
    """

    parameters: Parameters
    intervals: dict[str, tuple[float, float]]
    undetermined: list[str]
    active_bounds: dict[str, str]
    stop_reason: str
    held_out_error: dict[str, float]
    error_by_horizon: dict[str, list[float]]
    history: list[dict[str, Any]]
    desired_velocities: list[list[float]]
    stream_directions: list[list[float]] | None
    walls: list[list[float]]
    protocol: dict[str, Any]
    settings: dict[str, Any]
    data: dict[str, Any]
    pedlib_version: str

    def __repr__(self) -> str:
        return describing.as_text(self.headline, self._tables(), self._notes())

    def _repr_html_(self) -> str:
        return describing.as_html(self.headline, self._tables(), self._notes())

    def _tables(self) -> list[pd.DataFrame]:
        return [self.parameter_table(), self.horizon_table()]

    def _notes(self) -> list[str]:
        return [*describing.notes(self.data, self.protocol, self.stop_reason), describing.GIVEN]

    @property
    def headline(self) -> str:
        """In one sentence, whether the fit predicts better than the baselines."""
        return describing.conclusion(self.held_out_error)

    @property
    def beats_baselines(self) -> bool:
        """Whether the fit predicts the held-out part better than each of the three baselines."""
        error = self.held_out_error
        return all(error["fitted"] < value for name, value in error.items() if name != "fitted")

    @property
    def obstacles(self) -> Obstacles | None:
        """The walls with which the parameters were fitted, ready for :func:`pedlib.simulate`."""
        return Obstacles(*np.hsplit(np.array(self.walls), 2)) if self.walls else None

    def model(self) -> Model:
        """The fit in the form that windows take.

        :meta private:
        """
        return Model(self.parameters, np.array(self.desired_velocities), self.obstacles)

    def parameter_table(self) -> pd.DataFrame:
        """The parameters with their intervals and flags, as text."""
        rows = {}
        for name in NAMES:
            flags = [] if name in self.settings["free"] else ["fixed"]
            if name in self.undetermined:
                flags.append("undetermined")
            if name in self.active_bounds:
                flags.append(f"at its {self.active_bounds[name]} bound")
            interval = "{:.3f} to {:.3f}".format(*self.intervals[name]) if name in self.intervals else ""
            rows[name] = f"{getattr(self.parameters, name):.3f}", interval, ", ".join(flags)
        rows["reference_size"] = f"{self.parameters.reference_size:g}", "", "the N of 1/N"
        return pd.DataFrame.from_dict(rows, orient="index", columns=["value", "95 % interval", "note"])

    def horizon_table(self) -> pd.DataFrame:
        """The held-out errors in metres, by how far ahead the prediction looks."""
        columns = {
            label: [*self.error_by_horizon[name], self.held_out_error[name]]
            for name, label in describing.LABELS.items()
        }
        index = [f"{horizon:g} s" for horizon in self.error_by_horizon["horizon"]]
        return pd.DataFrame(columns, [*index, "all"]).rename_axis(columns="error (m) at")

    def to_json(self) -> str:
        """The whole fit as versioned JSON."""
        return json.dumps({"format_version": FORMAT_VERSION} | asdict(self), indent=1, allow_nan=False)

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
            values = {field.name: stored[field.name] for field in fields(cls)}
            parameters = Parameters(**{f.name: values["parameters"][f.name] for f in fields(Parameters)})
            intervals = {name: (float(low), float(high)) for name, (low, high) in values["intervals"].items()}
            values.update(parameters=parameters, intervals=intervals)
            fit = cls(**values)
            repr(fit), fit.model()  # between them, these use every part
        except (KeyError, TypeError, ValueError, AttributeError) as error:
            raise InputError(f"{path} is damaged ({type(error).__name__}: {error}). {remedy}") from None
        return fit
