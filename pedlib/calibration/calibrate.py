"""Our calibration, from top to bottom: split the recordings, fit, find intervals, and test the fit."""

import math
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import nullcontext
from dataclasses import replace

import joblib
import numpy as np
from numpy.typing import ArrayLike

from pedlib._support.checks import integer, positive
from pedlib._support.progress import progress_bar
from pedlib.adjoint import Regularisation
from pedlib.calibration.admission import admit
from pedlib.calibration.algorithm2 import paper_descent, paper_window
from pedlib.calibration.assembling import assemble_fit
from pedlib.calibration.baselines import fit_baselines
from pedlib.calibration.free_runs import FreeRuns
from pedlib.calibration.growing_windows import Estimate, Solution, fit_growing_windows
from pedlib.calibration.held_out import HeldOutTest
from pedlib.calibration.jackknife import parameter_intervals
from pedlib.calibration.optimiser import Minimum, Optimiser, Progress
from pedlib.calibration.options import (
    DesiredVelocities,
    Options,
    VelocityOption,
    WallOption,
    Walls,
    checked_bounds,
    checked_lengths,
    checked_start,
    default_free,
)
from pedlib.calibration.result import Fit
from pedlib.calibration.shooting import ShootingCost
from pedlib.calibration.split import Split
from pedlib.calibration.unknowns import Unknowns
from pedlib.errors import InputError
from pedlib.laws.law import AnyParameters, LawParameters
from pedlib.laws.lookup import LawOption
from pedlib.model import PAPER_FREE, Parameters
from pedlib.trajectories import OneOrSeveral, as_tables


