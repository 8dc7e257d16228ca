"""Our calibration, from top to bottom: split the recording, fit, find intervals, and test the fit."""

import hashlib
import math
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from dataclasses import replace
from importlib.metadata import version
from itertools import groupby
from typing import Any

import joblib
from numpy.typing import ArrayLike

from pedlib.adjoint import Regularisation
from pedlib.calibration.algorithm2 import paper_descent, paper_window
from pedlib.calibration.growing_windows import Estimate, Solution, fit_growing_windows
from pedlib.calibration.held_out import fit_baselines, score
from pedlib.calibration.inputs import inferred_walls
from pedlib.calibration.jackknife import parameter_intervals
from pedlib.calibration.optimiser import Minimum, Optimiser, Progress, Unknowns
from pedlib.calibration.options import (
    Bounds,
    DesiredVelocities,
    Options,
    VelocityOption,
    WallOption,
    Walls,
    checked_bounds,
    checked_lengths,
    checked_start,
)
from pedlib.calibration.result import Fit
from pedlib.calibration.shooting import Model, ShootingCost
from pedlib.calibration.split import Split
from pedlib.errors import integer, positive
from pedlib.model import PAPER_FREE, Parameters
from pedlib.progress import progress_bar
from pedlib.trajectories import HasTrajectories, Trajectories, as_trajectories


def calibrate(
    recording: Trajectories | HasTrajectories,
    *,
    free: Sequence[str] = PAPER_FREE,
    start: Parameters | Mapping[str, float] | None = None,
    bounds: Mapping[str, tuple[float, float]] | None = None,
    sigma2: float = 0.0,
    reference: Parameters | dict[str, float] | None = None,
    desired_velocities: DesiredVelocities = "auto",
    streams: ArrayLike | None = None,
    walls: Walls = "auto",
    windows: Sequence[float] = (0.5, 1, 2, 4, 8),
    softness: float | None = 0.1,
    dt: float = 0.02,
    max_iterations: int = 100,
    method: str = "growing",
    seed: int = 0,
    threads: int | None = None,
    progress: bool = True,
) -> Fit:
    """Fit the model to the first 70 % of a recording, and test it against baselines on the rest.

    Args:
        recording: The trajectories, or a simulated run, whose true velocities are then used.
        free: The parameters to fit.
        start: The first start, and the values of the parameters that are not free. A dictionary changes
            single values of the default, which is the paper's. The N of 1/N is 84 unless it is set here.
        bounds: (low, high) for any of the free parameters.
        sigma2: Adds ``sigma2 / 2`` times the squared distance from `reference` to the cost, which is the
            mean loss a sighting in m².
        reference: Values by name, or parameters of which lam, A and R count.
        desired_velocities: "measure" takes each stream's median velocity, "fit" fits it, and "auto" fits it
            only if the model then has half the cost of no interaction. Or give one for each person, by id
            or as an array in the order of ``recording.ids``.
        streams: The streams' velocities, if they should not be found from the data. Each person joins the
            nearest in direction.
        walls: "auto" tries walls round the ground that people used, and keeps them if they lower the cost by
            2 %. "file" takes the recording's walkable area, and "none" the open plane. Or give a Shapely
            geometry, or :class:`pedlib.Obstacles`.
        windows: The window lengths in seconds, in the order of fitting. The last is the test's horizon.
        softness: Errors well above this many metres count by their length, not its square. None gives least
            squares.
        dt: The longest time step, in seconds. The step used divides the time between frames.
        max_iterations: For each window length.
        method: "growing", or "paper" for Algorithm 2 on the busiest window before the held-out part.
        seed: Of the paper's method. The default method draws no random numbers.
        threads: By default one for each core. The result does not depend on it.
        progress: Whether to show progress.
    """
    options = Options(
        method=method,
        start=checked_start(start),
        bounds=checked_bounds(free, bounds),
        regularisation=Regularisation(sigma2, reference),
        velocities=VelocityOption.resolve(desired_velocities, streams),
        walls=WallOption.resolve(walls),
        windows=checked_lengths(windows),
        softness=math.inf if softness is None else positive("softness", softness),
        dt=positive("dt", dt),
        max_iterations=integer("max_iterations", max_iterations),
        seed=integer("seed", seed, 0),
    )
    workers = joblib.cpu_count() if threads is None else integer("threads", threads)

    # 1. Hold out the end, find where people want to go, and cut windows.
    split = Split(as_trajectories(recording), options)
    first_guess = Model(options.start, split.goals.velocities, split.walls)

    # Not joblib's threads: they are polled every 10 ms, about as long as a whole evaluation takes.
    with (
        progress_bar(progress, desc="calibrate", unit=" evaluations") as bar,
        ThreadPoolExecutor(workers) if workers > 1 else nullcontext() as pool,
    ):
        # 2. Fit.
        costs = {
            length: ShootingCost(stage, options.softness, options.regularisation, pool)
            for length, stage in split.stages.items()
        }
        optimiser = Optimiser(costs, options.max_iterations, bar.update)
        if options.method == "paper":
            estimate = _fit_by_algorithm2(split, options, first_guess)
        else:
            trial_walls = inferred_walls(split.training) if options.walls.source == "auto" else None
            membership = split.timeline.membership
            estimate = fit_growing_windows(optimiser, options, first_guess, membership, trial_walls)
        unknowns, minimum = estimate.best
        fitted = minimum.model

        # 3. Find how far the data pin the parameters down.
        intervals = parameter_intervals(optimiser.last_cost, estimate)

        # 4. Test the fit and its baselines on the held-out part.
        models = {"fitted": fitted} | fit_baselines(optimiser, unknowns, fitted)
        scores = score(ShootingCost(split.held_out, options.softness, pool=pool), models)

    return Fit(
        parameters=fitted.parameters,
        intervals=intervals.ends,
        undetermined=intervals.undetermined,
        active_bounds=_active_bounds(fitted.parameters, options.bounds),
        stop_reason=minimum.stop_reason,
        held_out_error=scores.overall,
        error_by_horizon=scores.by_horizon,
        history=[
            {"window": length, "cost": [step.cost for step in stage]}
            for length, stage in groupby(minimum.history, lambda step: step.window)
        ],
        desired_velocities=fitted.velocities.tolist(),
        stream_directions=None if split.goals.directions is None else split.goals.directions.tolist(),
        walls=[list(agent) for agent in fitted.wall_records.tolist()],
        protocol=_protocol(split, options, estimate.best),
        settings=options.stored(),
        data=_provenance(split.table),
        pedlib_version=version("pedlib"),
    )


