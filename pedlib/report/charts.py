"""The charts of an evacuation, as SVG paths in a square of 1000 by 1000 that the page stretches."""

import math
from typing import NamedTuple

import numpy as np

from pedlib.outcomes.evacuation import Evacuation
from pedlib.trajectories import Floats

_MOST_STEPS = 300  # of a curve
_MOST_BARS = 40


class Chart(NamedTuple):
    paths: list[str]  # one for each run
    x_ticks: list[float]  # evenly spaced, from 0 to the right edge
    y_ticks: list[float]
    bar_width: float | None = None  # seconds


def leaving(run: Evacuation) -> Chart:
    """How many have left, against time, in each run."""
    x_ticks, y_ticks = _time_ticks(run), _ticks(run.people, smallest_step=1)
    paths = []
    for trial in run.trials:
        times = trial.times
        kept = np.unique(np.linspace(0, len(times) - 1, min(len(times), _MOST_STEPS)).round().astype(int))
        end = run.time_limit if trial.time_to_empty is None else trial.time_to_empty
        x, y = np.append(times[kept], end), np.append(kept + 1, len(times))
        paths.append(_staircase(x / x_ticks[-1], y / y_ticks[-1]))
    return Chart(paths, x_ticks, y_ticks)


def flow(run: Evacuation) -> Chart | None:
    """People who leave a second, against time, in the first run. None if too few leave for a rate."""
    times = run.trials[0].times
    if len(times) < 2 or times[0] == times[-1]:
        return None
    x_ticks = _time_ticks(run)
    bars = min(math.sqrt(len(times)) * 1.5, _MOST_BARS)
    width = _round_up(max((times[-1] - times[0]) / bars, x_ticks[-1] / 200, 0.5))
    rates = np.append(np.bincount((times // width).astype(int)) / width, 0)
    starts = np.minimum(np.arange(len(rates)) * width, x_ticks[-1])
    y_ticks = _ticks(rates.max())
    return Chart([_staircase(starts / x_ticks[-1], rates / y_ticks[-1])], x_ticks, y_ticks, width)


def _time_ticks(run: Evacuation) -> list[float]:
    ends = [run.time_limit if trial.time_to_empty is None else trial.time_to_empty for trial in run.trials]
    return _ticks(max(*ends, 1.0))


def _ticks(highest: float, smallest_step: float = 0) -> list[float]:
    step = _round_up(max(highest / 7, smallest_step))
    return [step * count for count in range(math.ceil(highest / step) + 1)]


def _round_up(value: float) -> float:
    """The next of 1, 2, 5, 10, 20 and so on."""
    power = 10.0 ** math.floor(math.log10(value))
    return next(factor * power for factor in (1, 2, 5, 10) if factor * power >= value)


def _staircase(x: Floats, y: Floats) -> str:
    """From the origin, go right to each x and then up or down to its y. Both are shares of the chart."""
    steps = zip(1000 * x, 1000 * (1 - y), strict=True)
    return "M0 1000" + "".join(f"H{right:.1f}V{down:.1f}" for right, down in steps)
