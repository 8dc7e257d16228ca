"""Calibrate a recording: check the options, hold out its end, fit the rest, and test the fit."""

import hashlib
import json
import math
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import nullcontext
from dataclasses import asdict, replace
from importlib.metadata import version
from itertools import groupby
from typing import Any

import joblib
import numpy as np
from numpy.typing import ArrayLike
from tqdm import tqdm

from pedlib import paper
from pedlib.calibration.baselines import baselines
from pedlib.calibration.cost import Penalty
from pedlib.calibration.descent import paper_descent, paper_window
from pedlib.calibration.fit import Fit
from pedlib.calibration.growing import Estimate, estimate
from pedlib.calibration.objective import Objective
from pedlib.calibration.search import Minimum, Search
from pedlib.calibration.space import PAPER_FREE, Bounds, Model, Space, checked_bounds, refuse_confounded
from pedlib.calibration.validation import first_held_out_frame, score
from pedlib.calibration.walls import Walls, given_walls, inferred_walls
from pedlib.calibration.windows import Cutter
from pedlib.calibration.wishes import Desired, membership, wishes
from pedlib.errors import InputError, positive, whole
from pedlib.simulation.parameters import Parameters
from pedlib.simulation.stepping import obstacle_rows
from pedlib.trajectories import HasTrajectories, Trajectories, as_trajectories

_ENOUGH_WINDOWS = 4  # for an interval; longer windows are used only while there are this many
_SMALLEST_STREAM = 3  # people, for its velocity to be fitted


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
            only if that halves the cost. Or give one for each person, by id or as an array in the order of
            ``recording.ids``.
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
    table = as_trajectories(recording)
    first, limits = _start(start), checked_bounds(free, bounds)
    refuse_confounded(free, first)
    penalty, lengths = Penalty(sigma2, reference), _lengths(windows)
    soft = math.inf if softness is None else positive("softness", softness)
    workers = joblib.cpu_count() if threads is None else whole("threads", threads)
    mode = desired_velocities if isinstance(desired_velocities, str) else "given"
    wall_mode = walls if isinstance(walls, str) else "none" if walls is None else "given"
    if method not in ("growing", "paper"):
        raise InputError(f"method must be 'growing' or 'paper', not {method!r}.")
    plain = tuple(limits) == PAPER_FREE and mode in ("auto", "measure") and wall_mode in ("auto", "none")
    if method == "paper" and not (plain and streams is None and not sigma2):
        raise InputError(
            "The paper's method fits lam, A and R in the open plane, with measured streams and "
            "no regularisation. Drop the other options, or use method='growing'."
        )
    settings = {
        "method": method,
        "free": list(limits),
        "start": asdict(first),
        "bounds": limits,
        "sigma2": penalty.sigma2,
        "reference": penalty.reference,
        "desired_velocities": mode,
        "streams": "found" if streams is None else "given",
        "walls": wall_mode,
        "windows": lengths,
        "softness": None if softness is None else soft,
        "dt": positive("dt", dt),
        "max_iterations": whole("max_iterations", max_iterations),
        "seed": whole("seed", seed, 0),
    }

    # From here on, all that shapes the fit is computed from `training`, which lacks the held-out rows.
    split = first_held_out_frame(table)
    if split == table.frame.min():
        raise _too_short(table, lengths)
    training = table.select(table.frame < split)
    velocities, directions = wishes(table, training, desired_velocities, streams)
    model = Model(first, velocities, given_walls(walls, training))
    cutter = Cutter(training, membership(training, table.ids, directions), dt)
    held_out = Cutter(table, membership(table, table.ids, directions), dt).tile(lengths[-1], split)

    bar = tqdm(desc="calibrate", unit=" evaluations", leave=False, disable=not progress)
    with bar, ThreadPoolExecutor(workers) if workers > 1 else nullcontext() as pool:
        stages = _stages(cutter, lengths, soft, penalty, pool)
        if not stages or not held_out:
            raise _too_short(table, lengths)
        search = Search(stages, max_iterations, bar.update)
        if method == "paper":
            found = _by_the_paper(training, model, limits, lengths[-1], max_iterations, seed)
        else:
            estimated = mode == "fit" or (mode == "auto" and streams is None)
            sizes = np.bincount(cutter.membership[cutter.membership >= 0])
            uncertain = np.flatnonzero(sizes >= _SMALLEST_STREAM).tolist() if estimated else []
            candidate = inferred_walls(training) if wall_mode == "auto" else None
            found = estimate(search, limits, model, candidate, uncertain, mode == "fit")
        fitted = found.minimum.model
        rivals = baselines(search, found.space, fitted)
        errors = score(Objective(held_out, soft, penalty, pool), {"fitted": fitted} | rivals)

    longest = lengths[-1] if method == "paper" else list(stages)[-1]
    wishes_from = "fitted" if found.space.streams else "measured" if streams is None else "given"
    walls_from = {"auto": "inferred from the tracks", "file": "from the file"}.get(wall_mode, "given")
    protocol = {
        "split_time": split / table.fps,
        "window": longest,
        "dt": cutter.dt,
        "training_windows": 1 if method == "paper" else len(stages[longest].windows),
        "held_out_windows": len(held_out),
        "desired_velocities": "given by person" if directions is None else f"{wishes_from} by stream",
        "walls": walls_from if fitted.obstacles else "none",
    }
    values = asdict(fitted.parameters)
    return Fit(
        parameters=fitted.parameters,
        intervals=found.intervals,
        undetermined=found.undetermined,
        active_bounds={
            name: side
            for name, ends in limits.items()
            for side, end in zip(("lower", "upper"), ends, strict=True)
            if math.isclose(values[name], end, rel_tol=1e-6, abs_tol=1e-6)
        },
        stop_reason=found.minimum.stop_reason,
        held_out_error=errors[0],
        error_by_horizon=errors[1],
        history=[
            {"window": length, "cost": [cost for _, cost in stage]}
            for length, stage in groupby(found.minimum.history, lambda entry: entry[0])
        ],
        desired_velocities=fitted.velocities.tolist(),
        stream_directions=None if directions is None else directions.tolist(),
        walls=obstacle_rows(fitted.obstacles).tolist(),
        protocol=protocol,
        settings=json.loads(json.dumps(settings)),
        data=_provenance(table),
        pedlib_version=version("pedlib"),
    )


