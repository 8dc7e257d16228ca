"""Go through a table of trajectories one frame at a time."""

from collections.abc import Iterator

import numpy as np

from pedlib.trajectories import Ints


def rows_by_frame(frame: Ints) -> Iterator[Ints]:
    """For each frame that occurs, in order of time, the rows that belong to it."""
    order = np.argsort(frame, kind="stable")
    if len(order):
        yield from np.split(order, np.flatnonzero(np.diff(frame[order])) + 1)
