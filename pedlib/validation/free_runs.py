"""Leave the fitted crowd to itself, and measure it as the recorded one is measured."""

from collections.abc import Sequence
from concurrent.futures import Executor
from typing import NamedTuple

from pedlib._support.records import Record
from pedlib.calibration.crowd_model import CrowdModel
from pedlib.calibration.split import FREE_RUN, Split
from pedlib.calibration.windows import Window, map_windows
from pedlib.errors import UnstableError
from pedlib.measures.statistics import CrowdStatistics, crowd_statistics
from pedlib.trajectories import Floats, Trajectories


class Crowds(Record):
    """The crowd of the unseen data, and the model's in its place.

    Attributes:
        recorded: The :class:`pedlib.measures.CrowdStatistics` of the recorded crowd.
        fitted: Those of the fitted one. None if it is unstable.
    """

    recorded: CrowdStatistics
    fitted: CrowdStatistics | None


class FreeRuns(NamedTuple):
    pooled: Crowds
    by_recording: dict[int, Crowds]


def compare_crowds(split: Split, model: CrowdModel, pool: Executor | None) -> FreeRuns:
    """Run the model through the held-out data, putting it back on the recording only once a minute."""
    windows = []
    for part in split.tested:
        windows += part.held_out_windows(part.table, FREE_RUN)

    # A table for each window, so that no track holds the jump from one window to the next.
    recorded = [_table(split, window, window.sightings.position) for window in windows]
    try:
        fitted = map_windows(lambda window: _table(split, window, model.predict(window)), windows, pool)
    except UnstableError:
        fitted = None

    def crowds(chosen: Sequence[int]) -> Crowds:
        real = [recorded[place] for place in chosen]
        if fitted is None:
            return Crowds(recorded=crowd_statistics(real), fitted=None)
        simulated = [fitted[place] for place in chosen]
        at_once = pool.map if pool else map
        of_real, of_simulated = at_once(crowd_statistics, [real, simulated], [None, real])
        return Crowds(recorded=of_real, fitted=of_simulated)

    pooled = crowds(range(len(windows)))
    by_recording = {}
    for part in split.tested:
        own = [place for place, window in enumerate(windows) if window.recording == part.index]
        by_recording[part.index] = pooled if len(split.tested) == 1 else crowds(own)
    return FreeRuns(pooled, by_recording)


def _table(split: Split, window: Window, positions: Floats) -> Trajectories:
    table = split.parts[window.recording].table
    return Trajectories.from_rows(table.person[window.rows], table.frame[window.rows], positions, table.fps)
