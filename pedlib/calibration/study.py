"""One calibration from end to end: hold out the recording's end, fit the rest, and test the fit."""

import hashlib
import math
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import replace
from importlib.metadata import version
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pedlib.calibration.baselines import baselines
from pedlib.calibration.cost import Penalty
from pedlib.calibration.descent import paper_descent, paper_window
from pedlib.calibration.fit import Fit
from pedlib.calibration.growing import Estimate, estimate
from pedlib.calibration.objective import Objective
from pedlib.calibration.search import Minimum, Search
from pedlib.calibration.settings import Settings
from pedlib.calibration.space import Model, Space
from pedlib.calibration.validation import first_held_out_frame, score
from pedlib.calibration.walls import Walls, given_walls, inferred_walls
from pedlib.calibration.windows import Cutter
from pedlib.calibration.wishes import Desired, membership, wishes
from pedlib.errors import InputError
from pedlib.trajectories import Trajectories

_ENOUGH_WINDOWS = 4  # for an interval; longer windows are used only while there are this many
_SMALLEST_STREAM = 3  # people, for its velocity to be fitted


class Study:
    """A recording, split and cut into windows. All that shapes the fit comes from `training` alone."""

    def __init__(
        self,
        table: Trajectories,
        settings: Settings,
        desired: Desired,
        streams: ArrayLike | None,
        walls: Walls,
    ) -> None:
        self.table, self.settings, self.split = table, settings, first_held_out_frame(table)
        too_short = InputError(
            f"{table!r} is too short to calibrate: its first 70 % must hold two windows of "
            f"{settings.windows[0]:g} s, and someone must be seen twice in the rest. Give a longer "
            "recording, or shorter windows."
        )
        if self.split == table.frame.min():
            raise too_short
        self.training = table.select(table.frame < self.split)
        velocities, self.directions = wishes(table, self.training, desired, streams)
        self.start = Model(settings.start, velocities, given_walls(walls, self.training))
        self.cutter = Cutter(
            self.training, membership(self.training, table.ids, self.directions), settings.dt
        )
        tilings = {length: self.cutter.tile(length) for length in settings.windows}
        shortest = settings.windows[0]
        self.stages = {
            k: tiles for k, tiles in tilings.items() if k == shortest or len(tiles) >= _ENOUGH_WINDOWS
        }
        whole = Cutter(table, membership(table, table.ids, self.directions), settings.dt)
        self.held_out = whole.tile(settings.windows[-1], self.split)
        if len(tilings[shortest]) < 2 or not self.held_out:
            raise too_short

    def run(self, pool: Executor | None, on_evaluation: Callable[[], object]) -> Fit:
        settings = self.settings
        shared = settings.softness, Penalty(settings.sigma2, settings.reference), pool
        stages = {length: Objective(windows, *shared) for length, windows in self.stages.items()}
        search = Search(stages, settings.max_iterations, on_evaluation)
        found = self._by_the_paper() if settings.method == "paper" else self._by_growing_windows(search)
        fitted = found.minimum.model
        models = {"fitted": fitted} | baselines(search, found.space, fitted)
        overall, by_horizon = score(Objective(self.held_out, *shared), models)
        return Fit(
            parameters=fitted.parameters,
            intervals=found.intervals,
            undetermined=found.undetermined,
            active_bounds={
                name: side
                for name, ends in settings.bounds.items()
                for side, end in zip(("lower", "upper"), ends, strict=True)
                if math.isclose(getattr(fitted.parameters, name), end, abs_tol=1e-6)
            },
            stop_reason=found.minimum.stop_reason,
            held_out_error=overall,
            error_by_horizon=by_horizon,
            history=[
                {"window": length, "cost": [cost for _, cost in stage]}
                for length, stage in groupby(found.minimum.history, lambda entry: entry[0])
            ],
            desired_velocities=fitted.velocities.tolist(),
            stream_directions=None if self.directions is None else self.directions.tolist(),
            walls=fitted.obstacle_rows.tolist(),
            protocol=self._protocol(found),
            settings=settings.stored(),
            data=_provenance(self.table),
            pedlib_version=version("pedlib"),
        )

    def _by_growing_windows(self, search: Search) -> Estimate:
        settings, stream = self.settings, self.cutter.membership
        always = settings.desired_velocities == "fit"
        uncertain = always or (settings.desired_velocities == "auto" and settings.streams == "found")
        large = np.flatnonzero(np.bincount(stream[stream >= 0]) >= _SMALLEST_STREAM).tolist()
        walls = inferred_walls(self.training) if settings.walls == "auto" else None
        return estimate(search, settings.bounds, self.start, walls, large if uncertain else [], always)

    def _by_the_paper(self) -> Estimate:
        settings, length = self.settings, self.settings.windows[-1]
        descent = paper_descent(
            paper_window(self.training, duration=length),
            settings.start,
            iterations=settings.max_iterations,
            tolerance=0,
            bounds=settings.bounds,
            seed=settings.seed,
        )
        history = tuple((length, cost) for cost in descent.history["cost"])
        model = replace(self.start, parameters=descent.parameters)
        return Estimate(
            Minimum(model, history[-1][1], descent.stop_reason, history), Space(settings.bounds), {}, []
        )

    def _protocol(self, found: Estimate) -> dict[str, Any]:
        settings, longest = self.settings, found.minimum.history[-1][0]
        velocities = (
            "fitted" if found.space.streams else "measured" if settings.streams == "found" else "given"
        )
        walls = {"auto": "inferred from the tracks", "file": "from the file"}.get(settings.walls, "given")
        return {
            "split_time": self.split / self.table.fps,
            "window": longest,
            "dt": self.cutter.dt,
            "training_windows": 1 if settings.method == "paper" else len(self.stages[longest]),
            "held_out_windows": len(self.held_out),
            "desired_velocities": "given by person" if self.directions is None else f"{velocities} by stream",
            "walls": walls if found.minimum.model.obstacles else "none",
        }


def _provenance(table: Trajectories) -> dict[str, Any]:
    rows = b"".join(column.tobytes() for column in (table.person, table.frame, table.position))
    return {
        "name": table.source.name,
        "sha256": table.source.sha256,
        "rows_sha256": hashlib.sha256(rows).hexdigest(),
        "synthetic": table.source.synthetic,
        "unit": table.source.unit,
        "fps": table.fps,
        "people": table.people,
        "rows": len(table),
        "duration": table.duration,
    }
