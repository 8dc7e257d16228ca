"""Decide, before any work, whether these recordings can be calibrated at all."""

from collections.abc import Sequence

import numpy as np

from pedlib._support.limits import check_memory, check_work
from pedlib.calibration.options import Options
from pedlib.errors import InputError
from pedlib.recordings.plausibility import judge_all
from pedlib.simulator import pairs_a_step
from pedlib.trajectories import Concern, Trajectories

_PASSES = 600  # a calibration costs about as much as simulating its recordings so many times
_BYTES_A_STEP = 64  # for each person, in the two windows that two threads hold
FREE_RUN = 60.0  # seconds that a crowd is left to itself before it is put back on the recording


def admit(tables: Sequence[Trajectories], options: Options, force: bool) -> list[Concern]:
    """Refuse a fit that would be meaningless or would never end, and return the other concerns."""
    concerns = judge_all(tables)
    if (fatal := [concern.text for concern in concerns if concern.prevents == "fit"]) and not force:
        raise InputError(
            f"A fit would be meaningless. {' '.join(fatal)} If this judgement is wrong, give --force "
            "(force=True in Python)."
        )
    task, remedy = (
        f"Calibrating with dt = {options.dt:g}",
        "Raise dt, check --fps, or give fewer or shorter runs.",
    )
    pairs = 0.0
    for table in tables:
        present = np.unique(table.frame, return_counts=True)[1]
        steps_a_frame = max(1, table.frame_step / table.fps / options.dt)
        pairs += steps_a_frame * float(np.sum(pairs_a_step(present)))
        longest = min(max(FREE_RUN, options.windows[-1]), table.duration)
        check_memory(_BYTES_A_STEP * longest / options.dt * present.max(), task, remedy)
    check_work(_PASSES * pairs, task, remedy)
    return concerns
