"""What the benchmarks share: a row of results, a calibration's windows, and taking time and memory."""

import timeit
import tracemalloc
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib import import_module
from typing import Any

import pandas as pd

import pedlib
from pedlib.calibration.crowd_model import CrowdModel
from pedlib.calibration.multiple_shooting import ShootingCost
from pedlib.calibration.windows import make_timeline

WINDOWS = (0.5, 1.0, 2.0, 4.0, 8.0)
#: The parameters of the synthetic crowds.
TRUTHS = [{"lam": 0.25, "A": 2, "R": 15}, {"lam": -0.17, "A": 5.56, "R": 29.23}]
#: The options with which a fit tunes its pace, as the tuned baseline does.
TUNED: dict[str, Any] = {"free": ("lam", "A", "R", "tau"), "desired_velocities": "fit"}


@dataclass(frozen=True)
class Row:
    """One measured figure, with the least and the most that it should be."""

    work: str
    measure: str
    value: float
    at_least: float | None = None
    at_most: float | None = None

    def markdown(self) -> str:
        target, met = "", True
        if self.at_least is not None and self.at_most is not None:
            target, met = (
                f"{self.at_least:g} to {self.at_most:g}",
                self.at_least <= self.value <= self.at_most,
            )
        elif self.at_least is not None:
            target, met = f"≥ {self.at_least:g}", self.value >= self.at_least
        elif self.at_most is not None:
            target, met = f"≤ {self.at_most:g}", self.value <= self.at_most
        value = f"{self.value:.0f}" if self.value >= 100 else f"{self.value:.3g}"
        return f"| {self.work} | {self.measure} | {value} | {target}{'' if met else ', **missed**'} |"


def measure_group(name: str) -> list[Row]:
    return list(import_module(f"benchmarks.{name}").measure())


class Shooting:
    """A whole recording with its measured streams, to be cut into windows as a calibration does."""

    def __init__(self, table: pedlib.Trajectories) -> None:
        self.table, self.streams = table, pedlib.find_streams(table)

    def model(self, parameters: dict[str, float]) -> CrowdModel:
        return CrowdModel(pedlib.Parameters(**parameters), self.streams.velocities)

    def costs(self, lengths: Sequence[float] = WINDOWS) -> dict[float, ShootingCost]:
        timeline = make_timeline(self.table, self.streams.membership, largest_dt=0.02)
        return {length: ShootingCost(timeline.windows(length), softness=0.1) for length in lengths}


def all_ran(sweep: pd.DataFrame) -> pd.DataFrame:
    assert sweep["error"].isna().all(), "a figure over the surviving runs would flatter the method"
    return sweep


def seconds(*works: Callable[[], object], turns: int = 5) -> list[float]:
    """The best time of each work. They take turns, so that other programs disturb the ratios little."""
    times = [[timeit.timeit(work, number=1) for work in works] for _ in range(turns)]
    return [min(column) for column in zip(*times, strict=True)]


def peak_bytes(work: Callable[[], object]) -> int:
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
