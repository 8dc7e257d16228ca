"""The result of emptying a room."""

import json
import math
from dataclasses import dataclass

from pedlib._support.geometry import Area
from pedlib.errors import Caveat
from pedlib.fits.fit import Fit
from pedlib.outcomes import wording
from pedlib.outcomes.parts import ExitUse, Spread, Straggler, Trial, spread_of
from pedlib.scene import Room
from pedlib.trajectories import Floats, Trajectories


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Evacuation:
    """The result of :func:`pedlib.evacuate`. Print it for a summary.

    With several seeds, `trials` and `spread` cover all runs, and the rest describes the first.

    Attributes:
        room: The floor and its exits.
        start: The area in which people were placed, if one was given.
        fit: The fit that was simulated.
        speed: Everyone's desired speed, in m/s.
        dt: The time step, in seconds.
        time_limit: After how many simulated seconds a run was to be stopped.
        trials: A :class:`~pedlib.outcomes.Trial` for each seed.
        exits: The :class:`~pedlib.outcomes.ExitUse` of each of the room's exits, in their order.
        still_inside: A :class:`~pedlib.outcomes.Straggler` for each who had not left at the time limit.
        too_close: The share of the time that people have someone within 0.3 m. In recorded jams it is 0.04
            to 0.07.
        warnings: What limits this result. Each is a :class:`pedlib.Caveat`: a string with a ``code``.
        table: What :meth:`trajectories` returns.
    """

    room: Room
    start: Area | None
    fit: Fit
    speed: float
    dt: float
    time_limit: float
    trials: list[Trial]
    exits: list[ExitUse]
    still_inside: list[Straggler]
    too_close: float
    warnings: list[Caveat]
    table: Trajectories

    @property
    def people(self) -> int:
        """How many were in the room at the start."""
        return len(self.left_at)

    @property
    def left_at(self) -> Floats:
        """For each person, when they reached an exit, in seconds. NaN for those still inside."""
        return self.trials[0].left_at

    @property
    def time_to_empty(self) -> float | None:
        """Seconds until the last had left. None if anyone is still inside."""
        return self.trials[0].time_to_empty

    @property
    def time_for_half(self) -> float | None:
        """Seconds until half had left. None if fewer did."""
        return self.trials[0].time_for_half

    @property
    def spread(self) -> Spread | None:
        """The :class:`~pedlib.outcomes.Spread` of the time to empty. None unless several runs all end."""
        return spread_of(self.trials)

    def trajectories(self) -> Trajectories:
        """The run as a table, for measures and writers.

        Returns:
            About twelve rows a second for each person, in metres and marked as synthetic. Person i has the
            id i, and their track ends in the first frame after they have reached an exit.
        """
        return self.table

    @property
    def headline(self) -> str:
        """How long the room took to empty, or how many were still inside."""
        return wording.headline(self.trials, self.time_limit)

    @property
    def notes(self) -> list[str]:
        """What was simulated, on which scenes the fit was fitted and tested, and what it cannot show."""
        settings = wording.settings_note(self.fit, self.speed, self.dt, self.trials)
        return [settings, *wording.scene_notes(self.fit), f"{wording.NO_PROOF} {wording.LEFT_OUT}"]

    def __repr__(self) -> str:
        figures = wording.figures(self.trials, self.exits, self.too_close)
        return wording.summary(self.headline, self.warnings, figures, self.notes)

    def to_json(self) -> str:
        """The result as JSON, without the trajectories.

        Returns:
            The text that ``pedlib simulate --json`` prints. Times are in seconds, and null if not reached.
        """
        trials = [
            {"seed": each.seed, "time_to_empty": each.time_to_empty, "time_for_half": each.time_for_half}
            for each in self.trials
        ]
        result = {
            "headline": self.headline,
            "synthetic": True,
            "people": self.people,
            **trials[0],
            "spread": self.spread,
            "trials": trials,
            "exits": self.exits,
            "too_close": self.too_close,
            "warnings": self.warnings,
            "warning_codes": [warning.code for warning in self.warnings],
            "law": self.fit.law,
            "speed": self.speed,
            "dt": self.dt,
            "time_limit": self.time_limit,
            "notes": self.notes,
            "still_inside": self.still_inside,
            "left_at": [None if math.isnan(time) else time for time in self.left_at.tolist()],
        }
        return json.dumps(result, indent=1, allow_nan=False)
