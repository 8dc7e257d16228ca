"""Held-out errors of `pedlib.calibrate` on real recordings."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import pedlib
from benchmarks.tools import Row

#: The errors in metres that a prototype reached, fitted and without interaction, on each file's busy part.
PROTOTYPE = {
    "bi_corr_400_b_03.txt": (0.413, 0.417),
    "crossing_90_a_01.csv": (0.257, 0.268),
    "crossing_90c03.txt": (0.714, 0.842),
    "bo-360-050-050.txt": (0.460, 0.484),
    "bo-360-160-160.txt": (0.625, 0.704),
}
#: These had no part in choosing the method's defaults.
OTHERS = (
    "CROSSING_120_A_1.txt",
    "uo-050-180-180.txt",
    "traj_UNI_CORR_500_01.txt",
    "040_c_56_h-.txt",
    "eth_obsmat.txt",
)
GOAL = 0.8


def measure() -> Iterator[Row]:
    ratios = []
    for name, (fitted, alone) in PROTOTYPE.items():
        table, work = pedlib.load_recording(name), f"`{name}`"
        error = _errors(table)
        ratios.append(_ratio(error))
        yield Row(
            work, "error over no interaction's", ratios[-1], at_most=min(1, round(fitted / alone + 0.02, 3))
        )
        yield Row(
            "", "error over constant velocity's", error["fitted"] / error["constant_velocity"], at_most=1
        )
        yield Row("", "over no interaction's, busy part only", _ratio(_errors(_busy_part(table))))
        aided = _errors(table, desired_velocities="fit", free=("lam", "A", "R", "tau"))
        yield Row("", "over no interaction's, if both fit tau and the streams", _ratio(aided))
        yield Row("", "that fit's error over the default's", aided["fitted"] / error["fitted"])
    yield Row("The best of these five", "error over no interaction's", min(ratios), at_most=GOAL)
    for name in OTHERS:
        error = _errors(pedlib.load_recording(name))
        yield Row(f"`{name}`", "error over no interaction's", _ratio(error))
        yield Row("", "error over constant velocity's", error["fitted"] / error["constant_velocity"])


def _errors(table: pedlib.Trajectories, **options: Any) -> dict[str, float]:
    return pedlib.calibrate(table, progress=False, **options).held_out_error


def _ratio(error: dict[str, float]) -> float:
    return error["fitted"] / error["no_interaction"]


def _busy_part(table: pedlib.Trajectories) -> pedlib.Trajectories:
    """From the first to the last moment with at least half the median number of people in view."""
    times, people = np.unique(table.time, return_counts=True)
    busy = times[people >= np.median(people) / 2]
    return table.between(busy[0], busy[-1])