def calibrate(
    recording: OneOrSeveral,
    *,
    test: OneOrSeveral = (),
    law: LawOption | None = None,
    free: Sequence[str] = PAPER_FREE,
    start: AnyParameters | Mapping[str, float] | None = None,
    bounds: Mapping[str, tuple[float, float]] | None = None,
    sigma2: float = 0.0,
    reference: AnyParameters | dict[str, float] | None = None,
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
    force: bool = False,
) -> Fit:
    """Fit the model to a recording or a series of them, and test it against baselines on unseen data.

    Without `test`, the first 70 % of each recording are fitted and the rest is held out. More than one
    recording in all is a series: its runs share the parameters and one desired speed, and each keeps its
    own directions and walls.

    Args:
        recording: The trajectories, or a simulated run, whose true velocities are then used. Or a list.
        test: Recordings that are never fitted. With these, all of `recording` is fitted.
        law: "paper" (the default), "social-force", "anticipating", the result of :func:`pedlib.force_law`,
            or a ``.py`` file that defines one, which is then run. With any but the paper's, all parameters,
            tau and the desired velocities are fitted by default.
        free: The parameters to fit. If this is left out, a series also fits tau.
        start: The first start, and the values of the parameters that are not free. A dictionary changes
            single values of the law's own start. For the paper's, the N of 1/N is 84 unless it is set here.
        bounds: (low, high) for any of the free parameters.
        sigma2: Adds ``sigma2 / 2`` times the squared distance from `reference` to the cost, which is the
            mean loss a sighting in m².
        reference: Values by name, or parameters of which lam, A and R count.
        desired_velocities: "measure" takes each stream's median velocity, "fit" fits it, and "auto" fits it
            only if that halves the cost, or leaves half that of no interaction. In a series, "auto" and "fit"
            fit one speed for all, and "measure" gives a test run the median speed of the fitted streams. For
            one recording you can also give a velocity for each person, by id or as an array in the order of
            ``recording.ids``.
        streams: The streams' velocities, if they should not be found from the data. Each person joins the
            nearest in direction.
        walls: "auto" tries walls round the ground that people used, and keeps them if they lower the cost by
            2 %. "file" takes the recording's walkable area, and "none" the open plane. Or give a Shapely
            geometry, or :class:`pedlib.Obstacles`.
        windows: The window lengths in seconds, in the order of fitting. The last is the test's horizon.
        softness: Errors well above this many metres count by their length, not its square. None gives least
            squares.
        dt: The longest time step of the fitted model and its test, in seconds. The step used divides the time
            between frames. The search may take longer ones on its way.
        max_iterations: For each window length.
        method: "growing", or "paper" for Algorithm 2 on the busiest window before the held-out part.
        seed: Fixes the placebos, and the mini-batches of the paper's method.
        threads: By default one for each core. The result does not depend on it.
        progress: Whether to show progress.
        force: Fit even a recording that seems unfit for it, such as one of two storeys. The warning stays.
    """
    to_fit, to_test = as_tables(recording), as_tables(() if test is None else test)
    if not to_fit:
        raise InputError("recording is an empty list. Give at least one recording to fit.")
    is_series = len(to_fit) + len(to_test) > 1
    first = checked_start(start, law)
    if free is PAPER_FREE:  # the default itself, and not a user's list of the same names
        free = default_free(first, with_tau=is_series)
    velocities = VelocityOption.resolve(desired_velocities, streams)
    if isinstance(first, LawParameters) and velocities.are_estimates:
        velocities = replace(velocities, source="fit")
    options = Options(
        method=method,
        start=first,
        bounds=checked_bounds(free, bounds, first),
        regularisation=Regularisation(sigma2, reference, first.ranges),
        velocities=velocities,
        walls=WallOption.resolve(walls),
        windows=checked_lengths(windows),
        softness=math.inf if softness is None else positive("softness", softness),
        dt=positive("dt", dt),
        max_iterations=integer("max_iterations", max_iterations),
        seed=integer("seed", seed, 0),
        is_series=is_series,
    )
    workers = joblib.cpu_count() if threads is None else integer("threads", threads)
    for_intervals, for_test = np.random.default_rng(options.seed).spawn(2)

    # 1. Judge the recordings, hold data out, find where people want to go, and cut windows.
    concerns = admit([*to_fit, *to_test], options, force)
    split = Split(to_fit, to_test, options)

    # Not joblib's threads: they are polled every 10 ms, about as long as a whole evaluation takes.
    with (
        progress_bar(progress, desc="calibrate", unit=" evaluations") as bar,
        ThreadPoolExecutor(workers) if workers > 1 else nullcontext() as pool,
    ):
        # 2. Fit.
        fine, coarse = (_optimiser(split, is_coarse, pool, bar.update) for is_coarse in (False, True))
        estimate = (
            _fit_by_algorithm2(split) if method == "paper" else fit_growing_windows(coarse, fine, split)
        )
        fitted = estimate.best.minimum.model

        # 3. Find how far the data pin the parameters down.
        intervals = parameter_intervals(split, estimate, for_intervals)

        # 4. Test the fit and its baselines on what was held out.
        predictors = {"fitted": [fitted] * len(split.parts)} | fit_baselines(
            coarse, fine, split, estimate.best
        )
        held_out = HeldOutTest(split, predictors, pool)
        gain = held_out.gain(for_test, may_claim=not any(concern.prevents for concern in concerns))

        # 5. Leave the fitted crowd to itself, to set it beside the recorded one.
        crowds = FreeRuns(split, fitted, pool)

    return assemble_fit(split, estimate.best, intervals, held_out, gain, crowds, concerns)


def _optimiser(
    split: Split, coarse: bool, pool: Executor | None, on_evaluation: Callable[[], object]
) -> Optimiser:
    options, stages = split.options, split.coarse_stages if coarse else split.stages
    costs = {
        length: ShootingCost(windows, options.softness, options.regularisation, pool)
        for length, windows in stages.items()
    }
    return Optimiser(costs, options.max_iterations, on_evaluation, coarse)


def _fit_by_algorithm2(split: Split) -> Estimate:
    """The paper's descent on the busiest training window. It gives no intervals."""
    options, length = split.options, split.options.windows[-1]
    assert isinstance(options.start, Parameters)
    descent = paper_descent(
        paper_window(split.fitted[0].known, duration=length),
        options.start,
        iterations=options.max_iterations,
        tolerance=0,
        bounds=options.bounds,
        seed=options.seed,
    )
    history = tuple(Progress(length, cost) for cost in descent.history["cost"])
    model = replace(split.first_guess(), parameters=descent.parameters)
    minimum = Minimum(model, history[-1].cost, descent.stop_reason, history)
    return Estimate(Solution(Unknowns(options.bounds, options.start.ranges), minimum), plausible=[])
