"""Experiments with the model: sweeps over settings and seeds, an endless stream, and synthetic recordings."""

import itertools
import math
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from pedlib import paper
from pedlib._support.checks import integer, number, positive
from pedlib._support.limits import check_memory
from pedlib._support.progress import progress_bar
from pedlib.errors import InputError
from pedlib.law_interface import AnyParameters, with_reference_size
from pedlib.model import PAPER_DT, Parameters
from pedlib.placing import place_people
from pedlib.scene import Corridor, Crowd, Room
from pedlib.simulator import Run, simulate
from pedlib.trajectories import Source, Trajectories

#: The parameters behind `synthetic_counterflow.txt`.
SYNTHETIC = Parameters(**paper.START).replace(lam=0.25, A=2, R=15)
_STEPS_A_FRAME = 8
_BYTES_A_RUN = 1000
_LENGTH, _WIDTH = 10.0, 4.0  # of the view, in metres
_SPEED = 1.2  # m/s

Grid = Mapping[str, Iterable[Any]] | Sequence[Mapping[str, Any]]


def sweep(
    function: Callable[..., Mapping[str, Any]],
    grid: Grid,
    seeds: int | Iterable[int] = 1,
    n_jobs: int = -1,
    progress: bool = True,
) -> pd.DataFrame:
    """Call ``function(seed=seed, **point)`` for every point of a grid and every seed.

    Runs go to joblib's threads, which suits the kernel since it releases the GIL. Inside
    ``with joblib.parallel_config(backend="dask")`` they go to a Dask cluster, with the same result.

    Args:
        function: Returns a dictionary of results.
        grid: A dictionary of lists, for all their combinations, or a list of dictionaries, one a point.
        seeds: The seeds, or how many to take from 0 up.
        n_jobs: How many runs at once; -1 for one on each core.
        progress: Whether to show a progress bar.

    Returns:
        One row a run, with the point, `seed`, the results and `error`. A run that raised has its message
        in `error` and no results, and a warning says so; elsewhere `error` is missing.

    Example:
        >>> def mean_speed(seed, R):
        ...     crowd = pedlib.random_crowd(pedlib.Corridor(), people=20, seed=seed)
        ...     run = pedlib.simulate(crowd, pedlib.Parameters(R=R), duration=1)
        ...     return {"speed": run.trajectories().speeds().mean()}
        >>> table = pedlib.sweep(mean_speed, {"R": [10, 20]}, seeds=3, progress=False)
        >>> list(table), len(table)
        (['R', 'seed', 'speed', 'error'], 6)
    """
    given = seeds if isinstance(seeds, Iterable) else range(integer("seeds", seeds))
    chosen = given if isinstance(given, range) else list(given)
    points = _points(grid)
    check_memory(_BYTES_A_RUN * len(points) * len(chosen), "The table of this sweep", "Take fewer seeds.")
    runs = [{**point, "seed": seed} for point in points for seed in chosen]
    if not runs:
        raise InputError("There is nothing to run: grid or seeds is empty.")
    parallel = Parallel(n_jobs=n_jobs, prefer="threads", return_as="generator")
    results = parallel(delayed(_attempt)(function, run) for run in runs)
    attempts = list(progress_bar(progress, iterable=results, desc="sweep", total=len(runs), unit="run"))
    table = pd.DataFrame([attempt.row for attempt in attempts])
    table["error"] = pd.Series([attempt.error for attempt in attempts], dtype="string")
    if failed := [tuple(attempt) for attempt in attempts if attempt.error]:
        message = f"{len(failed)} of {len(runs)} runs failed; see the column 'error'. The first: {failed[0]}"
        warnings.warn(message, RuntimeWarning, stacklevel=2)
    return table


def _points(grid: Grid) -> list[dict[str, Any]]:
    if isinstance(grid, Mapping):
        for name, values in grid.items():
            if isinstance(values, str) or not isinstance(values, Iterable):
                raise InputError(f"grid[{name!r}] must be a list of values, such as [{values!r}].")
        points = [dict(zip(grid, values, strict=True)) for values in itertools.product(*grid.values())]
    else:
        points = [dict(point) for point in grid]
    if any(name in point for point in points for name in ("seed", "error")):
        raise InputError("grid cannot use the names 'seed' and 'error'. Give seeds in the argument seeds.")
    return points


class _Attempt(NamedTuple):
    row: dict[str, Any]  # the run's arguments, and its results if it has any
    error: str | None = None


def _attempt(function: Callable[..., Mapping[str, Any]], run: dict[str, Any]) -> _Attempt:
    try:
        result = function(**run)
        if not isinstance(result, Mapping):
            raise InputError(f"function must return a dictionary of results, not {type(result).__name__}.")
        if clash := sorted(result.keys() & {*run, "error"}):
            raise InputError(f"The result {clash[0]!r} has the name of another column. Rename it.")
    except Exception as error:  # whatever went wrong in one run, the others are worth keeping
        return _Attempt(run, f"{type(error).__name__}: {error}")
    return _Attempt(run | dict(result))


