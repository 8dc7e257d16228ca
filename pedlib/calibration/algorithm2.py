"""The paper's calibration: one window, and mini-batch descent with the continuous adjoint."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pedlib._support.checks import integer, number, positive
from pedlib._support.limits import check_memory
from pedlib.adjoint import TrackingCost, continuous_adjoint
from pedlib.calibration.optimiser import Minimum, Progress, Search, Solution
from pedlib.calibration.options import checked_bounds
from pedlib.calibration.split import Split
from pedlib.calibration.unknowns import Unknowns
from pedlib.errors import InputError
from pedlib.law_interface import AnyParameters
from pedlib.measures.streams import find_streams
from pedlib.model import NAMES, PAPER_DT, PAPER_FREE, PAPER_LAW, Parameters
from pedlib.scene import Crowd
from pedlib.simulator import whole_steps
from pedlib.trajectories import Floats, HasTrajectories, Trajectories, as_trajectories

_BYTES_A_STEP = 200  # for each person: the sighting, the state, and their copies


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
    start: AnyParameters | None = None,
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
        start: The first iterate, and the values of the parameters that stay fixed. By default the paper's.
        step_sizes: The paper's beta, for lam, A and R. They suit a window of 1,280 steps.
        batches: The paper's m: how many time steps an iteration draws.
        iterations: Stop after this many.
        tolerance: Stop once the cost changes by less than this share; 0 turns the rule off.
        bounds: (low, high) by name. By default lam is within ±0.99, A at most 100 and R at most 200.
        seed: Fixes the mini-batches.

    Returns:
        A :class:`pedlib.Descent`, with the last iterate and the way there.

    Example:
        >>> cost = pedlib.paper_window(pedlib.load_recording("synthetic_counterflow.txt"))
        >>> descent = pedlib.paper_descent(cost, iterations=3, tolerance=0)
        >>> list(descent.history), len(descent.history)
        (['cost', 'lam', 'A', 'R'], 4)
    """
    parameters = PAPER_LAW.start() if start is None else start
    if not isinstance(parameters, Parameters):
        raise InputError("start must be pedlib.Parameters. To fit another law, use pedlib.calibrate.")
    low, high = np.transpose(list(checked_bounds(parameters, PAPER_FREE, bounds).values()))
    if np.shape(step_sizes) != (3,):
        raise InputError(f"step_sizes must be three numbers, for lam, A and R, not {step_sizes!r}.")
    beta = np.array([number("step_sizes", size, 0) for size in step_sizes])
    batches = integer("batches", batches)
    tolerance = number("tolerance", tolerance, 0)
    random = np.random.default_rng(integer("seed", seed, 0))
    iterations = integer("iterations", iterations, 0)

    u = np.clip([parameters.values[name] for name in PAPER_FREE], low, high)
    places = [NAMES.index(name) for name in PAPER_FREE]
    iterates, costs = [], []
    stop_reason = f"reached the limit of {iterations} iterations"
    for iteration in range(iterations + 1):
        parameters = parameters.replace(**dict(zip(PAPER_FREE, u, strict=True)))
        forward = cost.forward(parameters)
        iterates.append(u)
        costs.append(forward.misfit + cost.regularisation.value(parameters))
        has_settled = iteration > 0 and abs(costs[-1] - costs[-2]) < tolerance * costs[-2]
        if has_settled:
            stop_reason = f"the cost changed by less than {tolerance:g} of itself"
            break
        if iteration < iterations:
            # A mini-batch is one time step, and bears its share of the regularisation.
            parts = continuous_adjoint(forward)
            parts += cost.regularisation.gradient(parameters) / len(parts)
            drawn = random.choice(len(parts), min(batches, len(parts)), replace=False)
            gradient = parts[drawn].mean(axis=0)[places]
            u = np.clip(u - beta * gradient, low, high)
    history = pd.DataFrame(np.column_stack([costs, iterates]), columns=["cost", *PAPER_FREE])
    return Descent(parameters, history.rename_axis("iteration"), stop_reason)


