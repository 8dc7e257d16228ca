"""The paper's calibration: one window, and mini-batch descent with the continuous adjoint."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pedlib import paper
from pedlib.calibration.continuous import contributions
from pedlib.calibration.cost import TrackingCost
from pedlib.calibration.space import PAPER_FREE, checked_bounds
from pedlib.errors import InputError, number, positive, whole
from pedlib.measures.streams import find_streams
from pedlib.simulation.crowd import Crowd
from pedlib.simulation.parameters import Parameters
from pedlib.simulation.run import PAPER_DT
from pedlib.trajectories import HasTrajectories, Trajectories, as_trajectories


@dataclass(frozen=True, eq=False)
class Descent:
    """The result of :func:`pedlib.paper_descent`.

    Attributes:
        parameters: The last iterate.
        history: ``cost``, ``lam``, ``A`` and ``R`` at the start (row 0) and after each iteration.
        stop_reason: Which rule ended the descent.
    """

    parameters: Parameters
    history: pd.DataFrame
    stop_reason: str


def paper_descent(
    cost: TrackingCost,
    start: Parameters | None = None,
    *,
    step_sizes: Sequence[float] = (20, 4000, 4000),
    batches: int = 50,
    iterations: int = 100,
    tolerance: float = 1e-2,
    bounds: Mapping[str, tuple[float, float]] | None = None,
    seed: int = 0,
) -> Descent:
    """Fit lam, A and R by the paper's Algorithm 2. The defaults are the paper's.

    Each iteration solves the state and the continuous adjoint, averages the parts of the gradient that
    come from `batches` random time steps, takes a step, and projects it onto the bounds.

    Args:
        cost: The cost to lower, for instance from :func:`pedlib.paper_window`.
        start: The first iterate, and the values of the parameters that stay fixed.
        step_sizes: The paper's beta, for lam, A and R. They suit a window of 1,280 steps.
        batches: The paper's m.
        iterations: Stop after this many.
        tolerance: Stop once the cost changes by less than this share; 0 turns the rule off.
        bounds: (low, high) by name. By default lam is within ±0.99, A at most 100 and R at most 200.
        seed: Fixes the mini-batches.
    """
    parameters = Parameters(**paper.START) if start is None else start
    low, high = np.transpose(list(checked_bounds(PAPER_FREE, bounds).values()))
    if np.shape(step_sizes) != (3,):
        raise InputError(f"step_sizes must be three numbers, for lam, A and R, not {step_sizes!r}.")
    beta = np.array([number("step_sizes", size, 0) for size in step_sizes])
    batches, tolerance = whole("batches", batches), number("tolerance", tolerance, 0)
    random = np.random.default_rng(whole("seed", seed, 0))

    u = np.clip([getattr(parameters, name) for name in PAPER_FREE], low, high)
    rows, stop_reason = [], f"reached the limit of {whole('iterations', iterations, 0)} iterations"
    for iteration in range(iterations + 1):
        parameters = parameters.replace(**dict(zip(PAPER_FREE, u, strict=True)))
        forward = cost.misfit(parameters)
        rows.append((forward.value + cost.penalty.value(parameters), *u))
        if iteration and abs(rows[-1][0] - rows[-2][0]) < tolerance * rows[-2][0]:
            stop_reason = f"the cost changed by less than {tolerance:g} of itself"
            break
        if iteration < iterations:
            parts = contributions(forward)
            # A mini-batch is one time step, and bears its share of the regularisation.
            parts += cost.penalty.gradient(parameters) / len(parts)
            drawn = random.choice(len(parts), min(batches, len(parts)), replace=False)
            u = np.clip(u - beta * parts[drawn, :3].mean(axis=0), low, high)
    history = pd.DataFrame(rows, columns=["cost", *PAPER_FREE]).rename_axis("iteration")
    return Descent(parameters, history, stop_reason)


def paper_window(
    recording: Trajectories | HasTrajectories,
    start: float | None = None,
    duration: float = 8.0,
    dt: float = PAPER_DT,
) -> TrackingCost:
    """The paper's calibration problem on one window of a recording.

    The crowd is those who are in view at the start. Each begins at their stream's median velocity, which
    is also their desired one, and counts for as long as they are seen. No one enters.

    Args:
        recording: The trajectories.
        start: In seconds. By default the first moment at which the most people are in view.
        duration: The window's length in seconds.
        dt: The time step, to which recorded positions are interpolated.
    """
    table = as_trajectories(recording)
    time, steps = table.time, round(positive("duration", duration) / positive("dt", dt))
    if table.duration < duration:
        raise InputError(f"{table!r} is too short for a window of {duration:g} s. Lower duration.")
    if start is None:
        moments, people = np.unique(time[time <= time.max() - duration + 1e-9], return_counts=True)
        start = moments[people.argmax()]
    start = number("start", start, time.min(), time.max() - duration + 1e-9)
    present = np.flatnonzero((time[table.first_row] <= start) & (start < time[table.last_row]))
    if not len(present):
        raise InputError(f"No one is in view at {start:g} s. Choose another start.")

    grid = start + dt * np.arange(steps + 1)
    observed = np.empty((steps + 1, len(present), 2))
    for column, person in enumerate(present):
        rows = slice(table.first_row[person], table.last_row[person] + 1)
        track = table.position[rows].T
        observed[:, column] = np.transpose([np.interp(grid, time[rows], axis) for axis in track])
        gap = np.append(np.diff(table.frame[rows]), np.inf) > 1.5 * table.frame_step
        before = np.searchsorted(time[rows], grid + 1e-9) - 1
        observed[gap[before] & (grid > time[rows][before] + 1e-9) & (grid > start), column] = np.nan
    streams = find_streams(table)
    # Rounded, so that the last bits of NumPy's trigonometry cannot reach a chaotic descent.
    desired = np.vstack([streams.velocities, [0, 0]])[streams.membership[present]].round(6)
    return TrackingCost(Crowd(observed[0].round(9), desired, desired), observed.round(9), dt)