def corridor_speed(
    parameters: AnyParameters,
    density: float,
    *,
    speed: float,
    width: float = 2.4,
    wall_strength: float | None = None,
    dt: float = 0.02,
    seed: int = 0,
) -> float:
    """How fast a one-way stream walks in an endless corridor: one point of the fundamental diagram.

    People start at random in a corridor about 16 m long whose ends are joined. They settle for 15 s,
    and are measured for 15 s more.

    Args:
        parameters: The force law with its values.
        density: In people a square metre, up to about 5.
        speed: The desired speed, in m/s.
        width: Of the corridor, in metres.
        wall_strength: In m/s², as in :func:`pedlib.simulate`.
        dt: The time step, in seconds.
        seed: Fixes the starting places.

    Returns:
        The mean velocity along the corridor, in m/s.

    Example:
        >>> round(pedlib.corridor_speed(pedlib.Parameters(), density=2, speed=1.2), 2)  # no slower at all
        1.2
    """
    people = math.ceil(16 * positive("width", width) * positive("density", density))
    check_memory(1e4 * people, f"A stream of {people:,}", "Give the width in metres, or lower the density.")
    corridor = Corridor(x=(0, people / width / density), y=(0, width))
    desired = np.tile((positive("speed", speed), 0.0), (people, 1))
    crowd = Crowd(place_people(Room(corridor.area), people, seed=seed), 0 * desired, desired)

    parameters = with_reference_size(parameters)
    cutoff = parameters.law.cutoff(parameters)
    every = max(1, round(0.5 / positive("dt", dt)))
    run = simulate(
        crowd, parameters, 30, dt, corridor, None, every, cutoff, False, wall_strength=wall_strength
    )
    return float(run.velocities[run.times >= 15, :, 0].mean())


def synthetic_counterflow(
    parameters: AnyParameters = SYNTHETIC, duration: float = 48.0, rate: float = 2.0, seed: int = 0
) -> Run:
    """Two opposed streams that pass through a view of 10 m by 4 m in the open plane, at 20 frames a second.

    People enter at random times and places along the view's ends, at their desired 1.2 m/s, and are
    followed for as long as an undisturbed passage would take.

    Args:
        parameters: The model's parameters.
        duration: Seconds to simulate.
        rate: People who enter each second, both ends together.
        seed: Fixes the times and places.

    Returns:
        The :class:`pedlib.Run`. :func:`pedlib.as_tracked` makes it look like a recording.
    """
    frame = _STEPS_A_FRAME * PAPER_DT
    arrivals = positive("rate", rate) * positive("duration", duration)
    needed = arrivals * (32 * duration / frame + 600)  # every frame stores everyone, present or not
    check_memory(needed, f"A stream of {arrivals:.3g} people", "Shorten duration, or lower rate.")
    people = max(1, round(arrivals))
    when, where = np.random.default_rng(integer("seed", seed, 0)).random((2, people))
    way = np.where(np.arange(people) % 2, -1.0, 1.0)
    enter = np.floor((np.arange(people) + when) / rate / frame) * frame
    desired = np.column_stack([_SPEED * way, np.zeros(people)])
    places = np.column_stack([-way * _LENGTH / 2, _WIDTH * where])
    crowd = Crowd(places, desired, desired, enter, enter + round(_LENGTH / _SPEED / frame) * frame)
    return simulate(crowd, parameters, duration, store_every=_STEPS_A_FRAME)


def synthetic_strangers(runs: int = 9, people: int = 110, seed: int = 0) -> list[Trajectories]:
    """A series of one-way runs whose people ignore each other. A force law must gain nothing on it.

    They share their pace, so that copying a neighbour helps all the same. It lies between 0.55 and 1.35 m/s,
    by run, and rises or falls by 30 % over the 70 s in which people arrive. Each person's velocity has a
    jitter of its own, of 0.15 m/s, which fades in a second. The view is 10 m by 4 m, at 16 frames a second.

    Args:
        runs: How many runs.
        people: How many people in each.
        seed: Fixes the paces, the arrivals and the jitter.

    Returns:
        The :class:`pedlib.Trajectories` of each run.
    """
    random = np.random.default_rng(integer("seed", seed, 0))
    people = integer("people", people)
    check_memory(5e4 * people * integer("runs", runs), "This series", "Take fewer runs or people.")
    return [_strangers(people, random, f"strangers {run + 1}") for run in range(runs)]


def _strangers(people: int, random: np.random.Generator, name: str) -> Trajectories:
    fps = 16
    arriving = 70  # seconds
    longest_passage = 30
    frames = random.integers(arriving * fps, size=(people, 1)) + np.arange(longest_passage * fps)
    drift = random.choice([-0.3, 0.3]) * (frames / (arriving * fps) - 0.5)
    pace = random.uniform(0.55, 1.35) * (1 + drift)

    kept = 1 - 1 / fps  # of the jitter, from one frame to the next
    velocity = 0.15 * random.standard_normal((*frames.shape, 2))
    for step in range(1, frames.shape[1]):
        velocity[:, step] = kept * velocity[:, step - 1] + np.sqrt(1 - kept**2) * velocity[:, step]
    velocity[..., 0] += pace
    position = np.cumsum(velocity, axis=1) / fps
    position[..., 1] += _WIDTH * random.random((people, 1))

    seen = np.maximum.accumulate(position[..., 0], axis=1) < _LENGTH
    source = Source(name=name, format="simulation", synthetic=True)
    person, _ = np.nonzero(seen)
    return Trajectories.from_rows(person, frames[seen], position[seen].round(4), fps, source=source)


def as_tracked(run: Run, noise: float = 0.0, seed: int = 0) -> Trajectories:
    """A run as a tracker would deliver it: positions alone, to a tenth of a millimetre.

    Args:
        run: The simulation.
        noise: The standard deviation, in metres, of independent Gaussian errors on every coordinate.
        seed: Fixes the errors.

    Returns:
        The :class:`pedlib.Trajectories`, without the true velocities.
    """
    table = run.trajectories()
    errors = np.random.default_rng(integer("seed", seed, 0)).standard_normal(table.position.shape)
    position = table.position + number("noise", noise, 0) * errors
    return replace(table, position=position.round(4), velocity=None)
