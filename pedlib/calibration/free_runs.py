"""Leave the fitted crowd to itself, and measure it as the recorded one is measured."""

from concurrent.futures import Executor
from typing import Any

from pedlib.calibration.admission import FREE_RUN
from pedlib.calibration.shooting import Model, Window, map_windows
from pedlib.calibration.split import Split
from pedlib.errors import UnstableError
from pedlib.measures.statistics import crowd_statistics
from pedlib.trajectories import Floats, Trajectories


class FreeRuns:
    """The held-out crowds as recorded, and as the model moves them when it is left to itself."""

    def __init__(self, split: Split, model: Model, pool: Executor | None) -> None:
        self._windows = [
            window
            for part in split.tested
            for window in part.timeline(part.table).windows(FREE_RUN, part.first_held_out)
        ]
        self._tables = [part.table for part in split.parts]
        self._predicted: list[Floats] | None
        try:
            self._predicted = map_windows(lambda window: window.predicted(model), self._windows, pool)
        except UnstableError:
            self._predicted = None
        self._map = pool.map if pool else map
        #: `crowd_statistics` of both crowds, pooled and by recording. None for an unstable model.
        self.pooled = self._statistics(None)
        self.by_recording = {
            part.index: self._statistics(part.index) if len(split.tested) > 1 else self.pooled
            for part in split.tested
        }

    def _statistics(self, recording: int | None) -> dict[str, dict[str, Any] | None]:
        chosen = [k for k, window in enumerate(self._windows) if recording in (None, window.recording)]
        recorded = [self._table(self._windows[k], self._windows[k].sightings.position) for k in chosen]
        if self._predicted is None:
            return {"recorded": crowd_statistics(recorded), "fitted": None}
        fitted = [self._table(self._windows[k], self._predicted[k]) for k in chosen]
        both = self._map(crowd_statistics, (recorded, fitted), (None, recorded))
        return dict(zip(("recorded", "fitted"), both, strict=True))

    def _table(self, window: Window, positions: Floats) -> Trajectories:
        """A table for each window, so that no track holds the jump from one window to the next."""
        table = self._tables[window.recording]
        return Trajectories.from_rows(
            table.person[window.rows], table.frame[window.rows], positions, table.fps
        )