def _start(start: Parameters | Mapping[str, float] | None) -> Parameters:
    default = Parameters(**paper.START)
    if not isinstance(start, Parameters | Mapping | None):
        raise InputError(f"start must be Parameters or a dictionary such as {{'R': 10}}, not {start!r}.")
    first = start if isinstance(start, Parameters) else default.replace(**(start or {}))
    # Windows hold different numbers of people, so "the size of the crowd" would give each its own A and R.
    return first.replace(reference_size=first.reference_size or default.reference_size)


def _lengths(windows: Sequence[float]) -> list[float]:
    lengths = [positive("windows", length) for length in windows] if np.ndim(windows) == 1 else []
    if not lengths or lengths != sorted(set(lengths)):
        raise InputError(f"windows must be growing lengths in seconds, such as (1, 2, 4), not {windows!r}.")
    return lengths


def _stages(
    cutter: Cutter, lengths: list[float], softness: float, penalty: Penalty, pool: Executor | None
) -> dict[float, Objective]:
    stages: dict[float, Objective] = {}
    for length in lengths:
        tiles = cutter.tile(length)
        if len(tiles) >= (_ENOUGH_WINDOWS if stages else 2):
            stages[length] = Objective(tiles, softness, penalty, pool)
    return stages


def _by_the_paper(
    training: Trajectories, model: Model, bounds: Bounds, length: float, iterations: int, seed: int
) -> Estimate:
    cost = paper_window(training, duration=length)
    descent = paper_descent(
        cost, model.parameters, iterations=iterations, tolerance=0, bounds=bounds, seed=seed
    )
    history = tuple((length, value) for value in descent.history["cost"])
    minimum = Minimum(
        replace(model, parameters=descent.parameters), history[-1][1], descent.stop_reason, history
    )
    return Estimate(minimum, Space(bounds), {}, [])


def _too_short(table: Trajectories, lengths: list[float]) -> InputError:
    return InputError(
        f"{table!r} is too short to calibrate: its first 70 % must hold two windows of {lengths[0]:g} s, and "
        "someone must be seen twice in the rest. Give a longer recording, or shorter windows."
    )


def _provenance(table: Trajectories) -> dict[str, Any]:
    rows = hashlib.sha256(
        b"".join(column.tobytes() for column in (table.person, table.frame, table.position))
    )
    source = table.source
    return {
        "name": source.name,
        "sha256": source.sha256,
        "rows_sha256": rows.hexdigest(),
        "synthetic": source.synthetic,
        "unit": source.unit,
        "fps": table.fps,
        "people": table.people,
        "rows": len(table),
        "duration": table.duration,
    }
