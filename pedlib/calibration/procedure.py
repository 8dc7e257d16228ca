"""The front door of calibration."""

import math
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext

import joblib
from numpy.typing import ArrayLike

from pedlib.calibration.cost import Penalty
from pedlib.calibration.fit import Fit
from pedlib.calibration.settings import Settings, checked_lengths, checked_start
from pedlib.calibration.space import PAPER_FREE, checked_bounds
from pedlib.calibration.study import Study
from pedlib.calibration.walls import Walls
from pedlib.calibration.wishes import Desired
from pedlib.errors import positive, whole
from pedlib.progress import progress_bar
from pedlib.simulation.parameters import Parameters
from pedlib.trajectories import HasTrajectories, Trajectories, as_trajectories


def calibrate(
    recording: Trajectories | HasTrajectories,
    *,
    free: Sequence[str] = PAPER_FREE,
    start: Parameters | Mapping[str, float] | None = None,
    bounds: Mapping[str, tuple[float, float]] | None = None,
    sigma2: float = 0.0,
    reference: Parameters | dict[str, float] | None = None,
    desired_velocities: Desired = "auto",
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
    penalty = Penalty(sigma2, reference)
    settings = Settings(
        method=method,
        start=checked_start(start),
        bounds=checked_bounds(free, bounds),
        sigma2=penalty.sigma2,
        reference=penalty.reference,
        desired_velocities=desired_velocities if isinstance(desired_velocities, str) else "given",
        streams="found" if streams is None else "given",
        walls=walls if isinstance(walls, str) else "none" if walls is None else "given",
        windows=checked_lengths(windows),
        softness=math.inf if softness is None else positive("softness", softness),
        dt=positive("dt", dt),
        max_iterations=whole("max_iterations", max_iterations),
        seed=whole("seed", seed, 0),
    )
    workers = joblib.cpu_count() if threads is None else whole("threads", threads)
    study = Study(as_trajectories(recording), settings, desired_velocities, streams, walls)
    # Not joblib's threads: they are polled every 10 ms, about as long as a whole evaluation takes.
    with (
        progress_bar(progress, desc="calibrate", unit=" evaluations") as bar,
        ThreadPoolExecutor(workers) if workers > 1 else nullcontext() as pool,
    ):
        return study.run(pool, bar.update)
