"""L-BFGS-B with the adjoint against Nelder-Mead without it, on the same growing windows."""

import time
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from scipy.optimize import minimize

import pedlib
from benchmarks.tools import Row
from pedlib.calibration.cost import Penalty
from pedlib.calibration.objective import Objective
from pedlib.calibration.search import Search
from pedlib.calibration.space import Model, Space, checked_bounds
from pedlib.calibration.windows import Cutter
from pedlib.trajectories import Floats

MOST_A_STAGE = 1500


def measure() -> Iterator[Row]:
    table = pedlib.load_recording("bi_corr_400_b_03.txt")
    streams = pedlib.find_streams(table)
    cutter = Cutter(table, streams.membership, 0.02)
    stages = {
        length: Objective(cutter.tile(length), 0.1, Penalty(0, None)) for length in (0.5, 1.0, 2.0, 4.0, 8.0)
    }
    start = Model(pedlib.Parameters(**pedlib.paper.START), streams.velocities)
    stages[8].value_and_gradients(start)  # loads the kernels

    for free in (("lam", "A", "R"), ("lam", "A", "R", "a", "r", "tau")):
        space, work = Space(checked_bounds(free, None)), f"{len(free)} free parameters"
        began = time.perf_counter()
        found = Search(stages, 100).run(space, [start])
        ours, began = time.perf_counter() - began, time.perf_counter()
        model, costs = start, []
        for length, goal in dict(found.history).items():
            model, tried = _without_gradient(stages[length], space, model, goal)
            costs += tried
        theirs = time.perf_counter() - began
        yield Row(work, "simulations with the gradient, each with a backward run", len(found.history))
        yield Row(work, "simulations without", len(costs))
        yield Row(work, "last cost without, over that with", min(tried) / found.cost)
        yield Row(work, "time without, over that with", theirs / ours)


def _without_gradient(
    objective: Objective, space: Space, start: Model, goal: float
) -> tuple[Model, list[float]]:
    """Search until the cost is within 0.1 % of the goal, or the search gives up."""
    tried: list[tuple[float, Model]] = []

    def cost(point: Floats) -> float:
        model = space.model(point, start)
        try:
            tried.append((objective.value(model), model))
        except pedlib.UnstableError:
            tried.append((np.inf, model))
        if tried[-1][0] <= 1.001 * goal:
            raise StopIteration
        return tried[-1][0]

    point = space.point(start)
    options = {
        "maxfev": MOST_A_STAGE,
        "initial_simplex": np.vstack([point, point + 0.5 * np.eye(len(space))]),
    }
    with suppress(StopIteration):
        minimize(
            cost,
            point,
            method="Nelder-Mead",
            bounds=np.column_stack([space.low, space.high]),
            options=options,
        )
    return min(tried, key=lambda entry: entry[0])[1], [value for value, _ in tried]