def paper_window(
    recording: Trajectories | HasTrajectories,
    start: float | None = None,
    duration: float = 8.0,
    dt: float = PAPER_DT,
    speed: float | None = None,
) -> TrackingCost:
    """The paper's calibration problem on one window of a recording.

    The crowd is those who are in view at the start. Each begins at their stream's median velocity, which
    is also their desired one, and counts for as long as they are seen. No one enters.

    Args:
        recording: The trajectories.
        start: In seconds. By default the first moment at which the most people are in view.
        duration: The window's length in seconds.
        dt: The time step in seconds, to which recorded positions are interpolated.
        speed: In m/s, in place of each stream's median speed. The directions stay the measured ones. The
            paper's own speeds are in :data:`pedlib.paper.RUNS`.

    Returns:
        The window's :class:`pedlib.TrackingCost`.
    """
    table = as_trajectories(recording).split_at_jumps()
    time = table.time
    steps = whole_steps(duration, dt)
    if table.duration < duration:
        raise InputError(f"{table!r} is too short for a window of {duration:g} s. Ask for a shorter one.")
    if start is None:
        moments, people = np.unique(time[time <= time.max() - duration + 1e-9], return_counts=True)
        start = moments[people.argmax()]
    start = number("start", start, time.min(), time.max() - duration + 1e-9)
    present = np.flatnonzero((time[table.first_row] <= start) & (start < time[table.last_row]))
    if not len(present):
        raise InputError(f"No one is in view at {start:g} s. Choose another start.")

    check_memory(
        _BYTES_A_STEP * (steps + 1) * len(present),
        f"A window of {steps:.3g} steps and {len(present)} people",
        "Raise dt, or shorten duration.",
    )
    grid = start + dt * np.arange(steps + 1)
    observed = np.stack([_track_on_grid(table, person, grid) for person in present.tolist()], axis=1)
    streams = find_streams(table)
    velocities = streams.velocities
    if speed is not None:
        # A stream that mostly stands has a median velocity of 0, and only its overall direction.
        ways = np.where(streams.speeds[:, None] > 0, velocities, streams.directions)
        velocities = positive("speed", speed) * ways / np.linalg.norm(ways, axis=1, keepdims=True)
    # Rounded, so that the last bits of NumPy's trigonometry cannot reach a chaotic descent.
    desired = np.vstack([velocities, [0, 0]])[streams.membership[present]].round(6)
    return TrackingCost(Crowd(observed[0].round(9), desired, desired), observed.round(9), dt)


def fit_by_algorithm2(split: Split) -> Search:
    """The descent on the busiest training window, as a method of `calibrate`. It gives no intervals."""
    options = split.options
    (part,) = split.parts
    descent = paper_descent(
        paper_window(part.known, duration=options.horizon),
        options.start,
        iterations=options.max_iterations,
        tolerance=0,
        bounds=options.bounds,
        seed=options.seed,
    )
    history = tuple(Progress(options.horizon, cost) for cost in descent.history["cost"])
    model = replace(split.first_guess(), parameters=descent.parameters)
    minimum = Minimum(model, history[-1].cost, descent.stop_reason, history)
    return Search(Solution(Unknowns(PAPER_LAW, options.bounds), minimum), plausible=[])


def _track_on_grid(table: Trajectories, person: int, grid: Floats) -> Floats:
    """One person's positions, interpolated to these times. After the first, NaN where they are unseen."""
    rows = slice(table.first_row[person], table.last_row[person] + 1)
    time = table.frame[rows] / table.fps
    track = np.transpose([np.interp(grid, time, coordinate) for coordinate in table.position[rows].T])
    gap_follows = np.append(np.diff(table.frame[rows]), np.inf) > 1.5 * table.frame_step
    latest = np.searchsorted(time, grid + 1e-9) - 1
    unseen = gap_follows[latest] & (grid > time[latest] + 1e-9)
    track[unseen & (grid > grid[0])] = np.nan
    return track