def _fit_by_algorithm2(split: Split, options: Options, first_guess: Model) -> Estimate:
    """The paper's descent on the busiest training window. It gives no intervals."""
    length = options.windows[-1]
    descent = paper_descent(
        paper_window(split.training, duration=length),
        options.start,
        iterations=options.max_iterations,
        tolerance=0,
        bounds=options.bounds,
        seed=options.seed,
    )
    history = tuple(Progress(length, cost) for cost in descent.history["cost"])
    model = replace(first_guess, parameters=descent.parameters)
    minimum = Minimum(model, history[-1].cost, descent.stop_reason, history)
    return Estimate(Solution(Unknowns(options.bounds), minimum), plausible=[])


def _active_bounds(parameters: Parameters, bounds: Bounds) -> dict[str, str]:
    return {
        name: side
        for name, ends in bounds.items()
        for side, end in zip(("lower", "upper"), ends, strict=True)
        if math.isclose(getattr(parameters, name), end, abs_tol=1e-6)
    }


def _protocol(split: Split, options: Options, best: Solution) -> dict[str, Any]:
    """What was found and chosen on the way."""
    if split.goals.directions is None:
        velocities = "given by person"
    elif best.unknowns.streams:
        velocities = "fitted by stream"
    else:
        velocities = "measured by stream" if options.velocities.streams is None else "given by stream"
    origin = {"auto": "inferred from the tracks", "file": "from the file"}.get(options.walls.source, "given")
    longest = best.minimum.history[-1].window
    return {
        "split_time": split.first_held_out / split.table.fps,
        "window": longest,
        "dt": split.timeline.dt,
        "training_windows": 1 if options.method == "paper" else len(split.stages[longest]),
        "held_out_windows": len(split.held_out),
        "desired_velocities": velocities,
        "walls": origin if best.minimum.model.walls else "none",
    }


def _provenance(table: Trajectories) -> dict[str, Any]:
    rows = b"".join(column.tobytes() for column in (table.person, table.frame, table.position))
    return {
        "name": table.source.name,
        "sha256": table.source.sha256,
        "rows_sha256": hashlib.sha256(rows).hexdigest(),
        "synthetic": table.source.synthetic,
        "unit": table.source.unit,
        "fps": table.fps,
        "people": table.people,
        "rows": len(table),
        "duration": table.duration,
    }
